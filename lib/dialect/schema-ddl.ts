import { ModelError, quoteName } from '../errors/index.js';
import { type ColumnType, isTextType, type StorageType } from '../model/column-types/column-type.js';
import { checkText } from '../model/column-types/encode.js';
import type { RelationAction, TableName } from '../model/metadata/entity-definition.js';
import { formatDecimal, parseDecimal } from '../model/values/decimal.js';
import { normalizeTime, parseInstant } from '../model/values/temporal.js';
import type { LiveColumn } from '../schema/drift/live-schema.js';
import { valuesCheckName } from '../schema/key-names.js';
import type { ListedKey } from '../schema/schema-edits.js';
import type {
  ColumnSnapshot,
  ForeignKeySnapshot,
  IndexSnapshot,
  JsonValue,
  TableSnapshot,
} from '../schema/snapshot.js';
import { creationOrder, sqlFor, tableKey } from '../schema/table-snapshots.js';
import { withoutComments } from '../sql/lexer.js';
import type { SqlRenderer } from '../sql/renderer.js';
import type { WireValue } from '../sql/statement.js';
import type { Dialect } from './dialect.js';

export const ACTION_SQL: Readonly<Record<RelationAction, string>> = {
  cascade: 'CASCADE',
  restrict: 'RESTRICT',
  setNull: 'SET NULL',
  setDefault: 'SET DEFAULT',
  noAction: 'NO ACTION',
};

/** An array column with the items of its default. */
export type ListDefault = ColumnSnapshot & { readonly items: readonly JsonValue[] };

const NUMERIC_TYPES: ReadonlySet<ColumnType> = new Set(['smallint', 'integer', 'bigint', 'float', 'double', 'decimal']);

/** Writes DDL, one statement to a string and with no semicolon. Each engine overrides what it spells differently. */
export abstract class DdlRenderer {
  /** Statements that a script needs first when a client other than Tenon runs it. */
  readonly scriptPreamble: readonly string[] = [];
  /** Whether an index can leave rows out. Where it cannot, a non-unique one holds them all. */
  readonly hasPartialIndexes: boolean = true;
  /** Whether a foreign key may name a table that does not exist yet. */
  protected readonly allowsForwardReferences: boolean = false;
  protected abstract readonly autoIncrement: string;
  readonly #renderer: SqlRenderer;

  constructor(protected readonly dialect: Dialect) {
    this.#renderer = dialect.renderer();
  }

  protected abstract typeName(column: ColumnSnapshot, table: TableSnapshot): string;

  protected abstract now(column: ColumnSnapshot): string;

  name(name: string): string {
    return this.#renderer.identifier(name);
  }

  table(table: TableName): string {
    return this.#renderer.table(table);
  }

  /** The query, cut to its first rows. */
  firstRows(query: string, count: number): string {
    return query + this.#renderer.limit(count);
  }

  /** The tables with their indexes, in an order that works. Foreign keys that close a cycle are added last. */
  createTables(tables: readonly TableSnapshot[]): string[] {
    const waiting = new Set(this.allowsForwardReferences ? [] : tables.map(tableKey));
    const closing: string[] = [];
    const statements = creationOrder(tables).flatMap(table => {
      waiting.delete(tableKey(table));
      const early = table.foreignKeys.filter(key => waiting.has(tableKey(key.referencedTable)));
      closing.push(...early.map(key => `ALTER TABLE ${this.table(table)} ADD ${this.foreignKey(key)}`));
      return this.createIndexedTable({ ...table, foreignKeys: table.foreignKeys.filter(key => !early.includes(key)) });
    });
    return [...statements, ...closing];
  }

  /** What makes the named types that these tables need, in a database that has none of them. */
  createTypes?(tables: readonly TableSnapshot[]): string[];

  /** The type that a column must have to point at `target`, if the engine does not take its own. */
  referencingType?(column: ColumnSnapshot, table: TableSnapshot, target: LiveColumn): string | undefined;

  /** Whether the column gets an enum type, which then needs no check. */
  isEnum({ nativeEnum, nativeType, values }: StorageType): boolean {
    return nativeEnum !== undefined && values !== undefined && sqlFor(nativeType, this.dialect.type) === undefined;
  }

