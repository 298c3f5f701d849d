import type { Dialect } from '../dialect/dialect.js';
import { describeKind, MigrationError } from '../errors/index.js';
import { checksumOf, isEdited } from './checksum.js';
import type { History, HistoryEntry } from './history.js';
import { DatabaseMigration, migrationLabel } from './migration.js';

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

  /** Those that a baseline covers without having listed them. One that listed none was made with no list at hand. */
  behindBaseline(history: History): DatabaseMigration[] {
    if (!history.all('migration').some(({ state }) => state === 'baseline')) return [];
    return this.all.filter(({ version }) => history.isApplied(version) && !history.find('migration', version));
  }

  find(version: number): DatabaseMigration | undefined {
    return this.all.find(migration => migration.version === version);
  }

  /** Those that are not what was applied as their version. Throws if any is malformed. */
  edited(history: History, dialect: Dialect): DatabaseMigration[] {
    return this.all.filter(migration => {
      const checksum = this.#checksums.get(migration) ?? checksumOf(migration, dialect);
      this.#checksums.set(migration, checksum);
      const entry = history.find('migration', migration.version);
      return entry !== undefined && isEdited(entry, migration, checksum);
    });
  }

  /** The next to apply. Throws if any is malformed, was edited after it ran, or is half rolled back. */
  next(history: History, dialect: Dialect): DatabaseMigration | undefined {
    const { reverting } = history;
    if (reverting && this.find(reverting.version)) throw new MigrationError(halfRolledBack(reverting));
    const [edited] = this.edited(history, dialect);
    if (!edited) return this.pending(history)[0];
    const { version, description } = history.find('migration', edited.version)!;
    const isAnother = (description ?? '') !== (edited.description ?? '');
    throw new MigrationError(
      `${migrationLabel(edited)} is not the one that was applied as version ${version}` +
        (isAnother
          ? `, which was ${JSON.stringify(description)}. If it is a new one, give it a new version. Otherwise put`
          : ': it has been edited. Put') +
        ' it back as it was, and make the change in a new migration. ' +
        `If this database needs nothing of the edit, accept it with "tenon migrate --accept-edit ${version}".`,
    );
  }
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
