import type { DatabaseConnection } from '../../connection/database-connection.js';
import { describeKind } from '../../errors/index.js';
import { stepsOfScript } from '../scripts/split-statements.js';
import { SchemaManager } from '../table-schemas/schema-manager.js';
import { ConfiguredMigration, type MigrationOptions } from './configured-migration.js';
import { DatabaseMigration, type Direction, type MigrationStep, type StepTarget } from './migration.js';

export type { MigrationOptions };

/**
 * The options of a `RawSqlMigration`. It needs `upSql` or `upSqlStatements`.
 *
 * @example
 * new RawSqlMigration({ version: 3, description: 'Clear sessions', upSqlStatements: ['DELETE FROM sessions'] });
 */
export interface RawSqlMigrationOptions extends MigrationOptions {
  /** One statement or several, sent as written: `@name` is not a parameter here. */
  readonly upSql?: string | undefined;
  /** What undoes it. With neither this nor `downSqlStatements`, it cannot be rolled back. */
  readonly downSql?: string | undefined;
  /** These run after `upSql`, if there are both. */
  readonly upSqlStatements?: readonly string[] | undefined;
  /** These run after `downSql`, if there are both. */
  readonly downSqlStatements?: readonly string[] | undefined;
}

/**
 * One direction of a `ManualMigration`. It may be async.
 *
 * @example
 * const addBio: MigrationCallback = (connection, schema) =>
 *   schema.addColumn({ table: 'users', column: 'bio', type: 'text' });
 */
export type MigrationCallback = (connection: DatabaseConnection, schemaManager: SchemaManager) => unknown;

/**
 * The options of a `ManualMigration`.
 *
 * @example
 * new ManualMigration({ version: 4, description: 'Drop drafts', onUp: (_, schema) => schema.dropTable('drafts') });
 */
export interface ManualMigrationOptions extends MigrationOptions {
  /** Makes the change. */
  readonly onUp: MigrationCallback;
  /** Undoes it. Without this, the migration cannot be rolled back. */
  readonly onDown?: MigrationCallback | undefined;
}

/**
 * The options of a `CompositeMigration`.
 *
 * @example
 * const options: CompositeMigrationOptions = { version: 4, description: 'Slugs', steps: [addSlug, fillSlug] };
 */
export interface CompositeMigrationOptions extends MigrationOptions {
  /** Their own versions play no part. */
  readonly steps: readonly DatabaseMigration[];
}

/**
 * A migration in SQL.
 *
 * @example
 * new RawSqlMigration({
 *   version: 2,
 *   description: 'Add users.bio',
 *   upSql: 'ALTER TABLE users ADD COLUMN bio TEXT',
 *   downSql: 'ALTER TABLE users DROP COLUMN bio',
 * });
 */
export class RawSqlMigration extends ConfiguredMigration {
  readonly #scripts: Readonly<Record<Direction, readonly string[] | undefined>>;

  constructor(options: RawSqlMigrationOptions) {
    super(options);
    this.checkOptionNames(options, ['upSql', 'downSql', 'upSqlStatements', 'downSqlStatements']);
    const gather = (sql: string | undefined, list: readonly string[] | undefined): string[] | undefined => {
      const scripts = [sql ?? [], list ?? []].flat();
      if (scripts.some(script => typeof script !== 'string')) this.refuse('takes its SQL as strings');
      return sql === undefined && list === undefined ? undefined : scripts;
    };
    const up = gather(options.upSql, options.upSqlStatements) ?? this.refuse('needs upSql or upSqlStatements');
    this.#scripts = { up, down: gather(options.downSql, options.downSqlStatements) };
  }

  /** @internal */
  override toSteps({ direction, dialect }: StepTarget): MigrationStep[] {
    const scripts = this.#scripts[direction] ?? this.refuse('cannot be rolled back: it has no downSql');
    return scripts.flatMap(script => stepsOfScript(script, dialect.syntax, problem => this.refuse(problem)));
  }
}

/**
 * A migration made of two callbacks.
 *
 * @example
 * new ManualMigration({
 *   version: 3,
 *   description: 'Lower-case addresses',
 *   onUp: connection => connection.execute('UPDATE users SET email = LOWER(email)'),
 * });
 */
export class ManualMigration extends ConfiguredMigration {
  readonly #callbacks: Readonly<Record<Direction, MigrationCallback | undefined>>;

  constructor(options: ManualMigrationOptions) {
    super(options);
    this.checkOptionNames(options, ['onUp', 'onDown']);
    if (typeof options.onUp !== 'function')
      this.refuse(`needs a function as onUp, but got ${describeKind(options.onUp)}`);
    this.#callbacks = { up: options.onUp, down: options.onDown };
  }

  /** @internal */
  override toSteps({ direction }: StepTarget): MigrationStep[] {
    const callback = this.#callbacks[direction] ?? this.refuse('cannot be rolled back: it has no onDown');
    return [
      (connection, context) =>
        SchemaManager.withinMigration(connection, context, manager => callback(connection, manager)),
    ];
  }
}

/**
 * Several migrations as one version. They run in order, and are rolled back in reverse.
 *
 * @example
 * new CompositeMigration({ version: 4, description: 'Add and fill users.slug', steps: [addSlug, fillSlug] });
 */
export class CompositeMigration extends ConfiguredMigration {
  /** Its parts, in the order of `up()`. */
  readonly steps: readonly DatabaseMigration[];

  constructor(options: CompositeMigrationOptions) {
    super(options);
    this.checkOptionNames(options, ['steps']);
    const isList =
      describeKind(options.steps) === 'an array' && options.steps.every(step => step instanceof DatabaseMigration);
    this.steps = isList ? [...options.steps] : this.refuse('needs a list of migrations as its steps');
  }

  /** @internal */
  override toSteps(target: StepTarget): MigrationStep[] {
    return (target.direction === 'up' ? this.steps : this.steps.toReversed()).flatMap(step => step.toSteps(target));
  }

  /** @internal */
  override runsInTransaction(target: StepTarget): boolean {
    return this.transactional && this.steps.every(step => step.runsInTransaction(target));
  }
}
