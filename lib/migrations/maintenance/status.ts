import type { DatabaseConnection } from '../../connection/database-connection.js';
import type { MigrationList } from '../definitions/migration-list.js';
import type { History, HistoryEntry } from '../history/history.js';

/** `missing`: the database has it, and the code does not. `late`: it arrived after a baseline that covers it. */
type MigrationState = HistoryEntry['state'] | 'pending' | 'edited' | 'missing' | 'late';

export interface MigrationStatus {
  readonly version: number;
  readonly description: string;
  readonly state: MigrationState;
  readonly appliedAt: Date | null;
  /** Defined for a migration that stopped half-way. */
  readonly stepsDone?: number | undefined;
}

/** Every migration that the code or the database has, in order of version. */
export function migrationStatuses(
  connection: DatabaseConnection,
  history: History,
  migrations: MigrationList,
): MigrationStatus[] {
  const edited = new Set(migrations.edited(history, connection.executor.dialect).map(({ version }) => version));
  const late = new Set(migrations.behindBaseline(history).map(({ version }) => version));
  const versions = new Set([...migrations.all, ...history.all('migration')].map(({ version }) => version));
  return [...versions]
    .sort((a, b) => a - b)
    .map(version => {
      const [migration, entry] = [migrations.find(version), history.find('migration', version)];
      const isDone = entry?.state === 'applied' || entry?.state === 'baseline';
      const recorded =
        entry?.state ?? (late.has(version) ? 'late' : history.isApplied(version) ? 'baseline' : 'pending');
      return {
        version,
        description: (migration ?? entry)?.description ?? '',
        state: edited.has(version) ? 'edited' : isDone && !migration ? 'missing' : recorded,
        appliedAt: isDone ? new Date(entry.recorded_at!) : null,
        stepsDone: entry && !isDone ? (entry.progress ?? 0) : undefined,
      };
    });
}
