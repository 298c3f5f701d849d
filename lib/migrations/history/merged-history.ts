// Brings the history of a database that has followed one branch in line with the code after a merge.
import type { DatabaseConnection } from '../../connection/database-connection.js';
import { MigrationError } from '../../errors/index.js';
import { hashesDiffer } from '../../schema/hash.js';
import type { SchemaSnapshot } from '../../schema/snapshot.js';
import { findTable, managedTablesOn, tableKey } from '../../schema/table-snapshots.js';
import { hasDescription, type MigrationList, type Renumbering } from '../definitions/migration-list.js';
import { migrationLabel } from '../definitions/migration.js';
import type { SchemaLog, Task } from '../runner/tasks.js';
import type { History } from './history.js';
import { namesInHashEntry, noteObjects, objectsOf } from './object-log.js';

/** The task that renumbers the history, if it disagrees with the code. `snapshots` end with the current one. */
export function mergeTask(
  history: History,
  migrations: MigrationList,
  connection: DatabaseConnection,
  snapshots: readonly SchemaSnapshot[] = [],
  log?: SchemaLog,
): Task | undefined {
  const moves = migrations.renumbered(history, connection.executor.dialect);
  checkUnmarked(history, migrations, moves, snapshots);
  const reopened = Math.min(...moves.map(({ entry }) => entry.version), firstMissed(history, snapshots, connection));
  if (reopened === Infinity) return undefined;
  const unfinished = moves.find(({ entry }) => entry.state === 'applying' || entry.state === 'reverting');
  if (unfinished) {
    throw new MigrationError(
      `${migrationLabel(unfinished.entry)} stopped half-way, and is now version ${unfinished.migration.version}. ` +
        'Finish it with the code from before the merge, and then come back.',
    );
  }
  const blocked = moves.find(
    ({ migration }) =>
      history.find('migration', migration.version) && !moves.some(it => it.entry.version === migration.version),
  );
  if (blocked) {
    const other = history.find('migration', blocked.migration.version)!;
    throw new MigrationError(
      `${migrationLabel(blocked.entry)} is now version ${other.version}, which this database has as ` +
        `${JSON.stringify(other.description)}. Roll that one back with the code from before the merge, or put it back.`,
    );
  }
  return {
    id: 'merge',
    activity: 'Renumbering the history',
    version: reopened,
    async run(transaction, current) {
      await renumber(current, moves);
      // These versions were another branch's, so the tables that they bring now have yet to be created.
      for (const entry of [...current.all('tables'), ...current.all('hash')])
        if (entry.version >= reopened) await current.remove(entry);
      // A baseline that covered this branch's migration does not cover the other branch's migration of that version.
      if (moves.some(({ entry }) => entry.state === 'baseline')) {
        for (const entry of [...current.all('created'), ...current.all('baseline')]) {
          if (entry.version < reopened) continue;
          await current.remove(entry);
          await current.correct(entry, { version: reopened - 1 });
        }
      }
      for (const { entry, migration } of moves) {
        const message = `${migrationLabel(migration)} was applied here as version ${entry.version}, so it does not run again.`;
        transaction.afterCommit(() => log?.info(message));
      }
    },
  };
}

/**
 * Refuses a migration that seems to have been renumbered by hand, for a branch that took its version with a snapshot
 * alone. No other migration holds that version, so nothing else would keep it from running twice.
 */
function checkUnmarked(
  history: History,
  migrations: MigrationList,
  moves: readonly Renumbering[],
  snapshots: readonly SchemaSnapshot[],
): void {
  for (const entry of history.all('migration')) {
    const stored = history.find('hash', entry.version)?.checksum;
    const now = snapshots.find(({ version }) => version === entry.version)?.hash;
    if (!stored || !now || !hashesDiffer(stored, now) || migrations.find(entry.version)) continue;
    const namesake = migrations.pending(history).find(migration => hasDescription(entry, migration));
    if (!namesake || moves.some(move => move.migration === namesake)) continue;
    throw new MigrationError(
      `${migrationLabel(namesake)} may be the one that this database has as version ${entry.version}. If so, start its ` +
        `file with the comment "Renumbered from ${entry.version}.", or roll it back with the code from before the merge. ` +
        'If not, give it another description.',
    );
  }
}

/** A copy of the history with each migration under its present version, for those who only read. */
export async function asMerged(
  history: History,
  migrations: MigrationList,
  connection: DatabaseConnection,
): Promise<History> {
  const copy = history.simulate();
  await renumber(copy, migrations.renumbered(history, connection.executor.dialect));
  return copy;
}

async function renumber(history: History, moves: readonly Renumbering[]): Promise<void> {
  const made = moves.map(({ entry }) => objectsOf(history, entry.version));
  for (const { entry } of moves) {
    await history.remove(entry);
    await history.remove({ kind: 'objects', version: entry.version });
  }
  for (const [at, { entry, migration, checksum }] of moves.entries()) {
    await history.correct(entry, { version: migration.version, checksum });
    await noteObjects(history, migration.version, made[at]!);
  }
}

/** The first version with a new table that the database never got, because it had another model under that number. */
function firstMissed(
  history: History,
  snapshots: readonly SchemaSnapshot[],
  { databaseType }: DatabaseConnection,
): number {
  const stored = history.find('hash', history.highest('hash'));
  if (!stored?.description || stored.version >= (snapshots.at(-1)?.version ?? 0)) return Infinity;
  const passed = snapshots.filter(({ version }) => version <= stored.version);
  if (passed.some(({ version, hash }) => version === stored.version && !hashesDiffer(stored.checksum ?? '', hash)))
    return Infinity;
  const had = new Set(namesInHashEntry(stored).map(tableKey));
  const missed = managedTablesOn(snapshots.at(-1)!.tables, databaseType).filter(table => !had.has(tableKey(table)));
  const first = passed.slice(1).find(({ tables }) => missed.some(table => findTable(tables, table)));
  return first?.version ?? Infinity;
}
