import type { DatabaseType } from '../../config/database-type.js';
import { schemaDialect } from '../../databases/engines.js';
import type { ColumnSnapshot, TableSnapshot } from '../../schema/snapshot.js';
import { NOW_SQL, tableSnapshot } from './options-to-snapshot.js';
import type {
  CheckConstraint,
  ColumnSchema,
  DatabaseSchemaOptions,
  ForeignKey,
  IndexSchema,
  UniqueConstraint,
} from './schema-options.js';

/**
 * One table, for every engine. Bad input throws `MigrationError` at once.
 *
 * @example
 * const tags = new DatabaseSchema({
 *   tableName: 'tags',
 *   columns: [
 *     { name: 'id', type: 'integer', primaryKey: true, autoIncrement: true },
 *     { name: 'label', type: 'varchar', length: 40, nullable: false, unique: true },
 *   ],
 * });
 * tags.toAllSql('postgresql');
 */
export class DatabaseSchema {
  /** The table's name. */
  readonly tableName: string;
  /** The PostgreSQL schema or MySQL database that holds it, unless that is the default one. */
  readonly schema: string | undefined;
  /** Its columns, in order. */
  readonly columns: readonly ColumnSchema[];
  /** The columns of its primary key, in order. */
  readonly primaryKeyColumns: readonly string[];
  /** The keys by which it points at other tables. */
  readonly foreignKeys: readonly ForeignKey[];
  /** Its indexes, without those behind the primary key and the unique constraints. */
  readonly indexes: readonly IndexSchema[];
  /** Its unique constraints, those of single columns too. */
  readonly uniqueConstraints: readonly UniqueConstraint[];
  /** Its checks, without those behind a column's `values`. */
  readonly checkConstraints: readonly CheckConstraint[];
  readonly #table: TableSnapshot;

  constructor(options: DatabaseSchemaOptions) {
    const table = options instanceof Checked ? options.table : tableSnapshot(options);
    this.#table = table;
    this.tableName = table.name;
    this.schema = table.schema;
    this.columns = table.columns.map(column => columnSchema(column, table));
    this.primaryKeyColumns = table.primaryKey;
    this.foreignKeys = table.foreignKeys.map(({ columns, referencedTable, referencedColumns, ...rest }) => ({
      ...rest,
      column: columns.length === 1 ? columns[0]! : columns,
      referencedTable: referencedTable.name,
      ...(referencedTable.schema !== undefined && { referencedSchema: referencedTable.schema }),
      referencedColumn: referencedColumns.length === 1 ? referencedColumns[0]! : referencedColumns,
    }));
    this.indexes = table.indexes.map(index => withoutUndefined({ ...index, unique: index.unique ?? false }));
    this.uniqueConstraints = table.uniques;
    this.checkConstraints = table.checks;
  }

  /** The table of a snapshot file or of generated code. */
  static fromSnapshot(table: TableSnapshot): DatabaseSchema {
    return new DatabaseSchema(new Checked(table));
  }

  /** @internal The table as a snapshot file holds it. */
  toSnapshot(): TableSnapshot {
    return this.#table;
  }

  /** `CREATE TABLE`, with the keys and checks but not the indexes. */
  toCreateTableSql(type: DatabaseType): string {
    return schemaDialect(type).ddl.createTable(this.#table);
  }

  /** One `CREATE INDEX` for each index. */
  toCreateIndexSql(type: DatabaseType): string[] {
    return this.#table.indexes.map(index => schemaDialect(type).ddl.createIndex(index, this.#table));
  }

  /** The `DROP TABLE` statement. */
  toDropTableSql(type: DatabaseType): string {
    return schemaDialect(type).ddl.dropTable(this.#table);
  }

  /** The statements that create any enum types, the table and then its indexes. */
  toAllSql(type: DatabaseType): string[] {
    const types = schemaDialect(type).ddl.createTypes?.([this.#table]) ?? [];
    return [...types, this.toCreateTableSql(type), ...this.toCreateIndexSql(type)];
  }
}

/** Carries a table that needs no checking past the constructor. */
class Checked implements DatabaseSchemaOptions {
  readonly tableName = '';
  readonly columns = [];

  constructor(readonly table: TableSnapshot) {}
}

function withoutUndefined<T extends object>(value: T): T {
  return Object.fromEntries(Object.entries(value).filter(([, member]) => member !== undefined)) as T;
}

function columnSchema({ default: fallback, ...column }: ColumnSnapshot, table: TableSnapshot): ColumnSchema {
  return withoutUndefined({
    ...column,
    primaryKey: table.primaryKey.includes(column.name),
    unique: table.uniques.some(({ columns }) => columns.length === 1 && columns[0] === column.name),
    autoIncrement: column.autoIncrement ?? false,
    defaultValue: fallback?.kind === 'value' ? fallback.value : undefined,
    defaultSql: fallback?.kind === 'now' ? NOW_SQL : fallback?.kind === 'sql' ? fallback.sql : undefined,
  });
}
