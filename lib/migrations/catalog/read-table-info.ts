// Compares the model's tables with the live ones, for what queries and writes must know of them.
import type { Executor } from '../../connection/executor.js';
import { bindRawSql, NATURAL, toObjects } from '../../connection/raw-sql/raw-sql.js';
import type { TableInfo } from '../../connection/table-info.js';
import { schemaDialect } from '../../databases/engines.js';
import type { SchemaDialect } from '../../dialect/schema-dialect.js';
import type { SchemaSession } from '../../dialect/schema-session.js';
import { QueryError } from '../../errors/index.js';
import { isIntegerType, isTextType } from '../../model/column-types/column-type.js';
import { WIDEST_DECIMAL } from '../../model/values/decimal.js';
import { parseInstant } from '../../model/values/temporal.js';
import { type ListedTable, type LiveColumn, type LiveTable, TableList } from '../../schema/drift/live-schema.js';
import type { ColumnSnapshot, TableSnapshot } from '../../schema/snapshot.js';
import { namespacesOf, sqlFor } from '../../schema/table-snapshots.js';
import { type ColumnPair, readColumnInfo } from './read-column-info.js';

/** Types that pad, respell or round what the nearest portable type would keep. */
const RESPELLING = /^(char(acter)?(\(|$)|binary|bit|year|enum|(float|double)\(|time(\([0-5]\)|$))/i;
const NOW = /^\(*(current_(timestamp|date)|localtimestamp|now\(|curdate\(|(strftime|datetime|date)\(.*'now'\))/i;

/** Reads the tables' info from the catalog, for a root that was opened without validation. */
export async function readTableInfo(executor: Executor, tables: readonly TableSnapshot[]): Promise<void> {
  const { introspector } = schemaDialect(executor.dialect.type);
  const session = unobservedSession(executor);
  const listed = new TableList(await introspector.listTables(session, namespacesOf(tables)));
  const found = listed.findAll(tables);
  const describe = async (wanted: ListedTable[]): Promise<LiveTable[]> =>
    wanted.length > 0 ? introspector.describeTables(session, wanted) : [];
  // A view whose tables are gone cannot be described, and must not fail the statements on others.
  const described = await describe(found).catch((error: unknown) => {
    if (!(error instanceof QueryError) || !found.some(({ isView }) => isView)) throw error;
    return describe(found.filter(({ isView }) => !isView));
  });
  await storeTableInfo(executor, tables, new TableList(described));
}

function unobservedSession(executor: Executor): SchemaSession {
  const query: SchemaSession['query'] = async (sql, parameters) =>
    toObjects(await executor.runUnobserved(bindRawSql(executor.dialect, sql, parameters), NATURAL));
  return { query, executeScript: query };
}

export async function storeTableInfo(
  executor: Executor,
  tables: readonly TableSnapshot[],
  described: TableList<LiveTable>,
): Promise<void> {
  const dialect = schemaDialect(executor.dialect.type);
  const found = tables.flatMap(table => {
    const live = described.find(table);
    return live ? [{ table, live, pairs: pairColumns(table, live, dialect) }] : [];
  });
  const columns = found.flatMap(({ table, live, pairs }) =>
    pairs.map(pair => ({ mapped: table, table: live, ...pair })),
  );
  const baseTables = found.filter(({ live }) => !live.isView);
  executor.tables.replace(
    baseTables.map(({ table, live, pairs }) => [table, tableInfoOf(pairs, live, dialect)] as const),
    await readColumnInfo(columns, executor.dialect, dialect, unobservedSession(executor)),
  );
}

function pairColumns(table: TableSnapshot, { columns }: LiveTable, { drift }: SchemaDialect): ColumnPair[] {
  const byName = new Map(columns.map(column => [drift.foldName(column.name), column]));
  return table.columns.flatMap(column => {
    const live = byName.get(drift.foldName(column.name));
    return live ? [{ column, live }] : [];
  });
}

function tableInfoOf(pairs: readonly ColumnPair[], table: LiveTable, dialect: SchemaDialect): TableInfo {
  const named = (test: (column: ColumnSnapshot, found: LiveColumn) => boolean | undefined): string[] =>
    pairs.flatMap(({ column, live }) => (test(column, live) ? column.name : []));
  const updatesItself = named((_, found) => found.updatesItself).length > 0;
  return {
    counters: named((_, found) => found.autoIncrement),
    triggers: [...(table.triggers ?? []), ...(updatesItself ? (['update'] as const) : [])],
    lossy: named((column, found) => !keepsValues(column, found, dialect)),
    unknownDefaults: named((column, found) => found.computed || hasOddDefault(column, found)),
    deferrable: table.deferrable,
    columnDefaults: table.columnDefaults,
  };
}

function keepsValues(column: ColumnSnapshot, live: LiveColumn, { drift, introspector }: SchemaDialect): boolean {
  const { storage, nativeType } = live;
  if (sqlFor(column.nativeType, drift.engine) !== undefined) return false;
  if (introspector.hasLooseTypes) return column.type !== 'decimal' || (storage !== undefined && isTextType(storage));
  if (!storage) return false;
  if (column.array && !storage.array) return true;
  if (column.type === 'boolean' || column.type === 'uuid' || column.values) return true;
  if (RESPELLING.test(nativeType)) return false;
  if (column.type === 'timestamp') return (storage.precision ?? 0) >= Math.min(column.precision ?? 3, 3);
  if (column.type === 'decimal') {
    const { scale = 0 } = column.precision === undefined ? WIDEST_DECIMAL : column;
    return storage.precision === undefined || (storage.scale ?? 0) >= scale;
  }
  return storage.type === column.type || isTextType(storage) || (isIntegerType(column) && isIntegerType(storage));
}

function hasOddDefault(column: ColumnSnapshot, { defaultSql, defaultText, autoIncrement }: LiveColumn): boolean {
  if (defaultSql === undefined || autoIncrement || column.autoIncrement) return false;
  if (!column.default) return true;
  if (column.storedAs) return true;
  if (isTextType(column) || column.type === 'uuid') return false;
  if (column.type === 'timestamp' || column.type === 'date')
    return !NOW.test(defaultSql) && !parseInstant(defaultText ?? '');
  // Text that the engine has cast, such as 'NaN', is a constant too.
  return column.default.kind !== 'value' && !/^[\d\s()+*.-]+$/.test(defaultText ?? defaultSql);
}
