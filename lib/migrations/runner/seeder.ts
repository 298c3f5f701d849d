import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { DatabaseConnection } from '../../connection/database-connection.js';
import { describeKind, knownOptions, MigrationError } from '../../errors/index.js';
import { checksumOf, isEdited, setSourceChecksum } from '../definitions/checksum.js';
import { ManualMigration } from '../definitions/migration-kinds.js';
import { type DatabaseMigration, migrationLabel } from '../definitions/migration.js';
import { type AppliedRecord, appliedRecords } from '../definitions/records.js';
import type { NumberedFile } from '../files/file-names.js';
import { History } from '../history/history.js';
import { ownerOf } from './owner.js';
import { loadRunner } from './runner.lazy.js';
import type { TaskContext } from './tasks.js';
import { checkWaits, LOCK_WAIT_OPTIONS, type LockWaitOptions } from './wait-options.js';

/**
 * The options of a `Seeder`.
 *
 * @example
 * await new Seeder(db.connection, { name: 'demo' }).run('seeds/demo');
 */
export interface SeederOptions extends LockWaitOptions {
  /** Whose history to keep: by default that of the root that owns the connection. */
  readonly name?: string | undefined;
  /** @internal Loads a file of code, where the process cannot by itself. */
  readonly load?: (file: string) => Promise<{ readonly default?: unknown; readonly checksum?: string }>;
}

/**
 * A seed file that has just run.
 *
 * @example
 * const ran: SeedInfo[] = await new Seeder(db.connection).run('seeds');
 */
export interface SeedInfo {
  /** The number at the start of the file's name. */
  readonly version: number;
  /** What the rest of its name says. */
  readonly description: string;
}

/**
 * Runs the numbered files of a folder, each once and in a transaction: `.sql` files, and modules whose default export
 * is a function of the root.
 *
 * @example
 * const ran = await new Seeder(db.connection).run(new URL('./seeds', import.meta.url));
 */
export class Seeder {
  readonly #owner: TaskContext;
  readonly #load: NonNullable<SeederOptions['load']>;

  constructor(connection: DatabaseConnection, options: SeederOptions = {}) {
    const { name, load = importFile } = knownOptions(
      options,
      ['name', 'load', ...LOCK_WAIT_OPTIONS],
      'A Seeder',
      MigrationError,
    );
    const owner = ownerOf(connection);
    this.#owner = { connection, root: name ?? owner.name, log: owner.log, waits: checkWaits(options) };
    this.#load = load;
  }

  /** Runs the seeds that have not run here, in order of number, and returns them. */
  async run(folder: string | URL): Promise<SeedInfo[]> {
    const { connection, log } = this.#owner;
    const { dialect } = connection.executor;
    const seeds = await this.#read(folder instanceof URL ? fileURLToPath(folder) : resolve(folder));
    // Worked out first, so that a malformed seed stops the run before any other has changed something.
    const checksums = new Map(seeds.map(seed => [seed, checksumOf(seed, dialect)]));
    const { MigrationRun, runTasks } = await loadRunner();
    const ran: SeedInfo[] = [];
    const history = await runTasks(this.#owner, seen => {
      const seed = seeds.find(({ version }) => seen.find('seed', version)?.state !== 'applied');
      if (!seed) return undefined;
      const onDone = (): void => {
        ran.push({ version: seed.version, description: seed.description });
        log?.info(`${migrationLabel(seed, 'Seed')} applied.`);
      };
      return new MigrationRun(seed, { kind: 'seed', direction: 'up', dialect, onDone });
    });
    for (const [seed, checksum] of checksums) {
      if (!isEdited(history.find('seed', seed.version)!, seed, checksum)) continue;
      const advice = 'Put the change in a new seed, or start again with "tenon db reset".';
      log?.warn(`${migrationLabel(seed, 'Seed')} has changed since it ran, and does not run again. ${advice}`);
    }
    return ran;
  }

  /** The seeds that have run, in the order in which they did. */
  async getApplied(): Promise<AppliedRecord[]> {
    return appliedRecords(await History.read(this.#owner.connection, this.#owner.root), 'seed');
  }

  /** @internal Throws for all that can be found wrong with a folder's seeds without running them. */
  async check(folder: string): Promise<void> {
    for (const seed of await this.#read(folder)) checksumOf(seed, this.#owner.connection.executor.dialect);
  }

  async #read(folder: string): Promise<DatabaseMigration[]> {
    const { isFolder, listFolder, readSqlFile, SqlFileMigration } = await loadRunner();
    if (!isFolder(folder)) throw new MigrationError(`There is no folder of seeds at ${folder}.`);
    const { groups, problems, unnumbered } = listFolder(folder);
    if (problems[0]) throw new MigrationError(`${join(folder, problems[0].name)}: ${problems[0].message}`);
    const stray = unnumbered.find(name => /\.sql$/i.test(name));
    if (stray)
      throw new MigrationError(`${join(folder, stray)} has no number. Give it one, or start its name with "_".`);
    const seeds: DatabaseMigration[] = [];
    for (const group of groups) {
      const [first] = group;
      const sql = group.filter(file => file.isSql).map(file => readSqlFile(folder, file));
      seeds.push(first.isSql ? new SqlFileMigration({ ...first, sql }) : await this.#fromCode(folder, first));
    }
    return seeds;
  }

  async #fromCode(folder: string, { name, version, description }: NumberedFile): Promise<DatabaseMigration> {
    const { default: run, checksum } = await this.#load(join(folder, name));
    if (typeof run !== 'function') {
      throw new MigrationError(`The default export of ${name} is ${describeKind(run)}. Export a function of the root.`);
    }
    const { root } = ownerOf(this.#owner.connection);
    const onUp = (connection: DatabaseConnection): unknown => (run as (db: object) => unknown)(root ?? { connection });
    const seed = new ManualMigration({ version, description, onUp });
    if (checksum !== undefined) setSourceChecksum(seed, checksum);
    return seed;
  }
}

async function importFile(file: string): Promise<{ default?: unknown }> {
  try {
    const loaded = (await import(/* webpackIgnore: true */ /* @vite-ignore */ pathToFileURL(file).href)) as {
      default?: { default?: unknown };
    };
    // Compiled to CommonJS, a default export arrives inside another.
    return { default: loaded.default?.default ?? loaded.default };
  } catch (cause) {
    const isTypeScript = (cause as NodeJS.ErrnoException | undefined)?.code === 'ERR_UNKNOWN_FILE_EXTENSION';
    const advice = isTypeScript ? ' Run "tenon db seed", or point the Seeder at compiled files.' : '';
    throw new MigrationError(`${file} could not be loaded: ${String(cause)}.${advice}`, { cause });
  }
}
