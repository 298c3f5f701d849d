import type { DatabaseConnection } from '../../connection/database-connection.js';
import { SchemaDriftError } from '../../errors/index.js';
import type { DeclaredSchema } from '../../schema/snapshot.js';
import { LISTED, listsBaseline, type MigrationList } from '../definitions/migration-list.js';
import type { DatabaseMigration } from '../definitions/migration.js';
import { SchemaValidator } from '../startup/schema-validator.js';
import type { History } from './history.js';

/** Counts all migrations up to a version as applied, without running them. Some may be later than the model. */
export async function recordBaseline(
  history: History,
  migrations: MigrationList,
  baseline: number,
  modelVersion = baseline,
): Promise<void> {
  const passed = migrations.pending(history).filter(({ version }) => version <= baseline);
  await history.record({ kind: 'baseline', version: Math.min(baseline, modelVersion), state: 'applied' });
  await recordAsBaseline(history, passed);
}

export async function recordAsBaseline(history: History, migrations: readonly DatabaseMigration[]): Promise<void> {
  for (const { version, description } of migrations)
    await history.record({ kind: 'migration', version, state: 'baseline', description });
}

/** Lists the migrations under a baseline that was recorded without them, so that one which arrives later is noticed. */
export async function listBaseline(history: History, migrations: MigrationList): Promise<void> {
  const entry = history.find('baseline');
  if (!entry || listsBaseline(history)) return;
  const covered = migrations.all.filter(
    ({ version }) => history.isApplied(version) && !history.find('migration', version),
  );
  await recordAsBaseline(history, covered);
  await history.correct(entry, { description: LISTED });
}

/** Throws unless the database looks as it should at that version. A wrong baseline would skip migrations for good. */
export async function checkBaseline(
  connection: DatabaseConnection,
  declared: DeclaredSchema,
  history: History,
  baseline: number,
): Promise<void> {
  const snapshot = [...declared.snapshots, declared.current].findLast(({ version }) => version <= baseline);
  if (!snapshot) return;
  const differences = await new SchemaValidator(connection, { ...declared, current: snapshot }).differences(history);
  const breaking = differences.flatMap(difference => (difference.breaking ? difference.message : []));
  if (breaking.length === 0) return;
  throw new SchemaDriftError(
    `The database is not at version ${baseline}, so no baseline was recorded:`,
    breaking,
    'Name the version that it has. An empty database needs no baseline.',
  );
}
