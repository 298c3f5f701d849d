import { ModelError } from '../errors/index.js';
import { type FieldMark, markedFields, registerMark } from '../model/decorator-registry/field-registry.js';
import type { EntityClass } from '../model/metadata/entity-definition.js';
import { concealer, concealingClass, concealOnAssignment } from '../model/protected-fields/hidden-fields.js';
import { hideInJson } from '../model/protected-fields/hidden-json.js';
import type { FieldMarker } from './marker.js';

type FieldContext = ClassFieldDecoratorContext | string | symbol;

function mark(kind: FieldMark, prototype: object | undefined, context: FieldContext): string {
  const [owner, name] = typeof context === 'object' ? [context.metadata, context.name] : [prototype, context];
  const field = String(name);
  if (!owner) throw new ModelError(`@${kind} on "${field}" needs a compiler with decorator metadata.`);
  registerMark(owner, kind, field);
  return field;
}

/**
 * Keeps a field out of spreads, clones, logs, JSON and views. It is still read and written. A query reaches it through
 * a lambda or an operator, and never by a bare name or value.
 *
 * @example
 * @Hidden() passwordHash!: string;
 */
export function Hidden(): FieldMarker {
  return (prototype: object | undefined, context: FieldContext) => {
    const fields = [mark('Hidden', prototype, context)];
    if (typeof context !== 'object') {
      concealOnAssignment(prototype!, fields);
      return hideInJson(prototype!, fields);
    }
    const conceal = concealer(fields);
    // A standard decorator first meets its class in an instance. For those read from rows, the model does the same.
    const covered = new WeakSet<object>();
    context.addInitializer(function (this: unknown) {
      const actual = Object.getPrototypeOf(this) as object;
      if (!covered.has(actual)) hideInJson(actual, fields);
      covered.add(actual);
      conceal(this as object);
    });
  };
}

/**
 * What `@Entity` puts in the place of a class whose constructor may define a hidden field out of `@Hidden`'s sight:
 * a legacy field decorator never meets an instance, and a subclass may declare an inherited field again.
 * @internal
 */
export function withHiddenFields(type: EntityClass, isLegacy: boolean): EntityClass | undefined {
  // While a standard decorator runs, the class still has the metadata of its base, and so only the inherited marks.
  const fields = markedFields(type, 'Hidden').filter(
    field => isLegacy || Function.prototype.toString.call(type).includes(field),
  );
  if (fields.length === 0) return undefined;
  const value = concealingClass(type, fields);
  Object.defineProperty(type.prototype, 'constructor', { value });
  return value;
}

/**
 * A field that `fill` leaves alone, and that a plain object writes only through `trusted`. `forceFill` and assignments
 * to an entity still set it.
 *
 * @example
 * @Guarded() isAdmin = false;
 */
export function Guarded(): FieldMarker {
  return (prototype: object | undefined, context: FieldContext) => void mark('Guarded', prototype, context);
}
