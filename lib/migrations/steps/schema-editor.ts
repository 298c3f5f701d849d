// The schema changes that a migration can make. To add one, write it here or in a file beside this, and give it a method
// on `DatabaseMigration`, or on `AlterTableBuilder` if it changes a table.
import type { DatabaseConnection } from '../../connection/database-connection.js';
import type { AlterTarget, EnumLog, Rename } from '../../dialect/schema-alter.js';
import { MigrationError, quoteName } from '../../errors/index.js';
import type { PerEngineSql } from '../../model/column-types/column-type.js';
import type { TableName } from '../../model/metadata/entity-definition.js';
import { valuesCheckName } from '../../schema/key-names.js';
import type { Placement } from '../../schema/placement.js';
import { afterRenaming } from '../../schema/renaming.js';
import { keysOf, nameOnly, type TableEdit } from '../../schema/schema-edits.js';
import type { TableSnapshot } from '../../schema/snapshot.js';
import { tableKey, tableLabel } from '../../schema/table-snapshots.js';
import { tokenize } from '../../sql/lexer.js';
import type { SqlParameters } from '../../sql/raw.js';
import { SqlTemplate } from '../../sql/template.js';
import { ChangeProgress, type ProgressStore } from '../resume/change-progress.js';
import { reshape } from './alter-table.js';
import { adoptTable, checkAdditions } from './checks/already-done.js';
import { checkTriggers } from './checks/trigger-check.js';
import { toBatches } from './edit-batches.js';
import { EditResolver } from './edit-resolver.js';
import { asksForKeysOff, atomically } from './foreign-keys-off.js';
import { type SimulatedTables, TableLookup } from './table-lookup.js';
import { createView, dropView } from './view-steps.js';

/** What the runner tells a migration's code about the run. */
export interface StepContext {
  /** Defined where a failure does not roll back the earlier steps. */
  readonly progress?: ProgressStore | undefined;
  /** Defined in a dry run that records statements and does not run them. */
  readonly simulated?: SimulatedTables | undefined;
  /** Called for each view that is created, so that start-up need not create it again. */
  readonly madeView?: ((name: TableName, sql: PerEngineSql) => Promise<void>) | undefined;
}

/** The enum types that a dry run has scripted. It spans several migrations, each with an editor of its own. */
const SCRIPTED_ENUMS = new WeakMap<SimulatedTables, Map<string, string[]>>();

/**
 * Carries out schema edits on one connection. Each skips work that is done, and gives whether it did any.
 * It takes the model's table names, while `tables` has the real ones, with prefix and schema.
 */
export class SchemaEditor {
  readonly #progress: ChangeProgress;
  readonly #enumLog: EnumLog;
  #running = 0;
  #keysOffRequest: Error | undefined;

  constructor(
    private readonly connection: DatabaseConnection,
    private readonly context: StepContext = {},
    readonly placement: Placement = connection.placement,
  ) {
    this.#progress = new ChangeProgress(context.progress);
    const { simulated } = context;
    if (simulated && !SCRIPTED_ENUMS.has(simulated)) SCRIPTED_ENUMS.set(simulated, new Map());
    this.#enumLog = { uncommitted: new Map(), scripted: simulated && SCRIPTED_ENUMS.get(simulated) };
  }

