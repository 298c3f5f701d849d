// `rebuildTable`: a new table is filled by the user's own code, and then takes the place of the old one.
import type { DatabaseConnection } from '../../connection/database-connection.js';
import { type AlterTarget, fillReplacement, REPLACEMENT_TABLE } from '../../dialect/schema-alter.js';
import { MigrationError } from '../../errors/index.js';
import type { TableName } from '../../model/metadata/entity-definition.js';
import { defaultKeyName } from '../../schema/key-names.js';
import { keysOf, nameOnly, withKeys } from '../../schema/schema-edits.js';
import type { TableSnapshot } from '../../schema/snapshot.js';
import { tableKey, tableLabel } from '../../schema/table-snapshots.js';
import { reshape, seeingAllRows } from './alter-table.js';
import { CopyChecks } from './checks/copy-checks.js';
import { RowChecks } from './checks/row-checks.js';
import { rename, type SchemaEditor } from './schema-editor.js';
import type { IncomingKey, TableLookup } from './table-lookup.js';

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

interface Rebuild extends RebuildOptions {
  readonly table: TableSnapshot;
  readonly copy: (tables: TableCopy) => unknown;
}

export async function runRebuild(editor: SchemaEditor, given: Rebuild): Promise<void> {
  const table = editor.placement.table(given.table);
  const tempName = nameOnly({ ...table, name: REPLACEMENT_TABLE });
  const { swapper } = editor.tables.dialect.alterer;
  /** Whether a run that was cut off had swapped the tables, so that a second copy would convert the rows twice. */
  const isSwapped = async ({ connection, simulated }: TableLookup): Promise<boolean> =>
    swapper !== undefined && !simulated && swapper.recover(connection, table);
  const isFresh = await editor.unit(['fill', table], async tables => {
    if (!(await isSwapped(tables))) await rebuild(tables, { ...given, table }, tempName);
    return true;
  });
  await editor.unit(['swap', table], async tables => {
    // Release 0.1.0 swapped in this unit. A copy that it left behind lacks later writes, so the table is copied again.
    if (!isFresh && !(await isSwapped(tables)) && (await tables.find(tempName))) {
      if (!(await tables.find(table))) return swap(tables, table, tempName);
      await moveIncomingKeys(tables, tempName, nameOnly(table));
      await rebuild(tables, { ...given, table }, tempName);
    }
    if (!swapper || !(isFresh || (await isSwapped(tables)))) return true;
    const children = (await incomingKeysOf(tables, table)).map(incoming => incoming.table);
    await swapper.finish(tables.connection, table, children);
    return true;
  });
  // The keys come last, since the old table had their names. Where a swapper has added them, the step is still
  // recorded, or a run that resumes would add a key that a later step has dropped.
  const keys = keysOf(given.table).map(key => ({ kind: 'addKey', ...key }) as const);
  await editor.alterTable(nameOnly(given.table), keys);
}

async function rebuild(tables: TableLookup, replacement: Rebuild, tempName: TableName): Promise<void> {
  const { connection, dialect, catalog } = tables;
  const { ddl, alterer } = dialect;
  const target = await tables.require(replacement.table);
  const table = (await catalog.withReferencingTypes([replacement.table]))[0]!;
  const incomingKeys = await incomingKeysOf(tables, table);
  const children = incomingKeys.map(incoming => incoming.table);
  const rows = new CopyChecks(tables, table, tempName, incomingKeys);
  const copy = async (): Promise<void> => {
    await rows.beforeCopy();
    await fillReplacement(table.name, async () =>
      replacement.copy({ from: ddl.table(table), to: ddl.table(tempName), connection }),
    );
  };
  const related = [...table.foreignKeys.map(key => key.referencedTable), ...children];
  const checkRows = (): Promise<void> =>
    seeingAllRows(tables, related, () => rows.afterCopy(replacement.allowDataLoss));
  if (alterer.replace) return alterer.replace(target, table, () => copy().then(checkRows));

  const tempTable = alterer.swapper?.draft(table) ?? temporaryTableOf(table, tempName);
  await createTemporary(tables, target, tempTable);
  if (!alterer.swapper) {
    // The lock that keeps writers from the old table ends with this transaction.
    const parents = target.before.foreignKeys
      .map(key => key.referencedTable)
      .filter(name => tableKey(name) !== tableKey(table));
    await alterer.lock?.(target, [...parents, ...children]);
    await copy().then(checkRows);
    await alterer.continueCounter?.(connection, target.before, tempTable);
    await swap(tables, table, tempName);
    return catalog.change(catalog.enumTypes?.dropUnused(target.live.columns) ?? []);
  }
  try {
    await rows.checkPointedColumns(target);
    await alterer.swapper.swap(target, { table, children, copy, checkRows });
  } catch (error) {
    // If this drop fails too, the next run drops the table, and the first error is the one to report.
    await dropTemporary(tables, table, tempName).catch(() => undefined);
    throw error;
  }
  tables.simulate(tempName, null);
  tables.simulate(table, table);
}

