import { describeKind, QueryError } from '../../errors/index.js';
import { outsideScopes } from '../transactions/ambient.js';

/** The listeners of one hook. They watch: a failure of theirs is a process warning, and never the statement's. */
export class Listeners<Event> {
  // Replaced and never changed, so that a listener may remove itself while it is called.
  #entries: readonly { readonly listener: (event: Event) => unknown }[] = [];

  constructor(private readonly hook: string) {}

  get isEmpty(): boolean {
    return this.#entries.length === 0;
  }

  /** Returns its own undo. */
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
