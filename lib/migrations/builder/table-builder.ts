import { describeKind, knownOptions, MigrationError, quoteName } from '../../errors/index.js';
import { defaultKeyName } from '../../schema/key-names.js';
import type { KeyList, ListedKey, TableEdit } from '../../schema/schema-edits.js';
import { FOREIGN_KEY_OPTIONS } from '../table-schemas/option-names.js';
import { checkName, foreignKeySnapshot, knownColumns, tableName } from '../table-schemas/options-to-snapshot.js';
import type { ColumnSchema, ColumnTypeName, TableReference } from '../table-schemas/schema-options.js';
import { ColumnBuilder } from './column-builder.js';
import type { ForeignKeyOptions, KeyOptions, TableIndexOptions } from './key-options.js';

/**
 * Describes a table's columns and keys.
 *
 * @example
 * await this.createTable('users', t => {
 *   t.id();
 *   t.text('email').notNull().unique();
 *   t.timestamps();
 * });
 */
export class TableBuilder {
  readonly #entries: (TableEdit | ColumnBuilder)[] = [];

  /** @internal */
  constructor(/** @internal */ protected readonly table: string) {}

  /** An integer primary key that counts up. */
  id(name = 'id'): ColumnBuilder {
    return this.integer(name).autoIncrement().primaryKey();
  }

  /** A column of any type: a portable one, with or without its size, or the engine's own. */
  column(name: string, type: ColumnTypeName): ColumnBuilder {
    return this.#column({ name, type });
  }

  /** A 16-bit integer. */
  smallint(name: string): ColumnBuilder {
    return this.column(name, 'smallint');
  }

  /** A 32-bit integer. */
  integer(name: string): ColumnBuilder {
    return this.column(name, 'integer');
  }

  /** A 64-bit integer. */
  bigint(name: string): ColumnBuilder {
    return this.column(name, 'bigint');
  }

  /** A number of single precision. */
  float(name: string): ColumnBuilder {
    return this.column(name, 'float');
  }

  /** A number of double precision, as JavaScript's are. */
  double(name: string): ColumnBuilder {
    return this.column(name, 'double');
  }

  /** An exact number of `precision` digits, `scale` of them after the point. */
  decimal(name: string, precision?: number, scale?: number): ColumnBuilder {
    return this.#column({ name, type: 'decimal', precision, scale });
  }

  /** 255 characters unless told otherwise. */
  varchar(name: string, length?: number): ColumnBuilder {
    return this.#column({ name, type: 'varchar', length });
  }

  /** Text with no set length. */
  text(name: string): ColumnBuilder {
    return this.column(name, 'text');
  }

  /** True or false. */
  boolean(name: string): ColumnBuilder {
    return this.column(name, 'boolean');
  }

  /** `precision` is the digits of a second, 3 by default. */
  timestamp(name: string, precision?: number): ColumnBuilder {
    return this.#column({ name, type: 'timestamp', precision });
  }

  /** A calendar day with no zone. */
  date(name: string): ColumnBuilder {
    return this.column(name, 'date');
  }

  /** A time of day with no zone. */
  time(name: string): ColumnBuilder {
    return this.column(name, 'time');
  }

  /** A JSON value. */
  json(name: string): ColumnBuilder {
    return this.column(name, 'json');
  }

  /** Bytes, at most `length` of them if that is given. */
  binary(name: string, length?: number): ColumnBuilder {
    return this.#column({ name, type: 'binary', length });
  }

  /** A UUID. */
  uuid(name: string): ColumnBuilder {
    return this.column(name, 'uuid');
  }

  /** Text, or integers, that may only be one of these. */
  enum(name: string, values: readonly string[] | readonly number[]): ColumnBuilder {
    return this.column(name, typeof values?.[0] === 'number' ? 'integer' : 'text').oneOf(values);
  }

  /** `created_at` and `updated_at`, as `@CreatedAt` and `@UpdatedAt` map them. */
  timestamps(): void {
    for (const name of ['created_at', 'updated_at']) this.timestamp(name).notNull().defaultNow();
  }

  /** The nullable timestamp that `@DeletedAt` maps. */
  softDeletes(name = 'deleted_at'): ColumnBuilder {
    return this.timestamp(name);
  }

  /** Makes these columns the primary key, in this order. */
  primaryKey(columns: readonly string[]): void {
    if (this.#entries.some(part => 'kind' in part && part.kind === 'addPrimaryKey')) {
      const advice = 'For a compound one, write t.primaryKey([…]) once.';
      throw new MigrationError(`Table ${quoteName(this.table)} is given two primary keys. ${advice}`);
    }
    this.add({ kind: 'addPrimaryKey', columns: this.names(columns) });
  }

  /** Adds a unique constraint over these columns. */
  unique(columns: readonly string[], options: KeyOptions = {}): void {
    const { name } = knownOptions(options, ['name'], 'unique()', MigrationError);
    this.#key('uniques', name, { columns: this.names(columns) });
  }

