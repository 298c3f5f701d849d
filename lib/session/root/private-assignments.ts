// A derived root's `#private` fields start from the constructor, so they lack what a setter or a method was given later.
// No code outside the class can copy such a field. The calls are counted instead, to refuse the root that missed one.
import { type RootClass, sourceText } from '../../decorators/root-constructor.js';
import { ModelError } from '../../errors/index.js';

/** `this.#name = …`, or a compiler's helper for it. `??=` and its compiled form only fill a cache, and do not count. */
const ASSIGNMENT = /\.\s*#[\w$]+\s*=(?!=)|(?<!(\?\?|\|\|)[\s(]*)\b_+(class_?)?private_?(field_?)?set\(/i;
const HAS_PARAMETERS = /^[^(]*\((?!\s*\))/;

const storesArgument = (code: unknown): boolean =>
  typeof code === 'function' && [ASSIGNMENT, HAS_PARAMETERS].every(pattern => pattern.test(sourceText(code)));

/** Counts, on a root and on those derived from it, the calls of members that assign a `#private` field. */
export class PrivateAssignments {
  readonly #calls = new Map<PropertyKey, WeakMap<object, number>>();
  readonly #parents = new WeakMap<object, object>();

  constructor(root: object, classes: readonly RootClass[]) {
    for (const type of classes) {
      for (const name of Reflect.ownKeys(type.prototype as object)) {
        const member: { value?: unknown; set?: unknown } = Object.getOwnPropertyDescriptor(type.prototype, name)!;
        if (name !== 'constructor' && storesArgument(member.value ?? member.set))
          this.#watch(root, name, 'set' in member);
      }
    }
  }

  noteParent(derived: object, parent: object): void {
    if (this.#calls.size > 0) this.#parents.set(derived, parent);
  }

  /** Throws before `member` runs on a derived root, if a root that it comes from had a call that it did not. */
  check(derived: object, member: PropertyKey): void {
    for (const [name, calls] of this.#calls) {
      for (let parent = this.#parents.get(derived); parent; parent = this.#parents.get(parent)) {
        if ((calls.get(parent) ?? 0) <= (calls.get(derived) ?? 0)) continue;
        throw new ModelError(
          `${String(member)} cannot run on a filtered root, which does not have the #private field that ` +
            `${String(name)} assigned on the root. Declare that field with TypeScript's private.`,
        );
      }
    }
  }

  #watch(root: object, name: PropertyKey, isSetter: boolean): void {
    const [prototype, calls] = [Object.getPrototypeOf(root) as object, new WeakMap<object, number>()];
    const count = (target: object): unknown => calls.set(target, (calls.get(target) ?? 0) + 1);
    const accessor = {
      get(this: object): unknown {
        return Reflect.get(prototype, name, this);
      },
      set(this: object, value: unknown): void {
        count(this);
        Reflect.set(prototype, name, value, this);
      },
    };
    function value(this: object, ...args: unknown[]): unknown {
      count(this);
      return Reflect.apply(Reflect.get(prototype, name) as () => unknown, this, args);
    }
    this.#calls.set(name, calls);
    Object.defineProperty(root, name, { configurable: true, ...(isSetter ? accessor : { value, writable: true }) });
  }
}
