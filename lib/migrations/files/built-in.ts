import { describeKind, MigrationError } from '../../errors/index.js';
import { type FormerVersion, setFormerVersions, setSourceChecksum } from '../definitions/checksum.js';
import { DatabaseMigration } from '../definitions/migration.js';
import { SqlFileMigration, type SqlFiles } from './sql-file-migration.js';

/** A TypeScript file in `migrations/`. */
export interface CodeFile {
  /** The number at the start of the file's name. */
  readonly version: number;
  readonly name: string;
  /** Taken of the source, so that no build can change it. */
  readonly checksum: string;
  /** The hash of the file's text. While it matches, the stale check need not take the checksum again. */
  readonly fingerprint?: string;
  readonly exported: DatabaseMigration | (new () => DatabaseMigration);
}

/** One migration as the generated code holds it. */
export type MigrationFile = (CodeFile | SqlFiles) & {
  /** What its `Renumbered from` comments say. */
  readonly former?: readonly FormerVersion[];
};

export function migrationsFromFiles(files: readonly MigrationFile[]): DatabaseMigration[] {
  return files.map(file => {
    const migration = 'sql' in file ? new SqlFileMigration(file) : fromCode(file);
    if (file.former) setFormerVersions(migration, file.former);
    return migration;
  });
}

function fromCode({ version, name, checksum, exported }: CodeFile): DatabaseMigration {
  const isClass = typeof exported === 'function' && exported.prototype instanceof DatabaseMigration;
  const migration: unknown = isClass ? new exported() : exported;
  if (!(migration instanceof DatabaseMigration)) {
    throw new MigrationError(
      `The default export of ${name} is ${describeKind(exported)}. Export a DatabaseMigration, or a class that extends it.`,
    );
  }
  if (migration.version !== version) {
    throw new MigrationError(`${name} has version ${migration.version} inside. Make the two numbers the same.`);
  }
  setSourceChecksum(migration, checksum);
  return migration;
}

/** The migrations of the folder and of a list. One that is in both counts once. */
export function combineMigrations(
  builtIn: readonly DatabaseMigration[],
  given: readonly DatabaseMigration[] = [],
): readonly DatabaseMigration[] {
  if (describeKind(given) !== 'an array') return given;
  const isBuiltIn = (item: DatabaseMigration | undefined): boolean =>
    builtIn.some(({ version, description }) => version === item?.version && description === item.description);
  return [...given.filter(item => !isBuiltIn(item)), ...builtIn];
}
