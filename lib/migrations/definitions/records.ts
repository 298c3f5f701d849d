import type { History } from '../history/history.js';

/**
 * A migration or seed that a database has.
 *
 * @example
 * const applied: AppliedRecord[] = await new MigrationRunner(db.connection).getApplied();
 */
export interface AppliedRecord {
  /** Its number. */
  readonly version: number;
  /** Its description when it was recorded. */
  readonly description: string;
  /** Null for one that is part of the baseline, and never ran. */
  readonly checksum: string | null;
  /** When it was recorded. */
  readonly appliedAt: Date;
}

export function appliedRecords(history: History, kind: 'migration' | 'seed'): AppliedRecord[] {
  return history
    .all(kind)
    .filter(({ state }) => state === 'applied' || state === 'baseline')
    .map(({ version, description, checksum = null, recorded_at }) => ({
      version,
      description: description ?? '',
      checksum,
      appliedAt: new Date(recorded_at!),
    }));
}
