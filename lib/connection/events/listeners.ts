import { describeKind, QueryError } from '../../errors/index.js';
import { outsideScopes } from '../transactions/ambient.js';

/** The listeners of one hook. A listener's failure becomes a process warning, and never fails the statement. */
export class Listeners<Event> {
  // The list is replaced and never mutated, so that a listener may remove itself while it is called.
  #entries: readonly { readonly listener: (event: Event) => unknown }[] = [];

  constructor(private readonly hook: string) {}

  get isEmpty(): boolean {
    return this.#entries.length === 0;
  }

  /** Returns a function that removes the listener. */
  add(listener: (event: Event) => unknown): () => void {
    if (typeof listener !== 'function')
      throw new QueryError(`A listener is a function, not ${describeKind(listener)}.`);
    const entry = { listener };
    this.#entries = [...this.#entries, entry];
    return () => void (this.#entries = this.#entries.filter(other => other !== entry));
  }

  emit(event: Event): void {
    for (const { listener } of this.#entries) {
      try {
        const result = outsideScopes(() => listener(event));
        if (result instanceof Promise) result.catch(this.#warn);
      } catch (failure) {
        this.#warn(failure);
      }
    }
  }

  readonly #warn = (failure: unknown): void => {
    process.emitWarning(`A listener of ${this.hook} failed: ${String(failure)}`, 'TenonWarning');
  };
}
