import type { DatabaseConnection } from '../../connection/database-connection.js';
import type { TableName } from '../../model/metadata/entity-definition.js';
import { withoutIgnored } from '../../schema/drift/ignored.js';
import { keysOf } from '../../schema/schema-edits.js';
import type { DeclaredSchema, TableSnapshot } from '../../schema/snapshot.js';
import { findTable, managedTablesOn } from '../../schema/table-snapshots.js';
import { bareView, viewsOn } from '../../schema/view-snapshots.js';
import { Catalog } from '../catalog/catalog.js';
import { liveToSnapshot } from '../catalog/live-to-snapshot.js';
import type { MigrationList } from '../definitions/migration-list.js';
import { type DatabaseMigration, runStep } from '../definitions/migration.js';
import { recordBaseline } from '../history/baseline.js';
import type { History } from '../history/history.js';
import { hashEntry, modelTables, modelViews } from '../history/object-log.js';
import { renamesSinceLive } from '../plan/renames.js';
import { SnapshotMigration } from '../plan/snapshot-migration.js';
import { inModelTerms } from './live-model.js';

export interface PushPlan {
  readonly migration: SnapshotMigration;
  /** Pending migrations up to the model's version. Their changes are made by the push, so they can never run. */
  readonly skipped: readonly DatabaseMigration[];
  /** The history lacks this model's hash. */
  readonly storesHash: boolean;
}

/** Plans the changes from the live schema to the model. It only reads, and ignores what no model of this root made. */
export async function planPush(
  connection: DatabaseConnection,
  declared: DeclaredSchema,
  migrations: MigrationList,
  history: History,
): Promise<PushPlan> {
  const { current } = declared;
  const storesHash = history.find('hash', current.version)?.checksum !== current.hash;
  const [tables, views] = [managedTablesOn, viewsOn].map(pick => pick(current.tables, connection.databaseType));
  const to = [...tables!, ...views!];
  const from = [
    ...(await liveTables(connection, declared, tables!, history)),
    ...(await liveViews(connection, declared, storesHash ? [] : views!, history)),
  ];
  const options = { version: current.version, description: 'db push', allowDataLoss: true };
  const migration = new SnapshotMigration({ ...options, from, to, renames: renamesSinceLive(from, to) });
  migration.hasRealNames = true;
  return {
    migration,
    skipped: migrations.pending(history).filter(({ version }) => version <= current.version),
    storesHash,
  };
}

/** Must run under the migration lock. */
export async function applyPush(
  transaction: DatabaseConnection,
  { current }: DeclaredSchema,
  migrations: MigrationList,
  history: History,
  { migration, skipped }: PushPlan,
): Promise<void> {
  await history.ensureTable();
  const steps = migration.toSteps({ direction: 'up', dialect: transaction.executor.dialect });
  for (const step of steps) await runStep(step, transaction);
  if (skipped.length > 0) await recordBaseline(history, migrations, current.version);
  await history.record(hashEntry(current, transaction.databaseType));
}

/** Engines respell a view's SQL, so only the stored hash tells which are `unchanged`. The others get empty SQL. */
async function liveViews(
  connection: DatabaseConnection,
  declared: DeclaredSchema,
  unchanged: readonly TableSnapshot[],
  history: History,
): Promise<TableSnapshot[]> {
  const names = modelViews(declared, history, connection.databaseType);
  if (names.length === 0) return [];
  const listed = await new Catalog(connection).list(names);
  const found = names.filter((name, index) => {
    const live = listed.find(name);
    return live?.isView && names.findIndex(other => listed.find(other) === live) === index;
  });
  return found.reverse().map(name => findTable(unchanged, name) ?? bareView(name, ''));
}

async function liveTables(
  connection: DatabaseConnection,
  declared: DeclaredSchema,
  wanted: readonly TableSnapshot[],
  history: History,
): Promise<TableSnapshot[]> {
  const { ignore = [], snapshots, current } = declared;
  const catalog = new Catalog(connection);
  const formerNames = ({ renamedFrom = [], schema }: TableSnapshot): TableName[] =>
    renamedFrom.map(name => ({ name, schema }));
  const names = [...modelTables(declared, history, connection.databaseType), ...wanted.flatMap(formerNames)];
  const listed = await catalog.list(names);
  const found = listed.findAll(names).filter(table => !table.isView);
  const keys = [...snapshots, current].flatMap(({ tables }) => tables.flatMap(keysOf));
  const ownKeys = new Set(keys.map(({ key }) => key.name));
  return (await catalog.describe(found)).flatMap(live => {
    const isThis = (name: TableName): boolean => listed.find(name) === listed.find(live);
    const model = wanted.find(isThis) ?? wanted.find(table => !listed.find(table) && formerNames(table).some(isThis));
    if (model) return inModelTerms(withoutIgnored(live, model, ignore), model, ownKeys, catalog.dialect.drift);
    return ignore.includes(live.name) ? [] : liveToSnapshot(live);
  });
}
