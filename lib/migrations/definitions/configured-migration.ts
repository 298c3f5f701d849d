import { knownOptions, MigrationError } from '../../errors/index.js';
import {
  DatabaseMigration,
  type Direction,
  migrationLabel,
  type MigrationStep,
  runStep,
  type StepTarget,
} from './migration.js';

/**
 * What every migration that is built from options takes.
 *
 * @example
 * const common: MigrationOptions = { version: 5, description: 'Index posts.slug', transactional: false };
 * new RawSqlMigration({ ...common, upSql: 'CREATE INDEX CONCURRENTLY posts_slug ON posts (slug)' });
 */
export interface MigrationOptions {
  /** A whole number from 1 up. A timestamp such as 20260131120000 fits. */
  readonly version: number;
  /** What it does. The history keeps it. */
  readonly description: string;
  /** With `false` it runs outside a transaction, as `CREATE INDEX CONCURRENTLY` must. */
  readonly transactional?: boolean | undefined;
}

/** A migration that is built from options rather than by subclassing. */
export abstract class ConfiguredMigration extends DatabaseMigration {
  readonly version: number;
  readonly description: string;
  override readonly transactional: boolean;

  constructor({ version, description, transactional = true }: MigrationOptions) {
    super();
    this.transactional = transactional;
    this.version = version;
    this.description = description;
  }

  up(): Promise<void> {
    return this.#run('up');
  }

  down(): Promise<void> {
    return this.#run('down');
  }

  /** @internal */
  abstract override toSteps(target: StepTarget): MigrationStep[];

  /** @internal `own` are the options of this kind of migration. */
  protected checkOptionNames<Options extends MigrationOptions>(
    options: Options,
    own: (keyof Options & string)[],
  ): void {
    knownOptions(options, ['version', 'description', 'transactional', ...own], migrationLabel(this), MigrationError);
  }

  /** @internal */
  protected refuse(problem: string): never {
    throw new MigrationError(`${migrationLabel(this)} ${problem}.`);
  }

  async #run(direction: Direction): Promise<void> {
    const { connection } = this;
    for (const step of this.toSteps({ direction, dialect: connection.executor.dialect }))
      await runStep(step, connection);
  }
}
