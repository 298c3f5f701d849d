import type { DatabaseConnection } from '../../connection/database-connection.js';
import type { DatabaseObject } from '../../dialect/schema-dialect.js';
import { runAll } from '../../dialect/schema-session.js';
import { MigrationError, QueryError, quoteName } from '../../errors/index.js';
import type { TableName } from '../../model/metadata/entity-definition.js';
import type { ListedTable, TableList } from '../../schema/drift/live-schema.js';
import type { DeclaredSchema } from '../../schema/snapshot.js';
import { namespacesOf, tableKey } from '../../schema/table-snapshots.js';
import { Catalog } from '../catalog/catalog.js';
import { type History, HISTORY_TABLE } from '../history/history.js';
import { listObjects, madeByMigrations, modelTables, modelViews, objectLabel } from '../history/object-log.js';

interface ResetPlan {
  /** The tables of the root's models, and what its migrations and seeds made. */
  readonly own: readonly DatabaseObject[];
  /** All else in the default schema that has the root's prefix, but for the history. */
  readonly others: readonly DatabaseObject[];
  /** Whether `others` are dropped too, and with them the histories of other roots. */
  readonly dropsAll: boolean;
}

const ALL_ADVICE = 'Drop that by hand, or everything with "tenon db reset --all".';

/** Works out what a reset drops. It only reads, and throws if something that stays points at something that goes. */
export async function planReset(
  connection: DatabaseConnection,
  declared: DeclaredSchema,
  history: History,
  dropsAll = false,
): Promise<ResetPlan> {
  const { placement } = connection;
  const catalog = new Catalog(connection);
  const names = modelTables(declared, history, connection.databaseType);
  const views = modelViews(declared, history, connection.databaseType);
  const listed = await catalog.list([...names, ...views]);
  const isAmong = (list: readonly TableName[], object: DatabaseObject): boolean =>
    list.some(name => listed.find(name) !== undefined && listed.find(name) === listed.find(object));
  const made = madeByMigrations(history);
  const types = await ownEnumTypes(catalog, declared, listed, names);
  const isOwn = (object: DatabaseObject): boolean =>
    made.has(objectLabel(object)) ||
    (object.kind === 'type' && types.has(tableKey(object))) ||
    (object.kind === 'table' && isAmong(names, object)) ||
    (object.kind === 'view' && isAmong(views, object));
  const objects = await listObjects(connection, namespacesOf([...names, ...views]));
  const own = objects.filter(isOwn);
  const others = objects.filter(
    object => placement.holds(object) && !isOwn(object) && object.name !== placement.name(HISTORY_TABLE).name,
  );
  const tablesOf = (list: readonly DatabaseObject[]): ListedTable[] =>
    list.flatMap(object => (object.kind === 'table' && listed.find(object)) || []);
  const going = tablesOf(own);
  for (const table of dropsAll ? [] : await catalog.describe(tablesOf(others))) {
    const key = table.foreignKeys.find(({ referencedTable }) => going.some(it => it === listed.find(referencedTable)));
    if (!key) continue;
    throw new MigrationError(
      `Table ${quoteName(table.name)} is not one of "${declared.name}", but points at its table ` +
        `${quoteName(key.referencedTable.name)}, so nothing was dropped. ${ALL_ADVICE}`,
    );
  }
  return { own, others, dropsAll };
}

/** The enum types, by `tableKey`, that a model names and that only the root's tables use. */
async function ownEnumTypes(
  catalog: Catalog,
  { current, snapshots }: DeclaredSchema,
  listed: TableList,
  ownTables: readonly TableName[],
): Promise<Set<string>> {
  const columns = [current, ...snapshots].flatMap(({ tables }) => tables.flatMap(table => table.columns));
  const named = new Set(columns.flatMap(column => column.nativeEnum ?? []));
  const [own, shared] = [new Set<string>(), new Set<string>()];
  for (const table of named.size > 0 ? await catalog.describe(listed.all.filter(each => !each.isView)) : []) {
    const isOwn = ownTables.some(name => listed.find(name) === listed.find(table));
    for (const { enumName: name } of table.columns)
      if (name !== undefined && named.has(name)) (isOwn ? own : shared).add(tableKey({ name, schema: table.schema }));
  }
  return new Set([...own].filter(type => !shared.has(type)));
}

/** Must run under the migration lock, with foreign keys off. */
export async function applyReset(transaction: DatabaseConnection, history: History, plan: ResetPlan): Promise<void> {
  const { ddl, objects, transactionalDdl } = new Catalog(transaction).dialect;
  const going = plan.dropsAll ? [...plan.own, ...plan.others] : plan.own;
  const statements = objects.drop(going, object => ddl.table(object));
  await (transactionalDdl ? runInAnyOrder : runAll)(transaction, statements);
  // The history is cleared last, so that an interrupted reset still knows which objects are the root's.
  await history.clear({ ofAllRoots: plan.dropsAll });
}

/** Tables, routines and types can depend on each other in any order, so a refused drop is retried after the others. */
async function runInAnyOrder(transaction: DatabaseConnection, statements: readonly string[]): Promise<void> {
  const refused = new Map<string, QueryError>();
  for (const sql of statements) {
    try {
      await transaction.transaction(savepoint => savepoint.executeScript(sql));
    } catch (error) {
      if (!(error instanceof QueryError)) throw error;
      refused.set(sql, error);
    }
  }
  const [cause] = refused.values();
  if (!cause) return;
  if (refused.size < statements.length) return runInAnyOrder(transaction, [...refused.keys()]);
  throw new MigrationError(`Nothing was dropped. ${cause.message}\nIf something else is built on it: ${ALL_ADVICE}`, {
    cause,
  });
}
