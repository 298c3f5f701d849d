import type { DatabaseConnection } from '../../connection/database-connection.js';
import { SchemaDriftError } from '../../errors/index.js';
import { describeChanges } from '../../schema/diff.js';
import { findDrift } from '../../schema/drift/drift.js';
import { type Difference, harmless, TableList } from '../../schema/drift/live-schema.js';
import { hashesDiffer } from '../../schema/hash.js';
import type { DeclaredSchema } from '../../schema/snapshot.js';
import { tablesOn } from '../../schema/table-snapshots.js';
import { Catalog } from '../catalog/catalog.js';
import { storeTableInfo } from '../catalog/read-table-info.js';
import { halfRolledBack, type MigrationList } from '../definitions/migration-list.js';
import { type EntryKind, type History, isUserTable } from '../history/history.js';
import { madeByMigrations, objectLabel } from '../history/object-log.js';

/** Compares a root's model with its snapshot, its stored hash and the database. It only reads. */
export class SchemaValidator {
  constructor(
    private readonly connection: DatabaseConnection,
    private readonly declared: DeclaredSchema,
  ) {}

  /** Whether the model is not what its version stood for, in its snapshot or in this database. */
  hasMovedOn(history: History): boolean {
    const { hash, version } = this.declared.current;
    const stored = history.find('hash', version)?.checksum ?? hash;
    return hashesDiffer(hash, stored) || this.#changesSinceSnapshot().length > 0;
  }

  async versionError(history: History): Promise<SchemaDriftError> {
    const { name, current } = this.declared;
    const changes = this.#changesSinceSnapshot();
    const stored = `The hash stored for version ${current.version} is ${history.find('hash', current.version)?.checksum}, and the model's is ${current.hash}`;
    const live = history.entries.length > 0 ? messages(await this.differences(history), true) : [];
    // In one list, a column that is both "added" and "missing" would read as a contradiction.
    const lines = live.map(message => `  - ${message}\n`).join('');
    const effect = lines && `The database does not match the changed model:\n${lines}`;
    const amend = changes.length > 0 ? '"tenon generate --amend" and ' : '';
    const branch =
      changes.length > 0
        ? ''
        : ' If the database has followed another branch, merge it and run "tenon migration rebase".';
    const error = new SchemaDriftError(
      `The model of "${name}" has changed, but its migrationVersion is still ${current.version}:`,
      changes.length > 0 ? changes : [stored],
      `${effect}Run "tenon migration add NAME", which raises migrationVersion to ${current.version + 1} and writes the migration. ` +
        `If version ${current.version} was never deployed, run ${amend}"tenon db push" instead.${branch}`,
    );
    return Object.assign(error, { differences: [...error.differences, ...live] });
  }

  /** Throws if a difference would break the code, and returns the others. `migrations` make the advice more exact. */
  async validate(history: History, migrations?: MigrationList): Promise<string[]> {
    const differences = await this.differences(history);
    if (!differences.some(difference => difference.breaking)) return messages(differences, false);
    const { name, current } = this.declared;
    const summary = `The database does not match the model of "${name}" at version ${current.version}:`;
    throw new SchemaDriftError(summary, messages(differences, true), this.#advice(history, migrations));
  }

  /** Whether start-up has reached the model's version with no migration for it, and validation has never passed. */
  lacksMigration(history: History): boolean {
    const has = (kind: EntryKind): boolean => history.find(kind, this.declared.current.version) !== undefined;
    return has('tables') && !has('migration') && !has('hash');
  }

  #advice(history: History, migrations: MigrationList | undefined): string {
    const { version } = this.declared.current;
    if (history.schemaVersion > version)
      return `The database is at version ${history.schemaVersion}, ahead of this code. Deploy the newer code, or roll the database back.`;
    if (history.reverting) return halfRolledBack(history.reverting);
    if (migrations?.pending(history).length) return 'Migrations are pending. Run "tenon migrate".';
    const advice =
      migrations && this.lacksMigration(history)
        ? `Version ${version} has no migration. Write one with "tenon migration add NAME".`
        : this.#migrationAdvice(history);
    return `${advice} If the database is right, change the classes instead.`;
  }

  /** A version that was raised without its migration needs that migration, not another version. */
  #migrationAdvice(history: History): string {
    const { version } = this.declared.current;
    const isTaken = history.find('migration', version) ?? history.find('hash', version);
    return isTaken || version === 1
      ? `Run "tenon migrate" if a migration is pending, or else raise migrationVersion to ${version + 1} and add a migration.`
      : `No migration of version ${version} has run. Run "tenon migrate", or "tenon migration add NAME" if there is none.`;
  }

  #changesSinceSnapshot(): string[] {
    const { current, snapshots } = this.declared;
    const frozen = snapshots.find(snapshot => snapshot.version === current.version);
    return frozen && frozen.hash !== current.hash ? describeChanges(frozen.tables, current.tables) : [];
  }

  async differences(history: History): Promise<Difference[]> {
    const catalog = new Catalog(this.connection);
    const tables = tablesOn(this.declared.current.tables, this.connection.databaseType);
    const { ignore = [] } = this.declared;
    const listed = await catalog.list(tables);
    const mapped = new Set(listed.findAll(tables));
    const described = new TableList(await catalog.describe([...mapped]));
    await storeTableInfo(this.connection.executor, tables, described);
    // In a database with several roots, a table that this one does not know is most likely another's.
    const unknown = history.isShared
      ? []
      : listed.all.filter(table => isUserTable(table, this.connection.placement) && !mapped.has(table));
    const made = madeByMigrations(history);
    return [
      ...findDrift(tables, listed, described, catalog.dialect.drift, ignore),
      ...unknown
        .filter(
          table =>
            !table.isInternal && !ignore.includes(table.name) && !made.has(objectLabel({ ...table, kind: 'table' })),
        )
        .map(table => harmless(`Table ${JSON.stringify(table.name)} is not in the model`)),
    ];
  }
}

function messages(differences: readonly Difference[], breaking: boolean): string[] {
  return differences.filter(difference => difference.breaking === breaking).map(difference => difference.message);
}
