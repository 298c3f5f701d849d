import { DdlRenderer, isWordType } from '../../../dialect/schema-ddl.js';
import { quoteName, UnsupportedError } from '../../../errors/index.js';
import {
  type ColumnType,
  isIntegerType,
  isTextType,
  type StorageType,
} from '../../../model/column-types/column-type.js';
import type { RelationAction, TableName } from '../../../model/metadata/entity-definition.js';
import { WIDEST_DECIMAL } from '../../../model/values/decimal.js';
import { isEnumType } from '../../../schema/drift/column-drift.js';
import type { LiveColumn } from '../../../schema/drift/live-schema.js';
import type { ColumnSnapshot, IndexSnapshot, TableSnapshot } from '../../../schema/snapshot.js';
import { DEFAULT_LENGTH, isKeyColumn, sqlFor } from '../../../schema/table-snapshots.js';
import { EXACT_COLLATION } from '../sql/dialect.js';

// Each server runs the comment meant for it and skips the other, so one script serves both.
const EXACT_TEXT = `CHARACTER SET utf8mb4 /*M! COLLATE ${EXACT_COLLATION.mariadb} */ /*!80017 COLLATE ${EXACT_COLLATION.mysql} */`;
const ESCAPES: Readonly<Record<string, string>> = { '\\': '\\\\', '\n': '\\n', '\r': '\\r', '\x1a': '\\Z' };
// An index entry holds 3,072 bytes, and a character takes up to four.
const MAX_INDEXED_TEXT_LENGTH = 768;

const TYPES: Readonly<Record<ColumnType, (column: ColumnSnapshot) => string>> = {
  smallint: () => 'SMALLINT',
  integer: () => 'INT',
  bigint: () => 'BIGINT',
  float: () => 'FLOAT',
  double: () => 'DOUBLE',
  decimal: column => {
    const { precision, scale = 0 } = column.precision === undefined ? WIDEST_DECIMAL : column;
    return `DECIMAL(${precision}, ${scale})`;
  },
  varchar: ({ length = DEFAULT_LENGTH }) => `VARCHAR(${length})`,
  text: () => 'LONGTEXT',
  boolean: () => 'TINYINT(1)',
  timestamp: ({ precision = 3 }) => `DATETIME(${precision})`,
  date: () => 'DATE',
  time: () => 'TIME(6)',
  json: () => 'JSON',
  binary: ({ length }) => (length === undefined ? 'LONGBLOB' : `VARBINARY(${length})`),
  uuid: () => 'CHAR(36)',
};

function isUnbounded({ type, length, nativeEnum }: ColumnSnapshot): boolean {
  return (type === 'text' && nativeEnum === undefined) || (type === 'binary' && length === undefined);
}

export class MysqlDdl extends DdlRenderer {
  override readonly scriptPreamble = ['SET NAMES utf8mb4'];
  override readonly hasPartialIndexes = false;
  protected readonly autoIncrement = 'AUTO_INCREMENT';

  override createTable(table: TableSnapshot, extraLines?: readonly string[]): string {
    return `${super.createTable(table, extraLines)} ENGINE=InnoDB DEFAULT ${EXACT_TEXT}`;
  }

  override dropIndex(name: string, table: TableName): string {
    return `DROP INDEX ${this.name(name)} ON ${this.table(table)}`;
  }

  /** The type of a column for a table that Tenon may not have created, with a looser collation as its default. */
  exactType(column: ColumnSnapshot, table: TableSnapshot): string {
    const isText = isWordType(column) && !column.array;
    const isOwn = sqlFor(column.nativeType, this.dialect.type) !== undefined;
    return this.typeOf(column, table) + (isText && !isOwn ? ` ${EXACT_TEXT}` : '');
  }

  override isEnum(column: StorageType): boolean {
    return !column.array && super.isEnum(column);
  }

  enumType(labels: readonly (string | number)[]): string {
    const padded = labels.map(String).find(label => label.endsWith(' '));
    if (padded === undefined) return `ENUM(${labels.map(label => this.text(String(label))).join(', ')})`;
    const advice = `It would cut ${JSON.stringify(padded)}. Change that value, or take "nativeEnum" off.`;
    throw new UnsupportedError(this.dialect.name, 'enum values that end in a space', advice);
  }