  createNamespace(schema: string): string {
    return `CREATE SCHEMA IF NOT EXISTS ${this.name(schema)}`;
  }

  /** The table with its keys and checks, but not its indexes. */
  createTable(table: TableSnapshot, extraLines: readonly string[] = []): string {
    const lines = [
      ...table.columns.map(column => this.column(column, table)),
      ...this.constraints(table),
      ...extraLines,
    ];
    return `CREATE TABLE ${this.table(table)} (\n  ${lines.join(',\n  ')}\n)`;
  }

  dropTable(table: TableName): string {
    return `DROP TABLE IF EXISTS ${this.table(table)}`;
  }

  createIndex(index: IndexSnapshot, table: TableSnapshot): string {
    const target = `${this.name(index.name)} ON ${this.table(table)} (${this.indexColumns(index, table)})`;
    const condition = this.indexCondition(index);
    return `CREATE ${index.unique ? 'UNIQUE ' : ''}INDEX ${target}${condition}`;
  }

  dropIndex(name: string, table: TableName): string {
    return `DROP INDEX ${this.table({ name, schema: table.schema })}`;
  }

  /** The column's type as DDL spells it. */
  typeOf(column: ColumnSnapshot, table: TableSnapshot): string {
    return sqlFor(column.nativeType, this.dialect.type) ?? this.typeName(column, table);
  }

  /** The portable type that the column really gets, which an engine may bound. */
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- only such an engine needs the table
  storedType(column: ColumnSnapshot, _table: TableSnapshot): ColumnSnapshot {
    return column;
  }

  constraint({ list, key }: Exclude<ListedKey, { list: 'indexes' }>): string {
    if (list === 'foreignKeys') return this.foreignKey(key);
    const rule =
      list === 'uniques' ? `UNIQUE (${this.names(key.columns)})` : `CHECK (${this.expression(key.expression)})`;
    return `CONSTRAINT ${this.name(key.name)} ${rule}`;
  }

  protected createIndexedTable(table: TableSnapshot): string[] {
    return [this.createTable(table), ...table.indexes.map(index => this.createIndex(index, table))];
  }

  column(column: ColumnSnapshot, table: TableSnapshot): string {
    const fallback = this.defaultOf(column);
    const words = [
      this.name(column.name),
      this.typeOf(column, table),
      !column.nullable && 'NOT NULL',
      column.autoIncrement ? this.autoIncrement : fallback !== undefined && `DEFAULT ${fallback}`,
      this.columnCheck(column, table),
    ];
    return words.filter(Boolean).join(' ');
  }

  /** A check that is part of its column goes away with it, even on SQLite. */
  protected columnCheck(column: ColumnSnapshot, table: TableSnapshot): string | undefined {
    return this.valuesCheck(column, table);
  }

  valuesCheck(column: ColumnSnapshot, table: TableSnapshot): string | undefined {
    if (!column.values?.length || column.array || this.isEnum(column)) return undefined;
    const values = column.values.map(value => this.scalar(value, column)).join(', ');
    const name = this.name(valuesCheckName(table.name, column.name));
    return `CONSTRAINT ${name} CHECK (${this.name(column.name)} IN (${values}))`;
  }

  protected constraints(table: TableSnapshot): string[] {
    return [
      ...this.primaryKey(table),
      ...table.uniques.map(key => this.constraint({ list: 'uniques', key })),
      ...table.foreignKeys.map(key => this.foreignKey(key)),
      ...table.checks.map(key => this.constraint({ list: 'checks', key })),
    ];
  }

  primaryKey({ primaryKey }: TableSnapshot): string[] {
    return primaryKey.length > 0 ? [`PRIMARY KEY (${this.names(primaryKey)})`] : [];
  }

  protected foreignKey(key: ForeignKeySnapshot): string {
    const action = (event: string, action: RelationAction): string =>
      action === 'noAction' ? '' : ` ON ${event} ${this.action(action)}`;
    const target = `${this.table(key.referencedTable)} (${this.names(key.referencedColumns)})`;
    const actions = action('DELETE', key.onDelete) + action('UPDATE', key.onUpdate);
    return `CONSTRAINT ${this.name(key.name)} FOREIGN KEY (${this.names(key.columns)}) REFERENCES ${target}${actions}`;
  }

