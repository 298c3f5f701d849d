// `rebuildTable`: a new table is filled by the user's own code, and then takes the place of the old one.
import type { DatabaseConnection } from '../../connection/database-connection.js';
import { fillReplacement } from '../../dialect/replacement-errors.js';
import { type AlterTarget, REPLACEMENT_TABLE } from '../../dialect/schema-alter.js';
import { MigrationError } from '../../errors/index.js';
import type { TableName } from '../../model/definition.js';
import { keysOf, nameOnly, withKeys } from '../../schema/edits.js';
import { defaultKeyName } from '../../schema/names.js';
import type { TableSnapshot } from '../../schema/snapshot.js';
import { columnsLabel, tableKey, tableLabel } from '../../schema/tables.js';
import { rename, reshape, type SchemaEditor } from './editor.js';
import { RowChecks } from './row-checks.js';
import type { Pointer, Tables } from './tables.js';

/**
 * What the callback of `rebuildTable` gets. Both names are quoted for the engine.
 *
 * @example
 * const copy = ({ from, to, connection }: TableCopy) => connection.execute(`INSERT INTO ${to} SELECT * FROM ${from}`);
 */
export interface TableCopy {
  /** The old table, to read from. */
  readonly from: string;
  /** The new table, to fill. */
  readonly to: string;
  /** Where to run the copy. */
  readonly connection: DatabaseConnection;
}

/**
 * The options of `rebuildTable`.
 *
 * @example
 * await this.rebuildTable('scratch', t => t.id(), () => {}, { allowDataLoss: true });
 */
export interface RebuildOptions {
  /** Lets the new table end up with fewer rows than the old one. */
  readonly allowDataLoss?: boolean;
}

export interface Replacement extends RebuildOptions {
  readonly table: TableSnapshot;
  readonly copy: (tables: TableCopy) => unknown;
}

export async function replaceTable(editor: SchemaEditor, given: Replacement): Promise<void> {
  const table = editor.placement.table(given.table);
  const replacement = { ...given, table };
  const spare = nameOnly({ ...table, name: REPLACEMENT_TABLE });
  const fillSpare = async (tables: Tables): Promise<void> => {
    const { alterer } = tables.dialect;
    const target = await tables.require(table);
    const fill = (): Promise<void> => copyRows(tables, replacement, spare);
    await (alterer.replace ? alterer.replace(target, table, fill) : prepare(tables, target, table, spare, fill));
  };
  const isFresh = await editor.unit(['fill', table], async tables => {
    await fillSpare(tables);
    // The lock that keeps writers from the old table ends with this transaction.
    if (tables.dialect.transactionalDdl) await swap(tables, table, spare);
    return true;
  });
  await editor.unit(['swap', table], async tables => {
    // The copy of an earlier run lacks what has been written since.
    if (!isFresh && (await tables.find(spare)) && (await tables.find(table))) {
      await movePointers(tables, spare, nameOnly(table));
      await fillSpare(tables);
    }
    return swap(tables, table, spare);
  });
  // The names of these were taken while the old table stood.
  const keys = keysOf(given.table).map(key => ({ kind: 'addKey', ...key }) as const);
  await editor.alterTable(nameOnly(given.table), keys);
}

async function othersPointingAt(tables: Tables, name: TableName): Promise<Pointer[]> {
  return (await tables.pointingAt(name)).filter(({ table }) => tableKey(table) !== tableKey(name));
}

async function copyRows(tables: Tables, { table, copy, allowDataLoss }: Replacement, spare: TableName): Promise<void> {
  const { connection, dialect } = tables;
  await copy({ from: dialect.ddl.table(table), to: dialect.ddl.table(spare), connection });
  if (tables.imagined) return;
  const checks = new RowChecks(connection, dialect);
  const [held, copied] = [await checks.count(table), await checks.count(spare)];
  if (copied < held && !allowDataLoss) {
    throw new MigrationError(
      `Table ${tableLabel(table)} was not rebuilt: only ${copied} of its ${held} rows were copied. ` +
        'If that is meant, pass { allowDataLoss: true }.',
    );
  }
  for (const pointer of await othersPointingAt(tables, table)) {
    const { referencedColumns } = pointer.key;
    const columns = referencedColumns.length > 0 ? referencedColumns : table.primaryKey;
    const keys = [
      table.primaryKey,
      ...[...table.uniques, ...table.indexes.filter(it => it.unique)].map(it => it.columns),
    ];
    if (!keys.some(key => columnsLabel(key.toSorted()) === columnsLabel(columns.toSorted()))) {
      throw new MigrationError(
        `Table ${tableLabel(table)} needs a unique key on ${columnsLabel(columns)}: ${tableLabel(pointer.table)} points at it.`,
      );
    }
    await checks.references(pointer.table, { ...pointer.key, referencedColumns: columns }, spare);
  }
  for (const key of table.foreignKeys)
    await checks.references(spare, key, tableKey(key.referencedTable) === tableKey(table) ? spare : undefined);
}

