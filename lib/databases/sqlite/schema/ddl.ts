import { DdlRenderer } from '../../../dialect/schema-ddl.js';
import { UnsupportedError } from '../../../errors/index.js';
import { type ColumnType, isIntegerType } from '../../../model/column-types/column-type.js';
import type { TableName } from '../../../model/metadata/entity-definition.js';
import type { ColumnSnapshot, TableSnapshot } from '../../../schema/snapshot.js';
import { DEFAULT_LENGTH, tableLabel } from '../../../schema/table-snapshots.js';
import { indexableForm } from '../sql/renderer.js';

// Other types are TEXT. A name such as DECIMAL, JSON or UUID would give numeric affinity, which rewrites values.
const TYPES: Readonly<Partial<Record<ColumnType, string>>> = {
  float: 'REAL',
  double: 'REAL',
  boolean: 'INTEGER',
  binary: 'BLOB',
};

export class SqliteDdl extends DdlRenderer {
  protected override readonly allowsForwardReferences = true;
  protected readonly autoIncrement = 'PRIMARY KEY AUTOINCREMENT';

  override table(table: TableName): string {
    return table.schema === undefined ? super.table(table) : this.createNamespace(table.schema);
  }

  override createNamespace(schema: string): never {
    const advice = `If ${JSON.stringify(schema)} is the root's "defaultSchema", use "tablePrefix" in its place. If it is an entity's "schema", take that off, or give the entity a "dbType".`;
    throw new UnsupportedError(this.dialect.name, 'tables in a named schema', advice);
  }

  override isEnum(): boolean {
    return false;
  }

  protected typeName(column: ColumnSnapshot): string {
    if (column.array) return 'TEXT';
    if (column.type === 'varchar') return `VARCHAR(${column.length ?? DEFAULT_LENGTH})`;
    return isIntegerType(column) ? 'INTEGER' : (TYPES[column.type] ?? 'TEXT');
  }

  protected now({ type }: ColumnSnapshot): string {
    return type === 'date' ? 'CURRENT_DATE' : "(strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))";
  }

  protected searchColumn(column: ColumnSnapshot): string {
    return indexableForm(this.name(column.name), column);
  }

  override primaryKey(table: TableSnapshot): string[] {
    const counted = table.columns.filter(column => column.autoIncrement).map(column => column.name);
    if (counted.length === 0) return super.primaryKey(table);
    if (counted.length === 1 && table.primaryKey.length === 1 && table.primaryKey[0] === counted[0]) return [];
    const feature = 'auto-increment on a column that is not the whole primary key';
    throw new UnsupportedError(this.dialect.name, feature, `Change the key of table ${tableLabel(table)}.`);
  }

  protected override decimal(digits: string): string {
    return this.text(digits);
  }
}
