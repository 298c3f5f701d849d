// A derived root gets its `#private` members by a second run of the constructor, with the same arguments.

export type RootClass = new (...args: unknown[]) => object;

/** `this.#name`, or the helper that a compiler writes in its place, also minified: `a(this,b)`. */
const PRIVATE_ACCESS =
  /\.\s*#|_(class_?)?private_?(field|method|add|get|set)|(?<![\w$.])[\w$]{1,3}\(this,[\w$]{1,3}[,)]/i;
/** A compiler's own constructor has no parameter but `...args`, and passes all on. */
const OWN_PARAMETERS = /\bconstructor\s*\((?!\s*(\)|\.\.\.))/;

const noted = new WeakMap<object, { readonly type: RootClass; readonly args: unknown[] }>();

export const sourceText = (code: object): string => Function.prototype.toString.call(code);

export const usesPrivateMembers = (code: object): boolean => PRIVATE_ACCESS.test(sourceText(code));

export const hasOwnParameters = (type: RootClass): boolean => OWN_PARAMETERS.test(sourceText(type));

/** A class and its bases, from the outermost. */
export function classChain(type: RootClass): RootClass[] {
  return type.prototype ? [type, ...classChain(Object.getPrototypeOf(type) as RootClass)] : [];
}

/** A subclass of the same name that notes its arguments. A class whose arguments are never needed gets none. */
export function notingArguments(type: RootClass): RootClass | undefined {
  if (!hasOwnParameters(type) || !classChain(type).some(usesPrivateMembers)) return undefined;
  const noting = class extends type {
    constructor(...args: unknown[]) {
      super(...args);
      noted.set(this, { type, args });
    }
  };
  return Object.defineProperties(noting, { name: { value: type.name }, length: { value: type.length } });
}

/** What the constructor of `type` was given for this root, if that was noted. */
export function notedArguments(root: object, type: RootClass): unknown[] | undefined {
  const note = noted.get(root);
  return note?.type === type ? note.args : undefined;
}