async function prepare(
  tables: Tables,
  { live, before }: AlterTarget,
  table: TableSnapshot,
  spare: TableName,
  fill: () => Promise<void>,
): Promise<void> {
  const { connection, dialect, catalog } = tables;
  const { ddl, alterer } = dialect;
  const place = { name: live.name, schema: live.schema ?? '' };
  if (alterer.triggersSql && (await connection.query(alterer.triggersSql, place)).length > 0)
    throw new MigrationError(`Table ${tableLabel(table)} has triggers, which a rebuild would lose. Drop them first.`);
  const checks = new RowChecks(connection, dialect);
  const isLeft = !tables.imagined && (await tables.find(spare)) !== undefined;
  if (isLeft && (await checks.count(spare)) > (await checks.count(table))) {
    throw new MigrationError(
      `${tableLabel(spare)} is left from a rebuild that stopped, and has more rows than ${tableLabel(table)}. ` +
        'Put back any rows that were moved there, and empty it.',
    );
  }
  // Unique keys come along from the start, under default names, so that rows which break one are refused in time.
  const uniques = table.uniques.map(({ columns }) => ({
    list: 'uniques' as const,
    key: { columns, name: defaultKeyName('uniques', spare.name, { columns }) },
  }));
  const draft = withKeys({ ...table, ...spare }, uniques);
  await catalog.change([ddl.dropTable(spare), ddl.createTable(draft)]);
  tables.imagine(spare, draft);
  // Here DDL commits, so dropping the copy would make it last that the callback took rows out of the old table.
  const control = (sql: string): unknown =>
    dialect.transactionalDdl || tables.imagined || connection.executeScript(sql);
  try {
    await control('START TRANSACTION');
    await alterer.lock?.(await tables.require(table));
    await fillReplacement(table.name, fill);
    await control('COMMIT');
    await alterer.continueCounter?.(connection, before, draft);
  } catch (error) {
    await control('ROLLBACK');
    // To a run that resumes, having no copy means that it has taken the table's place.
    if (!dialect.transactionalDdl && !isLeft) await connection.executeScript(ddl.dropTable(spare));
    throw error;
  }
}

async function movePointers(tables: Tables, from: TableName, to: TableName): Promise<void> {
  for (const { table: child, key } of await othersPointingAt(tables, from)) {
    const moved = { ...key, referencedTable: to };
    const list = 'foreignKeys';
    await reshape(tables, await tables.require(child), [{ kind: 'dropKey', list, name: key.name }]);
    try {
      await reshape(tables, await tables.require(child), [{ kind: 'addKey', list, key: moved }]);
    } catch (error) {
      if (!tables.dialect.transactionalDdl)
        await reshape(tables, await tables.require(child), [{ kind: 'addKey', list, key }]);
      throw error;
    }
  }
}

async function swap(tables: Tables, table: TableSnapshot, spare: TableName): Promise<boolean> {
  if (!(await tables.find(spare))) return false;
  // The keys move to the new table before the old one goes, and then follow it to its name.
  await movePointers(tables, table, spare);
  await tables.connection.executeScript(tables.dialect.ddl.dropTable(table));
  await rename(tables, await tables.require(spare), nameOnly(table), undefined);
  const named = table.uniques.flatMap(key => {
    const name = defaultKeyName('uniques', table.name, key);
    return name === key.name ? [] : { list: 'uniques' as const, from: name, to: key.name };
  });
  const target = await tables.require(table);
  if (named.length === 0) return true;
  await tables.dialect.alterer.rename(target, { after: target.before, column: undefined, keys: named });
  const uniques = table.uniques;
  tables.imagine(table, { ...target.before, uniques });
  return true;
}
