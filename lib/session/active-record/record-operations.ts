// What an active record does beyond its repository. These are functions, since a private member of ActiveRecord would
// make the generator build each record with `new`.
import type { DatabaseConnection } from '../../connection/database-connection.js';
import type { Executor } from '../../connection/executor.js';
import { asFields } from '../../model/metadata/instances.js';
import type { EntityModel, Relation } from '../../model/metadata/model.js';
import type { Fields } from '../../model/metadata/shape.js';
import type { EntityTypes } from '../../model/types/entity-types.js';
import type { Key } from '../../model/values/key.js';
import { addLink, changeLinks, clearLinks, removeLink } from '../../persistence/junctions/links.js';
import { deleteRow, restoreRow } from '../../persistence/operations/delete.js';
import { includePaths, propertyName } from '../../query/builder/arguments.js';
import { checkEngine, onPrimary, type QueryContext } from '../../query/context.js';
import { refuseLazyPaths } from '../../query/lazy-loading.js';
import { loadRelations } from '../../query/load.js';
import { keyFromObject } from '../../query/row-keys.js';
import { RepositorySet } from '../repositories/repository-set.js';
import type { Repository } from '../repositories/repository.js';
import { runWrite } from '../repositories/run-write.js';
import { entryOutside, type RecordEntry } from '../unit-of-work/entity-entry.js';
import { checkManyToMany, pointAt, targetKeysOf } from './record-relations.js';

/** Where a record's statements go. */
export interface Place {
  readonly context: QueryContext;
  readonly connection: DatabaseConnection;
}

export function repository({ context, connection }: Place, type: unknown): Repository<EntityTypes> {
  return new RepositorySet(context, connection).ofClass(type) as Repository<EntityTypes>;
}

export async function forceDelete(place: Place, record: object): Promise<boolean> {
  const { entity, key, object } = stored(place, record);
  return runWrite(place.context, entity, [object], operation =>
    deleteRow(operation, entity, key, { force: true, object }),
  );
}

export async function restore(place: Place, record: object): Promise<boolean> {
  const { entity, key, object } = stored(place, record);
  return runWrite(place.context, entity, [object], operation => restoreRow(operation, entity, key, object));
}

export function entry({ context }: Place, record: object): RecordEntry<object> {
  return entryOutside(context, record);
}

export function isTrashed(place: Place, record: object): boolean {
  const entity = entityAt(place, record);
  const column = entity.columnWithRole('deletedAt');
  return column !== undefined && (entity.values(record)[column.index] ?? null) !== null;
}

export async function load(place: Place, record: object, given: unknown, onlyMissing: boolean): Promise<object> {
  const [paths, entity] = [includePaths(given), entityAt(place, record)];
  refuseLazyPaths(place.context, entity, record, paths, onlyMissing);
  await loadRelations(place.context, entity, [record], paths, onlyMissing);
  return record;
}

export function associate(place: Place, record: object, name: unknown, related: unknown): void {
  pointAt(entityAt(place, record).relation(propertyName(name)), record as Fields, related);
}

export function attach(place: Place, record: object, name: unknown, targets: unknown, extra?: object): Promise<void> {
  return relink(place, record, name, async (executor, relation, key) => {
    const data = extra === undefined ? undefined : asFields(extra, 'The junction data');
    for (const target of targetKeysOf(relation, targets)) await addLink(executor, relation, key, target, data);
  });
}

export function detach(place: Place, record: object, name: unknown, given: readonly unknown[]): Promise<void> {
  return relink(place, record, name, async (executor, relation, key) => {
    if (given.length === 0) return clearLinks(executor, relation, key);
    for (const target of targetKeysOf(relation, given[0])) await removeLink(executor, relation, key, target);
  });
}

export function change(
  place: Place,
  record: object,
  name: unknown,
  targets: unknown,
  how: 'set' | 'toggle',
): Promise<void> {
  return relink(place, record, name, (executor, relation, key) =>
    changeLinks(executor, relation, key, targetKeysOf(relation, targets), how),
  );
}

function entityAt({ context }: Place, record: object): EntityModel {
  return context.model.ofClass(record.constructor);
}

function stored(place: Place, record: object): { entity: EntityModel; executor: Executor; key: Key; object: Fields } {
  const [entity, { executor }, object] = [entityAt(place, record), place.context, record as Fields];
  checkEngine(entity, executor.dialect);
  const key = keyFromObject(entity, object, entity.primaryKey, `This ${entity.name}`);
  return { entity, executor, key, object };
}

async function relink(
  place: Place,
  record: object,
  name: unknown,
  write: (executor: Executor, relation: Relation, key: Key) => Promise<unknown>,
): Promise<void> {
  const { entity, executor, key, object } = stored(place, record);
  const relation = entity.relation(propertyName(name));
  checkManyToMany(relation);
  await executor.atomic(inner => write(inner, relation, key));
  if (object[relation.name] !== undefined)
    await loadRelations(onPrimary(place.context), entity, [record], [[relation.name]]);
}
