import { asMerged } from '../../lib/migrations/history/merged-history.js';
import { type MigrationStatus, migrationStatuses } from '../../lib/migrations/maintenance/status.js';
import { SchemaValidator } from '../../lib/migrations/startup/schema-validator.js';
import { StartUpPlan } from '../../lib/migrations/startup/start-up-plan.js';
import type { CommandContext } from '../command/command-context.js';
import type { OpenRoot } from '../project/open-root.js';
import { type ReportFlags, runReport } from './run-command.js';

interface Status {
  readonly ok: boolean;
  readonly modelVersion: number;
  readonly databaseVersion: number;
  /** The model is not what its version stood for. */
  readonly modelChanged: boolean;
  /** Start-up has yet to create the tables of a version. */
  readonly tablesPending: boolean;
  /** Nothing is pending, and yet a difference from the model would break the code. */
  readonly drifted: boolean;
  readonly migrations: readonly MigrationStatus[];
}

const STATE_LABELS = { applying: 'half applied', reverting: 'half rolled back' } as Partial<Record<string, string>>;

export function status(context: CommandContext, flags: ReportFlags): Promise<void> {
  return runReport(context, flags, findStatus, found => [
    `The ${found.database} is at version ${found.databaseVersion}, and "${found.root}" at version ${found.modelVersion}.`,
    ...table(found.migrations),
    ...verdict(found),
  ]);
}

async function findStatus(opened: OpenRoot): Promise<Status> {
  const { connection, declared, owner } = opened;
  const history = await asMerged(await opened.history(), opened.migrations, connection);
  const migrations = migrationStatuses(connection, history, opened.migrations);
  const modelVersion = declared.current.version;
  const validator = new SchemaValidator(connection, declared);
  const modelChanged = validator.hasMovedOn(history);
  const { managesTables } = new StartUpPlan(connection, declared, opened.migrations, owner.log!);
  const tablesPending = managesTables && history.schemaVersion < modelVersion;
  const isSettled = migrations.every(({ state }) => ['applied', 'baseline', 'missing'].includes(state));
  const isMigrated = isSettled && !modelChanged && !tablesPending;
  const drifted = isMigrated && (await validator.differences(history)).some(({ breaking }) => breaking);
  const ok = isMigrated && !drifted;
  // Having the new tables of a version does not put the database at it.
  const isShort = drifted && validator.lacksMigration(history) && history.version === modelVersion;
  const reached = history.simulate();
  if (isShort) await reached.remove({ kind: 'tables', version: modelVersion });
  return { ok, modelVersion, databaseVersion: reached.version, modelChanged, tablesPending, drifted, migrations };
}

function table(migrations: readonly MigrationStatus[]): string[] {
  const rows = migrations.map(({ version, state, appliedAt, description }) => [
    String(version),
    STATE_LABELS[state] ?? state,
    appliedAt?.toISOString().replace(/\.\d+/, '') ?? '',
    description,
  ]);
  const width = (column: number): number => Math.max(...rows.map(row => row[column]!.length));
  return rows.map(row => `  ${row.map((cell, column) => cell.padEnd(width(column))).join('  ')}`.trimEnd());
}

function verdict(found: Status): string[] {
  const { ok, migrations, modelChanged, tablesPending, drifted, databaseVersion, modelVersion } = found;
  const versions = (state: MigrationStatus['state']): string =>
    migrations.flatMap(migration => (migration.state === state ? migration.version : [])).join(', ');
  const [edited, applying, reverting, missing, late] = (
    ['edited', 'applying', 'reverting', 'missing', 'late'] as const
  ).map(versions);
  return [
    modelChanged && 'The model has changed, but its version has not. Run "tenon validate" to see how.',
    edited && `Not as they were applied: ${edited}. Run "tenon validate" for the way out.`,
    late && `Arrived after the baseline, and never ran: ${late}. Run "tenon migrate" with --apply N or --skip N.`,
    applying && `Half applied: ${applying}. "tenon migrate" resumes where it stopped.`,
    reverting && `Half rolled back: ${reverting}. "tenon rollback" resumes where it stopped.`,
    missing && `Applied, but not in this code: ${missing}.`,
    (versions('pending') || tablesPending) && 'Changes are pending. Run "tenon migrate".',
    drifted && 'The database does not match the model. Run "tenon validate" to see how.',
    drifted &&
      databaseVersion < modelVersion &&
      `Version ${modelVersion} has no migration. Write one with "tenon migration add NAME".`,
    ok && 'Up to date.',
  ].flatMap(line => line || []);
}