async function incomingKeysOf(tables: TableLookup, name: TableName): Promise<IncomingKey[]> {
  return (await tables.keysPointingAt(name)).filter(({ table }) => tableKey(table) !== tableKey(name));
}

/** The temporary table. It has the unique keys from the start, under default names, so duplicates fail the copy. */
function temporaryTableOf(table: TableSnapshot, tempName: TableName): TableSnapshot {
  const uniques = table.uniques.map(({ columns }) => ({
    list: 'uniques' as const,
    key: { columns, name: defaultKeyName('uniques', tempName.name, { columns }) },
  }));
  return withKeys({ ...table, ...tempName }, uniques);
}

async function createTemporary(
  tables: TableLookup,
  { live, before }: AlterTarget,
  tempTable: TableSnapshot,
): Promise<void> {
  const { alterer, ddl } = tables.dialect;
  const { rowSecuritySql } = alterer;
  if ((await tables.triggersOf(live)).length > 0)
    throw new MigrationError(`Table ${tableLabel(before)} has triggers, which a rebuild would lose. Drop them first.`);
  if (rowSecuritySql && (await tables.connection.query(rowSecuritySql, { table: ddl.table(before) })).length > 0) {
    throw new MigrationError(
      `Table ${tableLabel(before)} has row security, which a rebuild would lose. Disable it in a step before, and set it up anew in a step after.`,
    );
  }
  if (!(await dropTemporary(tables, before, tempTable))) {
    throw new MigrationError(
      `${tableLabel(tempTable)} is left from a rebuild that stopped, and has more rows than ${tableLabel(before)}. ` +
        'Put back any rows that were moved there, and empty it.',
    );
  }
  await tables.catalog.create([tempTable]);
  tables.simulate(tempTable, tempTable);
}

/** Drops the temporary table, or returns false if it has more rows than the real one, which may have moved there. */
async function dropTemporary(tables: TableLookup, table: TableName, tempName: TableName): Promise<boolean> {
  const checks = new RowChecks(tables.connection, tables.dialect);
  const isLeft = !tables.simulated && (await tables.find(tempName)) !== undefined;
  if (isLeft && (await checks.count(tempName)) > (await checks.count(table))) return false;
  await tables.connection.executeScript(tables.dialect.ddl.dropTable(tempName));
  return true;
}

async function moveIncomingKeys(tables: TableLookup, from: TableName, to: TableName): Promise<void> {
  for (const { table: child, key } of await incomingKeysOf(tables, from)) {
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

async function swap(tables: TableLookup, table: TableSnapshot, tempName: TableName): Promise<boolean> {
  // The keys move to the new table before the old one goes, and then follow it to its name.
  await moveIncomingKeys(tables, table, tempName);
  await tables.connection.executeScript(tables.dialect.ddl.dropTable(table));
  await rename(tables, await tables.require(tempName), nameOnly(table), undefined);
  const named = table.uniques.flatMap(key => {
    const name = defaultKeyName('uniques', table.name, key);
    return name === key.name ? [] : { list: 'uniques' as const, from: name, to: key.name };
  });
  const target = await tables.require(table);
  if (named.length === 0) return true;
  await tables.dialect.alterer.rename(target, { after: target.before, column: undefined, keys: named });
  tables.simulate(table, { ...target.before, uniques: table.uniques });
  return true;
}
