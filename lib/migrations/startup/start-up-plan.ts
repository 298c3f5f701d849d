import type { DatabaseConnection } from '../../connection/database-connection.js';
import { SchemaDriftError } from '../../errors/index.js';
import type { DeclaredSchema, SchemaSnapshot, TableSnapshot } from '../../schema/snapshot.js';
import { findTable, managedTablesOn, namespacesOf, tableKey, tableLabel } from '../../schema/table-snapshots.js';
import { mayRead, viewChanges, type ViewSnapshot, viewsOn } from '../../schema/view-snapshots.js';
import { Catalog } from '../catalog/catalog.js';
import type { MigrationList } from '../definitions/migration-list.js';
import { type DatabaseMigration, migrationLabel } from '../definitions/migration.js';
import { recordBaseline } from '../history/baseline.js';
import type { History } from '../history/history.js';
import { mergeTask } from '../history/merged-history.js';
import { objectsOf, viewSqlLabel } from '../history/object-log.js';
import { MigrationRun } from '../runner/migration-run.js';
import { unrenamedTables, watchRenames } from '../runner/renamed-data.js';
import type { SchemaLog, Task } from '../runner/tasks.js';
import type { StepContext } from '../steps/schema-editor.js';
import { TableLookup } from '../steps/table-lookup.js';
import { createView, dropView, findView } from '../steps/view-steps.js';

/** Which tables start-up may create: any, only those of later versions in a database that has its first, or none. */
export type TableCreation = 'all' | 'later' | 'none';

/** Says what start-up has to do next, given a history. */
export class StartUpPlan {
  /** Oldest first, ending with the current version's. */
  readonly #snapshots: readonly SchemaSnapshot[];

  constructor(
    private readonly connection: DatabaseConnection,
    { current, snapshots }: DeclaredSchema,
    private readonly migrations: MigrationList,
    private readonly log: SchemaLog,
  ) {
    const earlier = snapshots.filter(snapshot => snapshot.version < current.version);
    this.#snapshots = [...earlier.toSorted((a, b) => a.version - b.version), current];
  }

  /** A root whose tables are all unmanaged needs no history of its schema. */
  get managesTables(): boolean {
    return this.#snapshots.some(snapshot => this.#managed(snapshot).length > 0 || this.#views(snapshot).length > 0);
  }

