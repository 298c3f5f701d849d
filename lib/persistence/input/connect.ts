import { ValidationError } from '../../errors/index.js';
import type { EntityTypes } from '../../model/entity-types.js';
import { markInstruction } from '../../model/instructions.js';
import type { Column, EntityModel, Relation } from '../../model/model.js';
import { asFields, checkProperties } from './objects.js';
import { findKeyInObject, type Key } from './keys.js';
import { type Fields, holdsKey } from './shape.js';

/**
 * Stands for a stored row in the relation of a new entity. `connect` makes it, so data from a request is never one.
 *
 * @example
 * const news: Connect<{ name: string }> = connect({ name: 'news' });
 */
export class Connect<Unique = unknown> {
  readonly #unique: Unique;

  /** @internal */
  constructor(unique: Unique) {
    this.#unique = unique;
  }

  /** The fields that name the row. */
  get uniqueFields(): Unique {
    return this.#unique;
  }
}
markInstruction(Connect, 'connect(…)');

/** What a relation takes in a new entity: an entity, the fields of a new one, or `connect(…)`. */
export type Related<T extends EntityTypes> = T['entity'] | T['create'] | Connect<T['unique']>;

/**
 * Relates a new entity to a stored row, which is named by its primary key or by the fields of one unique key.
 *
 * @example
 * await db.postRepository.insert({ title: 'Notes', author: connect({ email }), tags: [connect({ name: 'orm' })] });
 */
export function connect<const Unique extends object>(uniqueFields: Unique): Connect<Unique> {
  return new Connect(asFields(uniqueFields, 'The argument of connect()') as Unique);
}

export interface UniqueKey {
  readonly by: readonly Column[];
  readonly key: Key;
}

export function connectedKey({ source, name, target }: Relation, { uniqueFields }: Connect): UniqueKey {
  const fields = uniqueFields as Fields;
  checkProperties(target, fields);
  // A field beside the key would look like a condition, and be none.
  const by = uniqueKeyNamed(target, Object.keys(fields), `connect() in ${source.name}.${name}`);
  const key = findKeyInObject(target, fields, by);
  if (key) return { by, key };
  throw new ValidationError(`connect() in ${source.name}.${name} needs a value for ${describeKey(by)}.`);
}

/** The primary or unique key that has exactly these fields. */
export function uniqueKeyNamed(entity: EntityModel, names: readonly string[], label: string): readonly Column[] {
  const columns = new Set(names.flatMap(name => columnsOfField(entity, name)));
  const keys = [entity.primaryKey, ...entity.uniqueKeys];
  const found = keys.find(key => key.length === columns.size && key.every(column => columns.has(column)));
  if (found) return found;
  throw new ValidationError(
    `${label} takes the fields of one unique key of ${entity.name}: ${keys.map(describeKey).join('; or ')}.`,
  );
}

/** The columns behind a field, an embedded value, or a relation that holds its key. */
export function columnsOfField(entity: EntityModel, name: string): readonly Column[] {
  const relation = entity.relations.get(name);
  if (relation && holdsKey(relation)) return relation.localColumns;
  const embedded = entity.columns.filter(({ field }) => field?.startsWith(`${name}.`));
  return embedded.length > 0 ? embedded : [entity.column(name)];
}

export function describeKey(columns: readonly Column[]): string {
  return columns.map(column => column.field ?? column.name).join(' and ');
}