  // Both ends need the same width and sign, or the same collation. Text may differ in length.
  override referencingType(column: ColumnSnapshot, table: TableSnapshot, target: LiveColumn): string | undefined {
    const { storage, nativeType, collation } = target;
    if (!storage || ![isIntegerType, isWordType].some(isKind => isKind(column) && isKind(storage))) return undefined;
    // An integer's display width is no part of its type.
    if (collation === undefined)
      return isTextType(storage) ? undefined : nativeType.toUpperCase().replace(/\(\d+\)| ZEROFILL/g, '');
    return `${isEnumType(target) ? nativeType : this.typeOf(column, table)} COLLATE ${collation}`;
  }

  override storedType(column: ColumnSnapshot, table: TableSnapshot): ColumnSnapshot {
    if (column.array || !isUnbounded(column) || !isKeyColumn(table, column.name)) return column;
    return { ...column, type: column.type === 'text' ? 'varchar' : 'binary', length: DEFAULT_LENGTH };
  }

  /** An index as a line of its table. */
  index(index: IndexSnapshot, table: TableSnapshot): string {
    const head = `${index.unique ? 'UNIQUE ' : ''}INDEX ${this.name(index.name)}`;
    return `${head} (${this.indexColumns(index, table)})${this.indexCondition(index)}`;
  }

  // DDL cannot be rolled back here, so one statement makes the whole table or none of it.
  protected override createIndexedTable(table: TableSnapshot): string[] {
    const lines = table.indexes.map(index => this.index(index, table));
    return [this.createTable(table, lines)];
  }

  protected typeName(column: ColumnSnapshot, table: TableSnapshot): string {
    if (this.isEnum(column)) return this.enumType(column.values!);
    const stored = this.storedType(column, table);
    return column.array ? 'JSON' : TYPES[stored.type](stored) + (column.unsigned ? ' UNSIGNED' : '');
  }

  protected now({ type, precision = 3 }: ColumnSnapshot): string {
    return type === 'date' ? '(CURRENT_DATE)' : `CURRENT_TIMESTAMP(${precision})`;
  }

  protected searchColumn(column: ColumnSnapshot, table: TableSnapshot): string {
    const isLong = isUnbounded(column)
      ? !isKeyColumn(table, column.name)
      : (column.length ?? 0) > MAX_INDEXED_TEXT_LENGTH;
    return this.name(column.name) + (isLong ? `(${DEFAULT_LENGTH})` : '');
  }

  // An index of all rows finds what a partial one would, but a unique one would refuse rows that it should take.
  protected override indexCondition({ name, unique, where }: IndexSnapshot): string {
    if (!unique || where === undefined) return '';
    const advice = `Take "where" or "unique" off the index ${quoteName(name)}.`;
    throw new UnsupportedError(this.dialect.name, 'partial unique indexes', advice);
  }

  // MariaDB takes no name for a check that is part of a column.
  protected override columnCheck(): undefined {
    return undefined;
  }

  protected override constraints(table: TableSnapshot): string[] {
    return [...super.constraints(table), ...table.columns.flatMap(column => this.valuesCheck(column, table) ?? [])];
  }

  protected override action(action: RelationAction): string {
    if (action !== 'setDefault') return super.action(action);
    throw new UnsupportedError(this.dialect.name, 'the foreign key action setDefault', 'Use setNull or restrict.');
  }

  // MySQL 8 takes the default of a TEXT, BLOB or JSON column only as an expression.
  override defaultOf(column: ColumnSnapshot): string | undefined {
    const sql = super.defaultOf(column);
    const isLarge = isUnbounded(column) || column.type === 'json' || column.array;
    return sql !== undefined && isLarge && column.default?.kind === 'value' ? `(${sql})` : sql;
  }

  override text(text: string): string {
    return super.text([...text].map(character => ESCAPES[character] ?? character).join(''));
  }

  protected override instant(iso: string): string {
    return this.text(iso.replace('T', ' ').slice(0, -1));
  }
}