  /** `upTo` is the last version to reach. */
  next(history: History, creation: TableCreation, upTo = Infinity): Task | undefined {
    const merge = mergeTask(history, this.migrations, this.connection, this.#snapshots, this.log);
    if (merge) return merge;
    const due = this.migrations.next(history, this.connection.executor.dialect);
    const migration = due && due.version <= upTo ? due : undefined;
    const first = creation === 'all' ? this.firstTables(history, this.#snapshots[0]!) : undefined;
    if (first) return first;
    const creates = this.managesTables && (creation === 'all' || (creation === 'later' && history.schemaVersion > 0));
    const snapshot = creates ? this.#snapshots.find(({ version }) => version > history.schemaVersion) : undefined;
    const isDue = snapshot && snapshot.version <= upTo && snapshot.version < (migration?.version ?? Infinity);
    return isDue ? this.#newTables(snapshot) : migration && this.#migrate(migration);
  }

  #migrate(migration: DatabaseMigration): MigrationRun {
    const at = this.#snapshots.findIndex(({ version }) => version === migration.version);
    const [before, after] = at > 0 ? this.#snapshots.slice(at - 1).map(snapshot => this.#managed(snapshot)) : [];
    return new MigrationRun(migration, {
      watch:
        after &&
        (session => watchRenames(new TableLookup(session, undefined), before!, after, migrationLabel(migration))),
      direction: 'up',
      dialect: this.connection.executor.dialect,
      schemas: namespacesOf(this.#snapshots.flatMap(snapshot => this.#managed(snapshot))),
      onDone: () => this.log.info(`${migrationLabel(migration)} applied.`),
    });
  }

  /** Gives a database with no history the tables of a snapshot, or finishes an attempt that was cut short. */
  firstTables(history: History, snapshot: SchemaSnapshot): Task | undefined {
    const { isNew } = history;
    if (!this.managesTables || !(isNew || history.find('created')?.state === 'applying')) return undefined;
    const { version } = snapshot;
    return {
      id: 'create',
      activity: `Creating the tables of version ${version}`,
      version,
      run: async (transaction, current, dryRun) => {
        if (isNew) {
          const known = this.#snapshots.flatMap(other => this.#managed(other));
          const isEmpty = (await new Catalog(transaction).missing(known)).length === known.length;
          // Recorded first: where DDL commits, a second attempt could not tell that the database had been empty.
          await current.record({ kind: 'created', version, state: 'applying' });
          if (isEmpty && version > 1) await this.#recordBaseline(transaction, current, version);
        }
        await this.create(transaction, this.#managed(snapshot), dryRun);
        await this.createViews(transaction, this.#views(snapshot), [], dryRun);
        await current.record({ kind: 'created', version, state: 'applied' });
      },
    };
  }

  async create(
    transaction: DatabaseConnection,
    tables: readonly TableSnapshot[],
    { simulated }: StepContext = {},
  ): Promise<void> {
    const created = await new TableLookup(transaction, simulated).catalog.createMissing(
      tables.filter(table => !simulated?.get(tableKey(table))),
    );
    for (const table of created) simulated?.set(tableKey(table), table);
    if (created.length > 0)
      transaction.afterCommit(() => this.log.info(`Created ${created.map(tableLabel).join(', ')}.`));
  }

  /** Creates those of the views that are missing, and replaces the `stale` ones. Both lists are in reading order. */
  async createViews(
    transaction: DatabaseConnection,
    views: readonly ViewSnapshot[],
    stale: readonly ViewSnapshot[] = [],
    { simulated }: StepContext = {},
  ): Promise<void> {
    const tables = new TableLookup(transaction, simulated);
    for (const view of stale.toReversed()) await dropView(tables, view);
    for (const view of views) {
      if (await findView(tables, view)) continue;
      await createView(tables, view, view.view);
      transaction.afterCommit(() => this.log.info(`Created the view ${tableLabel(view)}.`));
    }
  }

  /** The views whose SQL has changed with no migration to match, and those that read them. */
  #staleViews(previous: SchemaSnapshot | undefined, snapshot: SchemaSnapshot, history: History): ViewSnapshot[] {
    const [old, wanted] = [previous ? this.#views(previous) : [], this.#views(snapshot)];
    const made = objectsOf(history, snapshot.version);
    const remade = wanted.filter(view => made.includes(viewSqlLabel(view, view.view)));
    const { dropped } = viewChanges([...old.filter(view => !findTable(remade, view)), ...remade], wanted);
    // A view that has left the model stays, as a table would, unless it reads a view that must be replaced.
    const isInTheWay = (view: ViewSnapshot): boolean =>
      dropped.some(other => findTable(wanted, other) && mayRead(view, other));
    return dropped.filter(view => findTable(wanted, view) || isInTheWay(view)).reverse();
  }

  async #recordBaseline(transaction: DatabaseConnection, history: History, baseline: number): Promise<void> {
    await recordBaseline(history, this.migrations, baseline);
    const message = `The database was empty and starts at version ${baseline}: migrations up to it are recorded as its baseline, and do not run.`;
    transaction.afterCommit(() => this.log.info(message));
  }

  #newTables(snapshot: SchemaSnapshot): Task {
    const previous = this.#snapshots[this.#snapshots.indexOf(snapshot) - 1];
    const old = new Set(previous && this.#managed(previous).map(tableKey));
    return {
      id: `tables ${snapshot.version}`,
      activity: `Creating the new tables of version ${snapshot.version}`,
      version: snapshot.version,
      run: async (transaction, history, dryRun) => {
        if (previous) await this.#checkRenamed(new TableLookup(transaction, dryRun?.simulated), previous, snapshot);
        await this.create(
          transaction,
          this.#managed(snapshot).filter(table => !old.has(tableKey(table))),
          dryRun,
        );
        const stale = this.#staleViews(previous, snapshot, history);
        await this.createViews(transaction, this.#views(snapshot), stale, dryRun);
        await history.record({ kind: 'tables', version: snapshot.version, state: 'applied' });
      },
    };
  }

  /** Refuses to create a renamed table anew, which would pass validation with its rows left under the old name. */
  async #checkRenamed(tables: TableLookup, previous: SchemaSnapshot, snapshot: SchemaSnapshot): Promise<void> {
    const hasMigration = this.migrations.find(snapshot.version) !== undefined;
    // A dry run on a server does not know what a migration's SQL has renamed.
    if (hasMigration && tables.simulated) return;
    const differences = await unrenamedTables(tables, this.#managed(previous), this.#managed(snapshot));
    if (differences.length === 0) return;
    throw new SchemaDriftError(
      `Version ${snapshot.version} renames a table, but ${hasMigration ? 'its migration did not' : 'has no migration'}:`,
      differences,
      hasMigration
        ? 'Roll that migration back and mend it, or rename the table by hand.'
        : 'Write one with "tenon migration add NAME".',
    );
  }

  #views({ tables }: SchemaSnapshot): ViewSnapshot[] {
    return viewsOn(tables, this.connection.databaseType);
  }

  #managed({ tables }: SchemaSnapshot): TableSnapshot[] {
    return managedTablesOn(tables, this.connection.databaseType);
  }
}
