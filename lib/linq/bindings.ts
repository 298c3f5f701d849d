import type { Expression } from './expression.js';

/** What a name in a lambda stands for: an expression, or a path into the object of outside values. */
export type Binding = Expression | OutsidePath;

export interface OutsidePath {
  readonly kind: 'outside';
  readonly path: readonly (string | number)[];
}

/** The names in scope in one function. A name that is declared but not yet assigned has no binding. */
export class Bindings {
  readonly #names = new Map<string, Binding | undefined>();

  readonly #isBlock: boolean;

  constructor(
    private readonly outer?: Bindings,
    { isBlock = false } = {},
  ) {
    this.#isBlock = isBlock;
  }

  declare(name: string, binding?: Binding): void {
    this.#names.set(name, binding);
  }

  /** Whether a block or the parameters around this block, in the same function, declare the name. */
  isInOuterBlock(name: string): boolean {
    const { outer } = this;
    return this.#isBlock && outer !== undefined && (outer.#names.has(name) || outer.isInOuterBlock(name));
  }

  find(name: string): Binding | undefined {
    return this.#names.has(name) ? this.#names.get(name) : this.outer?.find(name);
  }
}
