// What an active record does. It stands apart from ActiveRecord, since a private member there would make the generator
// build each record with `new`.
import type { DatabaseConnection } from '../../connection/database-connection.js';
import type { Executor } from '../../connection/executor.js';
import { asFields } from '../../model/metadata/instances.js';
import type { EntityModel, Relation } from '../../model/metadata/model.js';
import type { Fields } from '../../model/metadata/property-tree.js';
import type { EntityTypes } from '../../model/types/entity-types.js';
import type { Key } from '../../model/values/key.js';
import { addLink, changeLinks, clearLinks, removeLink } from '../../persistence/junctions/links.js';
import { deleteRow, restoreRow } from '../../persistence/operations/delete.js';
import { includePaths, propertyName } from '../../query/builder/arguments.js';
import { checkEngine, onPrimary, type QueryContext } from '../../query/context.js';
import { loadRelations, refuseLazyPaths } from '../../query/load.js';
import { keyFromObject } from '../../query/row-keys.js';
import { RepositorySet } from '../repositories/repository-set.js';
import type { Repository } from '../repositories/repository.js';
import { runWrite } from '../repositories/run-write.js';
import { entryOutside, type RecordEntry } from '../unit-of-work/entity-entry.js';
import { checkManyToMany, pointAt, targetKeysOf } from './record-relations.js';

/** The context and connection on which a record's statements run. */
export interface RecordScope {
  readonly context: QueryContext;
  readonly connection: DatabaseConnection;
}

export class RecordOperations {
  readonly #context: QueryContext;
  readonly #entity: EntityModel;
  readonly #record: Fields;

  constructor({ context }: RecordScope, record: object) {
    this.#context = context;
    this.#entity = context.model.ofClass(record.constructor);
    this.#record = record as Fields;
  }

  static repository({ context, connection }: RecordScope, type: unknown): Repository<EntityTypes> {
    return new RepositorySet(context, connection).ofClass(type) as Repository<EntityTypes>;
  }

  async forceDelete(): Promise<boolean> {
    const [entity, key, object] = [this.#entity, this.#key(), this.#record];
    return runWrite(this.#context, entity, [object], write => deleteRow(write, entity, key, { force: true, object }));
  }

  async restore(): Promise<boolean> {
    const [entity, key, object] = [this.#entity, this.#key(), this.#record];
    return runWrite(this.#context, entity, [object], write => restoreRow(write, entity, key, object));
  }

  entry(): RecordEntry<object> {
    return entryOutside(this.#context, this.#record);
  }

  isTrashed(): boolean {
    const column = this.#entity.columnWithRole('deletedAt');
    return column !== undefined && (this.#entity.values(this.#record)[column.index] ?? null) !== null;
  }

  async load(given: unknown, onlyMissing: boolean): Promise<object> {
    const paths = includePaths(given);
    refuseLazyPaths(this.#context, this.#entity, this.#record, paths, onlyMissing);
    await loadRelations(this.#context, this.#entity, [this.#record], paths, onlyMissing);
    return this.#record;
  }

  associate(name: unknown, related: unknown): void {
    pointAt(this.#entity.relation(propertyName(name)), this.#record, related);
  }

  attach(name: unknown, targets: unknown, extra?: object): Promise<void> {
    return this.#relink(name, async (executor, relation, key) => {
      const data = extra === undefined ? undefined : asFields(extra, 'The junction data');
      for (const target of targetKeysOf(relation, targets)) await addLink(executor, relation, key, target, data);
    });
  }

  detach(name: unknown, given: readonly unknown[]): Promise<void> {
    return this.#relink(name, async (executor, relation, key) => {
      if (given.length === 0) return clearLinks(executor, relation, key);
      for (const target of targetKeysOf(relation, given[0])) await removeLink(executor, relation, key, target);
    });
  }

  change(name: unknown, targets: unknown, how: 'set' | 'toggle'): Promise<void> {
    return this.#relink(name, (executor, relation, key) =>
      changeLinks(executor, relation, key, targetKeysOf(relation, targets), how),
    );
  }

  #key(): Key {
    const entity = this.#entity;
    checkEngine(entity, this.#context.executor.dialect);
    return keyFromObject(entity, this.#record, entity.primaryKey, `This ${entity.name}`);
  }

  async #relink(name: unknown, write: (on: Executor, relation: Relation, key: Key) => Promise<unknown>): Promise<void> {
    const [key, relation] = [this.#key(), this.#entity.relation(propertyName(name))];
    checkManyToMany(relation);
    await this.#context.executor.atomic(inner => write(inner, relation, key));
    if (this.#record[relation.name] !== undefined)
      await loadRelations(onPrimary(this.#context), this.#entity, [this.#record], [[relation.name]]);
  }
}
