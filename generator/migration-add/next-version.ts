// Which version the next migration gets, and the snapshot that it starts from.
import { planMigration } from '../../lib/migrations/plan/plan-migration.js';
import { pendingRenames } from '../../lib/migrations/plan/renames.js';
import type { SchemaSnapshot, TableSnapshot } from '../../lib/schema/snapshot.js';
import { CommandError } from '../command/command-errors.js';
import type { VersionedRoot } from '../emit/root-files.js';

export interface NextVersion {
  readonly version: number;
  readonly from: SchemaSnapshot;
}

export interface KnownMigrations {
  /** The migrations in the root's folder. */
  readonly versions: readonly number[];
  /** Whether the project also defines migrations elsewhere, whose versions only running it would tell. */
  hasOthers(): boolean;
}

function stepKinds(before: readonly TableSnapshot[], after: readonly TableSnapshot[]): string[] {
  return planMigration(before, after, pendingRenames(before, after)).steps.map(({ edit }) => edit.kind);
}

/** Gives nothing for a root that has no snapshot to start from. */
export function nextVersion(root: VersionedRoot, known: KnownMigrations, wantsEmpty: boolean): NextVersion | undefined {
  const { version, snapshots, current } = root;
  const own = snapshots.find(snapshot => snapshot.version === version);
  const previous = snapshots.findLast(snapshot => snapshot.version < version);
  const highest = Math.max(0, ...known.versions);
  if (!own) {
    if (!previous || highest < version) return previous && { version, from: previous };
    throw new CommandError(
      `Version ${version} has no snapshot yet, but there is a migration ${highest} already. If that makes the model's ` +
        `changes, run "tenon generate". If not, raise "migrationVersion" to ${highest + 1} and run this again.`,
    );
  }
  if (previous && highest < version) {
    // The version was raised and generated, and may still be waiting for its migration. One that only adds tables
    // needs none, so it may be deployed, and must then stay as it is.
    const kinds = stepKinds(previous.tables, own.tables);
    const needsMigration = kinds.some(kind => kind !== 'createTable' && kind !== 'createView');
    const isUnchanged = own.hash === current.hash && stepKinds(own.tables, current.tables).length === 0;
    const isWaiting = needsMigration || (isUnchanged && (kinds.length === 0 || !wantsEmpty));
    if (isWaiting && !known.hasOthers()) return { version, from: previous };
  }
  return { version: Math.max(version, highest) + 1, from: own };
}