  /** Adds an index over these columns, in this order. */
  index(columns: readonly string[], options: TableIndexOptions = {}): void {
    knownOptions(options, ['name', 'unique', 'where', 'types'], 'index()', MigrationError);
    const { name, unique, where, types } = options;
    this.#key('indexes', name, { columns: this.names(columns), unique, where }, types);
  }

  /** Adds a check: a SQL condition, in column names. */
  check(expression: string, options: KeyOptions = {}): void {
    const { name } = knownOptions(options, ['name'], 'check()', MigrationError);
    if (typeof expression !== 'string' || expression.trim() === '')
      throw new MigrationError(`A check of ${quoteName(this.table)} needs an expression.`);
    this.#key('checks', name, { expression });
  }

  /** Makes these columns point at those of another table, by default its `id`. */
  foreignKey(
    columns: readonly string[],
    table: TableReference,
    referencedColumns: readonly string[] = ['id'],
    options: ForeignKeyOptions = {},
  ): void {
    const { name: referencedTable, schema: referencedSchema } = tableName(table);
    const given = {
      ...knownOptions(options, FOREIGN_KEY_OPTIONS, 'A foreign key', MigrationError),
      column: columns,
      referencedTable,
      referencedSchema,
      referencedColumn: referencedColumns,
    };
    this.add({ kind: 'addKey', list: 'foreignKeys', key: foreignKeySnapshot(given, this.names(columns), this.table) });
  }

  /** @internal Lets `define` describe the table, and gives what it asked for. */
  collect(define: (table: this) => unknown): TableEdit[] {
    const subject = `Table ${quoteName(this.table)} is described by a function`;
    if (typeof define !== 'function') throw new MigrationError(`${subject}, not by ${describeKind(define)}.`);
    if (define(this) instanceof Promise) throw new MigrationError(`${subject} that is not async. Take "async" off.`);
    return this.#entries.map(part => (part instanceof ColumnBuilder ? part.toEdit() : part));
  }

  /** @internal */
  protected add(edit: TableEdit): void {
    this.#entries.push(edit);
  }

  /** @internal Whether they exist is known only once the table is. */
  protected names(columns: readonly string[]): readonly string[] {
    return knownColumns(columns, columns, this.table).map(name => checkName(name, 'A column'));
  }

  #column(column: ColumnSchema): ColumnBuilder {
    const builder = new ColumnBuilder(this, column);
    this.#entries.push(builder);
    return builder;
  }

  #key(
    list: KeyList,
    name: string | undefined,
    parts: Parameters<typeof defaultKeyName>[2] & { readonly unique?: boolean | undefined },
    types?: TableIndexOptions['types'],
  ): void {
    const key = { name: checkName(name ?? defaultKeyName(list, this.table, parts), 'A key or index'), ...parts };
    this.add({ kind: 'addKey', ...({ list, key } as ListedKey), types });
  }
}

/**
 * Changes a table, in the order written. A column is new unless it ends in `alter()`. A key is dropped by its name,
 * or by the list of its columns.
 *
 * @example
 * await this.alterTable('users', t => {
 *   t.renameColumn('name', 'full_name');
 *   t.varchar('email', 320).notNull().alter();
 *   t.text('bio');
 * });
 */
export class AlterTableBuilder extends TableBuilder {
  /** Gives a column a new name, and keeps its values. */
  renameColumn(from: string, to: string): void {
    this.add({ kind: 'renameColumn', from: checkName(from, 'A column'), to: checkName(to, 'A column') });
  }

  /** The keys, indexes and checks that hold the column go with it. */
  dropColumn(name: string): void {
    this.add({ kind: 'dropColumn', name: checkName(name, 'A column') });
  }

  /** Its column stops counting up, unless it is restated with `autoIncrement()`. */
  dropPrimaryKey(): void {
    this.add({ kind: 'dropPrimaryKey' });
  }

  /** Drops a unique constraint, by its name or by the list of its columns. */
  dropUnique(nameOrColumns: string | readonly string[]): void {
    this.#drop('uniques', nameOrColumns);
  }

  /** Drops an index, by its name or by the list of its columns. */
  dropIndex(nameOrColumns: string | readonly string[]): void {
    this.#drop('indexes', nameOrColumns);
  }

  /** Drops a foreign key, by its name or by the list of its columns. The columns stay. */
  dropForeignKey(nameOrColumns: string | readonly string[]): void {
    this.#drop('foreignKeys', nameOrColumns);
  }

  /** Drops a check by its name. */
  dropCheck(name: string): void {
    this.#drop('checks', checkName(name, 'A check'));
  }

  #drop(list: KeyList, which: string | readonly string[]): void {
    if (typeof which === 'string') return this.add({ kind: 'dropKey', list, name: which });
    const columns = this.names(which);
    this.add({ kind: 'dropKey', list, name: defaultKeyName(list, this.table, { columns }), columns });
  }
}
