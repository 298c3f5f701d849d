import { knownOptions, MigrationError, quoteName } from '../../errors/index.js';
import type { PerEngineSql } from '../../model/column-types/column-type.js';
import { storageOnly, type TableEdit } from '../../schema/schema-edits.js';
import { columnSnapshot, NOW_SQL, storageOf } from '../table-schemas/options-to-snapshot.js';
import type { ColumnSchema, ColumnTypeName, TableReference } from '../table-schemas/schema-options.js';
import type { ForeignKeyOptions, TableKeys } from './key-options.js';

/**
 * The options of a column's `alter()`.
 *
 * @example
 * await this.alterTable('users', t => t.text('active').alter({ from: 'boolean' }));
 */
export interface AlterColumnOptions {
  /**
   * The type that the column has had, such as `'varchar(40)'`. The database is asked if this is left out, but SQLite
   * cannot tell a boolean from an integer, nor a decimal or a timestamp from text. A column stays unsigned, or keeps
   * its enum type, unless this names that: `{ type: 'integer', unsigned: true }`.
   */
  readonly from?: ColumnTypeName | Pick<ColumnSchema, 'type' | 'nativeType' | 'unsigned' | 'nativeEnum'>;
}

/**
 * One column of the fluent builder. It is nullable until it says otherwise.
 *
 * @example
 * t.varchar('email', 120).notNull().unique();
 */
export class ColumnBuilder {
  #column: ColumnSchema;
  #backfill: unknown;
  #alter: AlterColumnOptions | undefined;

  /** @internal */
  constructor(
    private readonly table: TableKeys,
    column: ColumnSchema,
  ) {
    this.#column = column;
  }

  /** Refuses NULL. */
  notNull(): this {
    return this.#with({ nullable: false });
  }

  /** Takes NULL, as a column does by default. */
  nullable(): this {
    return this.#with({ nullable: true });
  }

  /** A constant. A string is text and never SQL. */
  default(value: unknown): this {
    return this.#with({ defaultValue: value });
  }

  /** The time of the insert, for a timestamp or a date. */
  defaultNow(): this {
    return this.defaultSql(NOW_SQL);
  }

  /** A SQL expression that the database fills in, for all engines or for each. */
  defaultSql(sql: PerEngineSql): this {
    return this.#with({ defaultSql: sql });
  }

  /** Makes it a list of its type. */
  array(): this {
    return this.#with({ array: true });
  }

  /** The only values allowed. */
  oneOf(values: readonly (string | number)[]): this {
    if (Array.isArray(values) && values.length > 0) return this.#with({ values });
    throw new MigrationError(`Column ${quoteName(this.#column.name)} needs a list with at least one allowed value.`);
  }

  /** An integer from 0 up, with twice the range: `UNSIGNED` on MySQL, and a wider type elsewhere. */
  unsigned(): this {
    return this.#with({ unsigned: true });
  }

  /**
   * Keeps its values in an enum type: on PostgreSQL the one of this name, on MySQL an `ENUM`.
   *
   * @example
   * t.enum('mood', ['calm', 'cross']).nativeEnum('mood');
   */
  nativeEnum(name: string): this {
    return this.#with({ nativeEnum: name });
  }

  /** An engine's own type, such as `vector(3)`, in place of the portable one. */
  nativeType(sql: PerEngineSql): this {
    return this.#with({ nativeType: sql });
  }

  /** The database counts it up. It is then not nullable. */
  autoIncrement(): this {
    return this.#with({ autoIncrement: true, nullable: false });
  }

  /** Makes it the whole primary key. For a compound one, use `t.primaryKey([…])`. */
  primaryKey(): this {
    this.table.primaryKey([this.#column.name]);
    return this.notNull();
  }

  /** Adds a unique constraint on it. */
  unique(): this {
    this.table.unique([this.#column.name]);
    return this;
  }

  /** Adds an index on it. */
  index(): this {
    this.table.index([this.#column.name]);
    return this;
  }

  /** Adds a check: a SQL condition, in column names. */
  check(expression: string): this {
    this.table.check(expression);
    return this;
  }

  /**
   * Makes it a foreign key.
   *
   * @example
   * t.integer('author_id').notNull().references('users', 'id', { onDelete: 'cascade' });
   */
  references(table: TableReference, column = 'id', options?: ForeignKeyOptions): this {
    this.table.foreignKey([this.#column.name], table, [column], options);
    return this;
  }

  /** What the rows that exist get in a new column. Unlike a default, it does not apply to later inserts. */
  backfill(value: unknown): this {
    this.#backfill = value;
    return this;
  }

  /** Makes the column that exists into this one. Its type, nullability, default and allowed values are all restated. */
  alter(options: AlterColumnOptions = {}): this {
    this.#alter = knownOptions(options, ['from'], 'alter()', MigrationError);
    return this;
  }

  /** @internal */
  toEdit(): TableEdit {
    const column = columnSnapshot(this.#column);
    const { name } = column;
    if (!this.#alter) {
      const filled = columnSnapshot({ ...this.#column, defaultSql: undefined, defaultValue: this.#backfill }).default;
      return { kind: 'addColumn', column, backfill: filled?.kind === 'value' ? filled.value : undefined };
    }
    if (this.#backfill !== undefined)
      throw new MigrationError(`backfill() is for a new column. Fill ${quoteName(name)} with execute() beforehand.`);
    const { from } = this.#alter;
    const old = typeof from === 'string' ? { type: from } : from;
    return { kind: 'alterColumn', column, from: old && storageOnly(storageOf({ ...old, name })) };
  }

  #with(change: Partial<ColumnSchema>): this {
    this.#column = { ...this.#column, ...change };
    return this;
  }
}
