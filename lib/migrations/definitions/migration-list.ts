import type { Dialect } from '../../dialect/dialect.js';
import { describeKind, MigrationError } from '../../errors/index.js';
import type { History, HistoryEntry } from '../history/history.js';
import { checksumOf, formerVersion, isEdited } from './checksum.js';
import { DatabaseMigration, migrationLabel } from './migration.js';

/** A migration that this database has under another version, as after a merge of two branches. */
export interface Renumbering {
  readonly entry: HistoryEntry;
  readonly migration: DatabaseMigration;
  /** What the history is to store for it: its present checksum, unless it was also edited. */
  readonly checksum: string | null | undefined;
}

/** The `description` of a baseline whose migrations all have entries. */
export const LISTED = 'listed';

/** Migrations that have been checked, in order of version. */
export class MigrationList {
  readonly all: readonly DatabaseMigration[];
  readonly #checksums = new Map<DatabaseMigration, string>();

  constructor(migrations: readonly DatabaseMigration[] = []) {
    if (describeKind(migrations) !== 'an array') {
      throw new MigrationError(`Migrations come as an array, not as ${describeKind(migrations)}.`);
    }
    migrations.forEach(checkMigration);
    this.all = migrations.toSorted((a, b) => a.version - b.version);
    this.all.forEach((migration, index) => {
      const next = this.all[index + 1];
      if (next?.version !== migration.version) return;
      const both = `${JSON.stringify(migration.description)} and ${JSON.stringify(next.description)}`;
      throw new MigrationError(
        `Two migrations have version ${next.version}: ${both}. Give the one not yet applied a new version.`,
      );
    });
  }

  pending(history: History): DatabaseMigration[] {
    return this.all.filter(migration => !history.isApplied(migration.version));
  }

  /** The migrations below the baseline that it does not list. A baseline with no list covers them all. */
  behindBaseline(history: History): DatabaseMigration[] {
    if (!listsBaseline(history)) return [];
    return this.all.filter(({ version }) => history.isApplied(version) && !history.find('migration', version));
  }

  find(version: number): DatabaseMigration | undefined {
    return this.all.find(migration => migration.version === version);
  }

  /** The migrations that differ from what was applied as their version. Throws if any is malformed. */
  edited(history: History, dialect: Dialect): DatabaseMigration[] {
    return this.all.filter(migration => {
      const checksum = this.#checksumOf(migration, dialect);
      const entry = history.find('migration', migration.version);
      return entry !== undefined && isEdited(entry, migration, checksum);
    });
  }

  /** Finds renumbered migrations by description. The old version must be another's now, or be named in the file. */
  renumbered(history: History, dialect: Dialect): Renumbering[] {
    const isIt = (entry: HistoryEntry | undefined, migration: DatabaseMigration): boolean =>
      entry !== undefined && hasDescription(entry, migration);
    const found: Renumbering[] = [];
    for (const entry of history.all('migration')) {
      const holder = this.find(entry.version);
      const wasIt = (migration: DatabaseMigration): boolean =>
        entry.checksum === (formerVersion(migration, entry.version)?.checksum ?? this.#checksumOf(migration, dialect));
      // Two branches may also have chosen one description, and then only the checksum tells their migrations apart.
      const isAnother = holder !== undefined && isEdited(entry, holder, this.#checksumOf(holder, dialect));
      // A migration that still has its checksum has only been given a new description.
      const isProven = entry.state === 'applied' && Boolean(entry.checksum) && !isAnother;
      const isTaken = holder !== undefined && !hasDescription(entry, holder) && !isProven;
      const migration = this.all.find(other => {
        if (other === holder || !hasDescription(entry, other) || found.some(it => it.migration === other)) return false;
        if (isIt(history.find('migration', other.version), other)) return false;
        return isTaken || (isAnother && wasIt(other)) || (!holder && formerVersion(other, entry.version) !== undefined);
      });
      if (!migration) continue;
      found.push({
        entry,
        migration,
        checksum: wasIt(migration) ? this.#checksumOf(migration, dialect) : entry.checksum,
      });
    }
    return found;
  }

  /** The next to apply. Throws if any is malformed, was edited after it ran, is half rolled back, or came too late. */
  next(history: History, dialect: Dialect): DatabaseMigration | undefined {
    const { reverting } = history;
    if (reverting && this.find(reverting.version)) throw new MigrationError(halfRolledBack(reverting));
    const [edited] = this.edited(history, dialect);
    if (edited) throw new MigrationError(notAsApplied(edited, history));
    const [late] = this.behindBaseline(history);
    if (late) throw new MigrationError(behindBaseline(late, history));
    return this.pending(history)[0];
  }

  #checksumOf(migration: DatabaseMigration, dialect: Dialect): string {
    const checksum = this.#checksums.get(migration) ?? checksumOf(migration, dialect);
    this.#checksums.set(migration, checksum);
    return checksum;
  }
}

export function listsBaseline(history: History): boolean {
  const isListed = history.all('baseline').some(({ description }) => description === LISTED);
  return isListed || history.all('migration').some(({ state }) => state === 'baseline');
}

export function hasDescription(entry: HistoryEntry, { description }: DatabaseMigration): boolean {
  return (entry.description ?? '') === (description ?? '');
}

export function notAsApplied(migration: DatabaseMigration, history: History): string {
  const entry = history.find('migration', migration.version)!;
  const problem = `${migrationLabel(migration)} is not the one that was applied as version ${entry.version}`;
  return hasDescription(entry, migration)
    ? `${problem}: it has been edited. Put it back as it was, and make the change in a new migration. ` +
        `If this database needs nothing of the edit, accept it with "tenon migrate --accept-edit ${entry.version}".`
    : `${problem}, which was ${JSON.stringify(entry.description)}. If that is of another branch, merge it and give it ` +
        'a new version with "tenon migration rebase", or roll it back on its branch. If the two are one migration, ' +
        'give it its old description again.';
}

export function behindBaseline(migration: DatabaseMigration, history: History): string {
  const { version } = migration;
  return (
    `${migrationLabel(migration)} arrived after this database got its baseline at version ` +
    `${history.highest('baseline')}, and has not run. Run it with "tenon migrate --apply ${version}" or, if the database ` +
    `has its changes, record that with "tenon migrate --skip ${version}". A MigrationRunner has markPending() and markApplied().`
  );
}

export function halfRolledBack(entry: HistoryEntry): string {
  return `${migrationLabel(entry)} is half rolled back. Finish that first, with "tenon rollback" or rollbackLast().`;
}

function checkMigration(migration: DatabaseMigration, index: number): void {
  if (!(migration instanceof DatabaseMigration)) {
    const advice = typeof migration === 'function' ? ' Create it with new.' : '';
    throw new MigrationError(
      `Item ${index + 1} of the migrations is ${describeKind(migration)}, not a DatabaseMigration.${advice}`,
    );
  }
  const { version, description } = migration;
  if (!Number.isSafeInteger(version) || version < 1) {
    const got = typeof version === 'number' ? version : describeKind(version);
    throw new MigrationError(
      `The version of migration ${JSON.stringify(description)} must be a whole number from 1 to 2^53 - 1, but is ${got}.`,
    );
  }
  if (description !== undefined && typeof description !== 'string') {
    throw new MigrationError(
      `The description of migration ${version} must be a string, but is ${describeKind(description)}.`,
    );
  }
}
