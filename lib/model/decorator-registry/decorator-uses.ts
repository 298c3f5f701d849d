// What the decorators were given at run time, for comparison with what the generator read.
import type { EntityClass } from '../metadata/entity-definition.js';
import { ownersOf } from './field-registry.js';

/** One decorator on a class or on one of its fields. */
export interface DecoratorUse {
  /** `Column` for `@Column`. */
  readonly name: string;
  /** A class's own decorators have none. */
  readonly field?: string | undefined;
  /** Its argument. */
  readonly options?: object | undefined;
  /** The decorator is on an abstract field, where some compilers drop it. */
  readonly mayNotRun?: boolean | undefined;
}

type Context = DecoratorContext | string | symbol | undefined;

const usesByOwner = new WeakMap<object, DecoratorUse[]>();
let isComplete = true;

/** A decorator, standard or legacy, that only records its use. */
export function recorder(name: string, options: object | undefined): (target: unknown, context?: Context) => void {
  return (target, context) => {
    const isStandard = typeof context === 'object';
    const isClass = isStandard ? context.kind === 'class' : context === undefined;
    const owner = isStandard ? context.metadata : ((isClass ? (target as EntityClass).prototype : target) as object);
    if (!owner) return void (isComplete = false);
    if (isStandard && context.kind !== 'class' && context.static) return;
    if (!usesByOwner.has(owner)) usesByOwner.set(owner, []);
    usesByOwner
      .get(owner)!
      .push({ name, field: isClass ? undefined : String(isStandard ? context.name : context), options });
  };
}

/** The decorators of a class and its bases. They are unknown under a compiler with no decorator metadata. */
export function decoratorsOf(type: EntityClass): DecoratorUse[] | undefined {
  if (!isComplete) return undefined;
  return ownersOf(type).reduce<DecoratorUse[]>((nearer, owner) => {
    // `@Entity`, and a decorator that a redeclared field gives again, replace those of the base.
    const isReplaced = ({ name, field }: DecoratorUse): boolean =>
      (field !== undefined || name === 'Entity') && nearer.some(use => use.name === name && use.field === field);
    return [...(usesByOwner.get(owner) ?? []).filter(use => !isReplaced(use)), ...nearer];
  }, []);
}