  /** The tables as the edits so far have left them, in a dry run too. */
  get tables(): TableLookup {
    return new TableLookup(this.connection, this.context.simulated, this.#enumLog);
  }

  /** Runs a migration's code. It throws if the code swallowed a `KeysMustBeOff`, or left a step running. */
  async watch(code: () => unknown): Promise<void> {
    try {
      await code();
    } catch (error) {
      throw this.#keysOffRequest ?? error;
    }
    if (this.#keysOffRequest) throw this.#keysOffRequest;
    if (this.#running > 0) throw new MigrationError('A step was still running at the end. Add "await" to it.');
  }

  /** Makes one change, atomically where the engine can. A resumed run skips it, and knows it by `content`. */
  async unit(content: unknown, work: (tables: TableLookup) => Promise<boolean>): Promise<boolean> {
    const { simulated } = this.context;
    const run = (connection: DatabaseConnection): Promise<boolean> =>
      work(new TableLookup(connection, simulated, this.#enumLog));
    const change = (): Promise<boolean> => (simulated ? run(this.connection) : atomically(this.connection, run));
    const hasChanged = await this.#track(this.#progress.change(content, change));
    if (!this.connection.executor.inTransaction) this.#enumLog.uncommitted.clear();
    return hasChanged ?? false;
  }

  execute(sql: string | SqlTemplate, parameters: SqlParameters | undefined): Promise<number> {
    const text = sql instanceof SqlTemplate ? sql.texts.join('?') : String(sql);
    const send = async (): Promise<number> => {
      if (this.#enumLog.uncommitted.size > 0) await this.#makeLabelsUsable(text, sql, parameters);
      return this.connection.execute(sql, parameters);
    };
    return this.#track(this.#progress.statement(text, send));
  }

  async #makeLabelsUsable(text: string, sql: string | SqlTemplate, parameters: SqlParameters = {}): Promise<void> {
    const { catalog } = this.tables;
    const values: unknown[] = Object.values(sql instanceof SqlTemplate ? sql.values : parameters);
    const strings = tokenize(text, this.connection.executor.dialect.syntax).filter(
      token => token.kind === 'quoted' && !token.text.startsWith('"'),
    );
    const mentioned = [
      ...strings.map(token => token.text),
      ...values.flat().filter(value => typeof value === 'string'),
    ].join();
    await catalog.change((await catalog.enumTypes?.makeUsable(mentioned)) ?? []);
  }

  async #track<T>(work: Promise<T>): Promise<T> {
    this.#running++;
    try {
      return await work;
    } catch (error) {
      if (asksForKeysOff(error)) this.#keysOffRequest = error as Error;
      throw error;
    } finally {
      this.#running--;
    }
  }

  createTable(given: TableSnapshot): Promise<boolean> {
    const table = this.placement.table(given);
    return this.unit(['create', table], async tables => (await createTables(tables, [table])).length > 0);
  }

  /** Refuses to drop a table that another points at. */
  dropTable(given: TableName): Promise<boolean> {
    const name = this.placement.name(given);
    return this.unit(['drop', name], async tables => {
      const target = await tables.find(name);
      if (!target) return false;
      // The other engines refuse by themselves. SQLite would delete or orphan the rows that point at the table.
      if (tables.dialect.foreignKeySwitch) {
        const child = (await tables.keysPointingAt(name)).find(({ table }) => table.name !== target.before.name);
        if (child) {
          throw new MigrationError(
            `Table ${tableLabel(name)} cannot be dropped while ${tableLabel(child.table)} points at it. Drop that first.`,
          );
        }
        if (target.before.foreignKeys.some(key => key.onDelete === 'restrict'))
          await target.beforeRebuild(name.name, false);
      }
      const types = tables.catalog.enumTypes?.dropUnused(target.live.columns) ?? [];
      await tables.catalog.change([tables.dialect.ddl.dropTable(name), ...types]);
      tables.simulate(name, null);
      return true;
    });
  }

  async createView(given: TableName, written: PerEngineSql): Promise<boolean> {
    const [name, sql] = [this.placement.name(given), this.placement.viewSql(written)];
    const isNew = await this.unit(['create view', name, sql], tables => createView(tables, name, sql));
    await this.#track(Promise.resolve(this.context.madeView?.(name, sql)));
    return isNew;
  }

  dropView(given: TableName): Promise<boolean> {
    const name = this.placement.name(given);
    return this.unit(['drop view', name], tables => dropView(tables, name));
  }

  renameTable(from: TableName, newName: TableName): Promise<boolean> {
    const [name, to] = [this.placement.name(from), this.placement.name(newName)];
    return this.unit(['rename', name, to], async tables => {
      const [source, namesake] = [await tables.find(name), await tables.find(to)];
      if (!source && namesake) return false;
      const target = await tables.require(name);
      if (namesake && tableKey(namesake.live) !== tableKey(target.live))
        throw new MigrationError(`Table ${tableLabel(name)} cannot be renamed: ${tableLabel(to)} exists already.`);
      await tables.catalog.change(await tables.catalog.namespaceStatements([to]));
      return rename(tables, target, to, undefined);
    });
  }

  async alterTable(given: TableName, edits: readonly TableEdit[]): Promise<boolean> {
    const name = this.placement.name(given);
    const backfilled = edits.flatMap(edit =>
      edit.kind === 'addColumn' && edit.backfill !== undefined ? edit.column : [],
    );
    let hasChanged = false;
    for (const batch of toBatches(edits)) {
      const isNew = await this.unit(['alter', name, batch], async tables => {
        const target = await tables.require(name);
        if ('kind' in batch) return renameColumn(tables, target, batch);
        const placed = batch.map(edit => this.placement.edit(target.before, edit));
        await checkAdditions(new EditResolver(tables, target), placed, backfilled);
        return reshape(tables, target, placed);
      });
      hasChanged ||= isNew;
    }
    return hasChanged;
  }
}

/** Creates those of the tables that are missing, and gives them. Any other must be as described, but for its indexes. */
export async function createTables(tables: TableLookup, wanted: readonly TableSnapshot[]): Promise<TableSnapshot[]> {
  const missing: TableSnapshot[] = [];
  for (const table of wanted) {
    const target = await tables.find(table);
    if (target) await reshape(tables, target, await adoptTable(new EditResolver(tables, target), table));
    else missing.push(table);
  }
  await tables.catalog.create(missing);
  for (const table of missing) tables.simulate(table, table);
  return missing;
}

async function renameColumn(
  tables: TableLookup,
  target: AlterTarget,
  { from, to }: { from: string; to: string },
): Promise<boolean> {
  const resolver = new EditResolver(tables, target);
  const namesake = resolver.find(to);
  if (namesake && !resolver.find(from)) return false;
  const column = resolver.require(from);
  if (column.name === to) return false;
  if (namesake && namesake !== column) {
    throw new MigrationError(
      `Column ${quoteName(from)} cannot be renamed: ${tableLabel(target.before)} has a ${quoteName(to)} already.`,
    );
  }
  await checkTriggers(tables, target, column.name, to);
  return rename(tables, target, nameOnly(target.before), { from: column.name, to });
}

export async function rename(
  tables: TableLookup,
  target: AlterTarget,
  to: TableName,
  column: Rename['column'],
): Promise<boolean> {
  const { before } = target;
  const after = afterRenaming(before, { table: nameOnly(before), to, column });
  const renamed = keysOf(after);
  const keys = [
    ...keysOf(before).map(({ list, key }, index) => ({ list, from: key.name, to: renamed[index]!.key.name })),
    ...before.columns.map(({ name }, index) => ({
      list: 'checks' as const,
      from: valuesCheckName(before.name, name),
      to: valuesCheckName(after.name, after.columns[index]!.name),
    })),
  ];
  await tables.dialect.alterer.rename(target, { after, column, keys: keys.filter(key => key.from !== key.to) });
  tables.simulate(before, null);
  tables.simulate(after, after);
  return true;
}