  protected action(action: RelationAction): string {
    return ACTION_SQL[action];
  }

  protected indexColumns(index: IndexSnapshot, table: TableSnapshot): string {
    const parts = index.columns.map(name => {
      const column = table.columns.find(candidate => candidate.name === name);
      return column && !index.unique ? this.searchColumn(column, table) : this.name(name);
    });
    return parts.join(', ');
  }

  /** A column of a non-unique index, in the form in which queries search and sort it. */
  protected abstract searchColumn(column: ColumnSnapshot, table: TableSnapshot): string;

  protected indexCondition({ where }: IndexSnapshot): string {
    return where === undefined ? '' : ` WHERE ${this.expression(where)}`;
  }

  names(names: readonly string[]): string {
    return names.map(name => this.name(name)).join(', ');
  }

  /** The user's SQL without its comments, since one at its end would swallow what follows. */
  expression(sql: string): string {
    return withoutComments(sql, this.dialect.syntax).trim();
  }

  /** A bound value as SQL, for a script that has no parameters. */
  literal(value: WireValue): string {
    if (value === null || typeof value === 'boolean') return String(value).toUpperCase();
    if (typeof value === 'string') return this.text(value);
    // After a minus sign, another would start a comment.
    if (typeof value !== 'object') return value < 0 ? `(${value})` : String(value);
    // Only an engine with native arrays binds lists, and it overrides this method.
    const hex = Buffer.from(value as Uint8Array).toString('hex');
    return this.defaultOf({ name: '', type: 'binary', nullable: false, default: { kind: 'value', value: hex } })!;
  }

  defaultOf(column: ColumnSnapshot): string | undefined {
    const fallback = column.default;
    if (fallback === undefined) return undefined;
    if (fallback.kind === 'now') return this.now(column);
    if (fallback.kind === 'sql') {
      const sql = sqlFor(fallback.sql, this.dialect.type);
      return sql === undefined ? undefined : `(${this.expression(sql)})`;
    }
    const { value } = fallback;
    if (value === null && (column.nullable || column.type !== 'json')) return undefined;
    if (!column.array) return this.scalar(value, column);
    return Array.isArray(value) ? this.list({ ...column, items: value as JsonValue[] }) : unfit(column);
  }

  protected list({ items }: ListDefault): string {
    return this.text(JSON.stringify(items));
  }

  protected scalar(value: JsonValue, column: ColumnSnapshot): string {
    const { type } = column;
    if (type === 'json') return this.text(JSON.stringify(value));
    if (value === null) return 'NULL';
    if (typeof value === 'object') return unfit(column);
    if (type === 'boolean') return value === true || value === false ? this.boolean(value) : unfit(column);
    const text = String(value);
    if (NUMERIC_TYPES.has(type)) {
      const number = parseDecimal(value) ?? unfit(column);
      if (type === 'decimal') return this.decimal(formatDecimal(number, column.scale));
      return typeof value === 'number' ? text : formatDecimal(number);
    }
    if (type === 'binary') return /^([\da-f]{2})*$/i.test(text) ? this.bytes(text) : unfit(column);
    if (type === 'timestamp') return this.instant((parseInstant(text) ?? unfit(column)).toISOString());
    if (type === 'date') return this.text((parseInstant(text) ?? unfit(column)).toISOString().slice(0, 10));
    if (type === 'time') return this.text(normalizeTime(text) ?? unfit(column));
    return this.text(checkText(type === 'uuid' ? text.toLowerCase() : text, `Column ${quoteName(column.name)}`));
  }

  text(text: string): string {
    return `'${text.replaceAll("'", "''")}'`;
  }

  protected boolean(value: boolean): string {
    return value ? '1' : '0';
  }

  protected decimal(digits: string): string {
    return digits;
  }

  protected bytes(hex: string): string {
    return `X'${hex}'`;
  }

  protected instant(iso: string): string {
    return this.text(iso);
  }
}

/** Whether the values are words, which every engine can keep in a column of text. */
export function isWordType(type: StorageType): boolean {
  return isTextType(type) || type.type === 'uuid';
}

function unfit({ name, type, array }: StorageType & { readonly name: string }): never {
  throw new ModelError(`The default of column ${quoteName(name)} does not fit its type, ${type}${array ? '[]' : ''}.`);
}
