import { asFields } from '../metadata/instances.js';
import type { EntityTypes } from '../types/entity-types.js';
import { markInstruction } from './instructions.js';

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
