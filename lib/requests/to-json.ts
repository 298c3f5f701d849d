// An entity as plain data that JSON can carry, which `fill` reads back.
import { didYouMean, QueryError, quoteName, ValidationError } from '../errors/index.js';
import { pathsBelow } from '../model/helpers/property-paths.js';
import { asFields } from '../model/metadata/instances.js';
import type { EntityModel } from '../model/metadata/model.js';
import type { Fields } from '../model/metadata/property-tree.js';
import { beforeHiding } from '../model/protected-fields/hidden-json.js';
import type { EntityTypes, RelationTypes } from '../model/types/entity-types.js';
import type { Without } from '../model/types/known-entities.js';

type AsJson<T> = T extends bigint | Uint8Array
  ? string
  : T extends { toJSON(): infer Json }
    ? Json
    : T extends object
      ? { [Name in keyof T as T[Name] extends (...args: never[]) => unknown ? never : Name]: AsJson<T[Name]> }
      : T;

type ValueJson<T> = T extends readonly (infer Item)[] ? ValueJson<Item>[] : AsJson<T>;

type FieldsJson<Fields> = { [Name in keyof Fields]: ValueJson<Fields[Name]> };

type RelationJson<Relation> =
  Relation extends RelationTypes<infer Related, infer Cardinality>
    ? Cardinality extends 'many'
      ? EntityJson<Related>[]
      : EntityJson<Related> | null
    : never;

/**
 * What `toJson` gives: Dates, bigints and bytes are strings, and of the hidden fields only `Visible` are there.
 *
 * @example
 * const json: EntityJson<UserTypes> = db.userRepository.toJson(user);
 */
export type EntityJson<Types extends EntityTypes, Visible extends string = never> = FieldsJson<
  Without<Types['fields'], Exclude<Types['hidden'], Visible>>
> & {
  [Name in Exclude<keyof Types['relations'], Exclude<Types['hidden'], Visible>>]?: RelationJson<
    Types['relations'][Name]
  >;
};

/** A hidden field, or a path to one through a relation, which only the run time checks. */
export type HiddenPath<Types extends EntityTypes> = Types['hidden'] | `${keyof Types['relations'] & string}.${string}`;

const MAX_JSON_DEPTH = 500;

/** What is known of a value from its position in the object graph. */
interface Position {
  readonly entity: EntityModel | undefined;
  readonly hidden: readonly string[];
  readonly visible: readonly string[];
  readonly around: readonly unknown[];
}

export function entityToJson(entity: EntityModel, value: unknown, visible: unknown = []): unknown {
  if (!Array.isArray(visible) || !visible.every(path => typeof path === 'string'))
    throw new QueryError('"visible" is a list of field names, such as ["email"].');
  for (const path of visible) checkHidden(entity, path);
  return jsonOf(asFields(value, entity.name), { entity, hidden: [], visible, around: [] });
}

function checkHidden(entity: EntityModel, path: string): void {
  if (entity.hidden.includes(path)) return;
  const [name = '', ...rest] = path.split('.');
  const related = rest.length > 0 && entity.relations.get(name);
  if (related) return checkHidden(related.target, rest.join('.'));
  throw new QueryError(`${entity.name} has no hidden field ${quoteName(path)}.${didYouMean(path, entity.hidden)}`);
}

function jsonOf(value: unknown, position: Position): unknown {
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64');
  const { json, hidden: own } = beforeHiding(value);
  if (typeof json !== 'object' || json === null) return jsonOf(json, position);
  const { entity, visible } = position;
  if (position.around.length >= MAX_JSON_DEPTH) {
    throw new ValidationError(`toJson follows at most ${MAX_JSON_DEPTH} levels of objects and lists. Give it a part.`);
  }
  const around = [...position.around, value];
  if (Array.isArray(json)) return json.map(item => jsonOf(item, { ...position, around }) ?? null);
  // The model's list covers a copy that has lost its class.
  const hidden = [...own, ...position.hidden, ...(entity?.hidden ?? [])];
  // Hidden fields are not enumerable, so those that were asked for are fetched by name.
  const asked = hidden.filter(name => visible.includes(name)).map(name => [name, (value as Fields)[name]] as const);
  const entries = [...new Map<string, unknown>([...asked, ...Object.entries(json)])].flatMap(([name, item]) => {
    const isShown = !hidden.includes(name) || visible.includes(name);
    // Tracked entities point back at each other, which JSON cannot say.
    const leadsBack = [item].flat().some(inner => around.includes(inner));
    if (!isShown || leadsBack || item === undefined || typeof item === 'function') return [];
    const below = { hidden: pathsBelow(hidden, name), visible: pathsBelow(visible, name) };
    return [[name, jsonOf(item, { ...below, entity: entity?.relations.get(name)?.target, around })] as const];
  });
  return Object.fromEntries(entries);
}
