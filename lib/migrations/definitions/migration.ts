import type { DatabaseType } from '../../config/database-type.js';
import type { DatabaseConnection } from '../../connection/database-connection.js';
import type { Dialect } from '../../dialect/dialect.js';
import { describeKind, knownOptions, MigrationError } from '../../errors/index.js';
import type { PerEngineSql } from '../../model/column-types/column-type.js';
import type { TableSnapshot } from '../../schema/snapshot.js';
import type { SqlParameters } from '../../sql/raw.js';
import type { SqlTemplate } from '../../sql/template.js';
import type * as Builder from '../builder/builder-parts.js';
import type { AlterTableBuilder, TableBuilder } from '../builder/table-builder.js';
import { withRealNames } from '../scripts/placed-sql.js';
import type { RebuildOptions, TableCopy } from '../steps/rebuild-table.js';
import type { StepContext } from '../steps/schema-editor.js';
import type { DatabaseSchema } from '../table-schemas/database-schema.js';
import { tableName } from '../table-schemas/options-to-snapshot.js';
import {
  type AddColumnOptions,
  type CreateIndexOptions,
  type DropColumnOptions,
  SchemaManager,
} from '../table-schemas/schema-manager.js';
import type { TableReference } from '../table-schemas/schema-options.js';

export type Direction = 'up' | 'down';

export interface StepTarget {
  readonly direction: Direction;
  readonly dialect: Dialect;
}

/** The unit in which a migration's progress is counted: one statement, or a piece of code. */
export type MigrationStep = string | ((connection: DatabaseConnection, context?: StepContext) => Promise<unknown>);

/**
 * One change to the schema or the data. Its helpers skip work that is already done, and return whether they did any.
 *
 * @example
 * class AddBio extends DatabaseMigration {
 *   readonly version = 2;
 *   readonly description = 'Add users.bio';
 *
 *   async up() {
 *     await this.addColumn({ table: 'users', column: 'bio', type: 'text' });
 *   }
 *
 *   async down() {
 *     await this.dropColumn({ table: 'users', column: 'bio' });
 *   }
 * }
 */
export abstract class DatabaseMigration {
  /** A whole number from 1 up. A timestamp such as 20260131120000 fits. */
  abstract readonly version: number;
  /** What it does. The history keeps it. */
  abstract readonly description: string;
  /** With `false` it runs outside a transaction, as `CREATE INDEX CONCURRENTLY` must, and still under the lock. */
  readonly transactional: boolean = true;
  #connection: DatabaseConnection | undefined;
  #runningManager: SchemaManager | undefined;
  // One list of migrations may be given to several databases at once, and each run needs `connection` to itself.
  #lastRun: Promise<unknown> = Promise.resolve();

  /** Makes the change. */
  abstract up(): Promise<unknown> | void;

  /** Undoes the change. */
  abstract down(): Promise<unknown> | void;

  /** While the runner has the migration, this is its transaction. */
  get connection(): DatabaseConnection {
    if (this.#connection) return this.#connection;
    throw new MigrationError(
      `${migrationLabel(this)} has no connection. Hand it to setup() or a MigrationRunner, or call setConnection().`,
    );
  }

  /** The engine that it runs on. */
  get dbType(): DatabaseType {
    return this.connection.databaseType;
  }

  /** Gives it a connection, so that `up()` and `down()` can be called by hand. Those calls leave no history. */
  setConnection(connection: DatabaseConnection): void {
    this.#connection = connection;
  }

  /**
   * Creates a table from a `DatabaseSchema`, or with the fluent builder.
   *
   * @example
   * await this.createTable('users', t => {
   *   t.id();
   *   t.text('email').notNull().unique();
   * });
   */
  createTable(schema: DatabaseSchema): Promise<boolean>;
  createTable(table: TableReference, define: (table: TableBuilder) => void): Promise<boolean>;
  async createTable(table: DatabaseSchema | TableReference, define?: (table: TableBuilder) => void): Promise<boolean> {
    if (define === undefined) return this.#manager.createTable(table as DatabaseSchema);
    return this.#manager.edit((editor, builder) =>
      editor.createTable(describeTable(builder, table as TableReference, define)),
    );
  }

  /**
   * Adds, renames, alters and drops columns and keys. It refuses a change that would alter a value.
   *
   * @example
   * await this.alterTable('users', t => {
   *   t.renameColumn('name', 'full_name');
   *   t.text('bio');
   * });
   */
  async alterTable(table: TableReference, change: (table: AlterTableBuilder) => void): Promise<boolean> {
    const name = tableName(table);
    return this.#manager.edit((editor, { AlterTableBuilder }) =>
      editor.alterTable(name, new AlterTableBuilder(name.name).collect(change)),
    );
  }

  /** The default names of its keys and indexes follow. A bare new name keeps the table in its schema. */
  async renameTable(from: TableReference, to: TableReference): Promise<boolean> {
    const name = tableName(from);
    const newName = tableName(typeof to === 'string' ? { ...name, name: to } : to);
    return this.#manager.edit(editor => editor.renameTable(name, newName));
  }

  /**
   * Replaces a table with a new one that `copy` fills. The foreign keys that point at it stay.
   *
   * @example
   * await this.rebuildTable(
   *   'prices',
   *   t => {
   *     t.id();
   *     t.integer('cents').notNull();
   *   },
   *   ({ from, to }) => this.execute(`INSERT INTO ${to} (id, cents) SELECT id, euros * 100 FROM ${from}`),
   * );
   */
  async rebuildTable(
    table: TableReference,
    define: (table: TableBuilder) => void,
    copy: (tables: TableCopy) => unknown,
    options: RebuildOptions = {},
  ): Promise<void> {
    if (typeof copy !== 'function') throw new MigrationError('rebuildTable() needs a function that copies the rows.');
    knownOptions(options, ['allowDataLoss'], 'rebuildTable()', MigrationError);
    await this.#manager.edit((editor, builder) =>
      builder.runRebuild(editor, { ...options, table: describeTable(builder, table, define), copy }),
    );
  }

  /**
   * A data step: one statement, with `@name` parameters or as a `sql` template. Gives the rows that it matched.
   *
   * @example
   * await this.execute('UPDATE users SET role = @role WHERE role IS NULL', { role: 'member' });
   */
  async execute(sql: string | SqlTemplate, parameters?: SqlParameters): Promise<number> {
    return this.#manager.edit(editor => editor.execute(sql, parameters));
  }

  /** Drops a table, if there is one. It refuses while another points at it. */
  async dropTable(table: TableReference): Promise<boolean> {
    return this.#manager.dropTable(table);
  }

  /**
   * Creates a view, or replaces the one of that name. Its SQL is for all engines or for each.
   *
   * @example
   * await this.createView('adults', 'SELECT id, name FROM users WHERE age >= 18');
   */
  async createView(view: TableReference, sql: PerEngineSql): Promise<boolean> {
    if (typeof sql !== 'string' && describeKind(sql) !== 'an object')
      throw new MigrationError(`createView() needs SQL, for all engines or for each, not ${describeKind(sql)}.`);
    return this.#manager.edit(editor => editor.createView(tableName(view), sql));
  }

  /** Drops a view, if there is one: `await this.dropView('adults')`. */
  async dropView(view: TableReference): Promise<boolean> {
    return this.#manager.edit(editor => editor.dropView(tableName(view)));
  }

  /** Whether the database has this table. */
  async tableExists(table: TableReference): Promise<boolean> {
    return this.#manager.tableExists(table);
  }

  /** Creates an index, unless it exists. */
  async createIndex(options: CreateIndexOptions): Promise<boolean> {
    return this.#manager.createIndex(options);
  }

  /** Drops an index, if there is one. */
  async dropIndex(name: string, table?: TableReference): Promise<boolean> {
    return this.#manager.dropIndex(name, table);
  }

  /** Adds a column, unless the table has one of that name. */
  async addColumn(options: AddColumnOptions): Promise<boolean> {
    return this.#manager.addColumn(options);
  }

  /** Drops a column, if there is one. */
  async dropColumn(options: DropColumnOptions): Promise<boolean> {
    return this.#manager.dropColumn(options);
  }

  /** @internal What the runner runs. */
  toSteps({ direction }: StepTarget): MigrationStep[] {
    return [(connection, context) => this.#runOn(connection, direction, context)];
  }

  /** @internal A migration with a form for each engine may need a transaction on only some of them. */
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- only such a migration needs the target
  runsInTransaction(_target: StepTarget): boolean {
    return this.transactional;
  }

  #runOn(connection: DatabaseConnection, direction: Direction, context: StepContext | undefined): Promise<unknown> {
    const run = async (): Promise<void> => {
      const previous = this.#connection;
      this.setConnection(connection);
      try {
        await SchemaManager.withinMigration(connection, context, manager => {
          this.#runningManager = manager;
          return this[direction]();
        });
      } finally {
        this.#runningManager = undefined;
        this.#connection = previous;
      }
    };
    this.#lastRun = this.#lastRun.then(run, run);
    return this.#lastRun;
  }

  get #manager(): SchemaManager {
    return this.#runningManager ?? new SchemaManager(this.connection);
  }
}

function describeTable(
  { toTable, TableBuilder }: typeof Builder,
  table: TableReference,
  define: (table: TableBuilder) => void,
): TableSnapshot {
  const name = tableName(table);
  return toTable(name, new TableBuilder(name.name).collect(define));
}

/** `Migration 2 (Add users.bio)`. */
export function migrationLabel(
  { version, description }: { version: number; description?: string | null },
  noun = 'Migration',
): string {
  return `${noun} ${version}${description ? ` (${description})` : ''}`;
}

export async function runStep(
  step: MigrationStep,
  connection: DatabaseConnection,
  context?: StepContext,
): Promise<void> {
  await (typeof step === 'string'
    ? connection.executeScript(withRealNames(step, connection))
    : step(connection, context));
}
