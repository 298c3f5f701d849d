import type { DatabaseConnection } from '../../connection/database-connection.js';
import { schemaDialect } from '../../databases/engines.js';
import type { EnumLog, EnumTypes } from '../../dialect/schema-alter.js';
import type { SchemaDialect } from '../../dialect/schema-dialect.js';
import { runAll } from '../../dialect/schema-session.js';
import type { TableName } from '../../model/metadata/entity-definition.js';
import { type ListedTable, type LiveColumn, type LiveTable, TableList } from '../../schema/drift/live-schema.js';
import { findColumn } from '../../schema/drift/rules.js';
import type { ColumnSnapshot, TableSnapshot } from '../../schema/snapshot.js';
import { findTable, namespacesOf } from '../../schema/table-snapshots.js';

/** The tables of one database, as they are at the time of each call. */
export class Catalog {
  /** `simulated` gives a table as a dry run has changed it. The types of new foreign keys follow that. */
  constructor(
    private readonly connection: DatabaseConnection,
    readonly enumLog: EnumLog = { uncommitted: new Map() },
    private readonly simulated?: (name: TableName) => LiveTable | undefined,
  ) {}

  get enumTypes(): EnumTypes | undefined {
    return this.dialect.alterer.enumTypes?.(this.connection, this.enumLog);
  }

  get dialect(): SchemaDialect {
    return schemaDialect(this.connection.databaseType);
  }

  /** The tables that a bare name reaches, and all in the root's default schema and in the namespaces of those given. */
  async list(near: readonly TableName[] = []): Promise<TableList> {
    const schemas = namespacesOf([...near, this.connection.placement]);
    return new TableList(await this.dialect.introspector.listTables(this.connection, schemas));
  }

  async describe(tables: readonly ListedTable[]): Promise<LiveTable[]> {
    return tables.length === 0 ? [] : this.dialect.introspector.describeTables(this.connection, tables);
  }

  async find(name: TableName): Promise<LiveTable | undefined> {
    const listed = (await this.list([name])).find(name);
    return listed && (await this.describe([listed]))[0];
  }

  async missing(tables: readonly TableSnapshot[]): Promise<TableSnapshot[]> {
    const listed = await this.list(tables);
    return tables.filter(table => !listed.find(table));
  }

  /** Creates those of the tables that are missing, with their namespaces, and returns them. */
  async createMissing(tables: readonly TableSnapshot[]): Promise<TableSnapshot[]> {
    const missing = await this.missing(tables);
    await this.create(missing);
    return missing;
  }

  /** Creates the tables, with the namespaces and enum types that they need. */
  async create(tables: readonly TableSnapshot[]): Promise<void> {
    const typed = await this.withReferencingTypes(tables);
    const statements = this.dialect.ddl.createTables(typed);
    const { before = [], after = [] } = (await this.enumTypes?.provide(typed)) ?? {};
    await this.change([...(await this.namespaceStatements(tables)), ...before, ...statements, ...after]);
  }

  /** The new tables, with the exact type that the engine demands of each column which references an existing table. */
  async withReferencingTypes(tables: readonly TableSnapshot[]): Promise<readonly TableSnapshot[]> {
    const { ddl, drift } = this.dialect;
    const targets = tables.flatMap(table => table.foreignKeys.map(key => key.referencedTable));
    if (!ddl.referencingType || targets.every(name => findTable(tables, name))) return tables;
    const listed = await this.list(targets);
    const live = new TableList(await this.describe(listed.findAll(targets)));
    // A key may lead to an existing table through other new ones.
    const targetOf = (table: TableSnapshot, name: string, seen: readonly object[]): LiveColumn | undefined => {
      const key = table.foreignKeys.find(each => each.columns.includes(name) && !seen.includes(each));
      if (!key) return undefined;
      const [next, column] = [
        findTable(tables, key.referencedTable),
        key.referencedColumns[key.columns.indexOf(name)]!,
      ];
      if (next) return targetOf(next, column, [...seen, key]);
      const parent = this.simulated?.(key.referencedTable) ?? live.find(key.referencedTable);
      return parent && findColumn(drift, parent, column);
    };
    return tables.map(table => {
      const typed = (column: ColumnSnapshot): ColumnSnapshot => {
        const target = column.nativeType === undefined ? targetOf(table, column.name, []) : undefined;
        const nativeType = target && ddl.referencingType?.(column, table, target);
        return nativeType === undefined ? column : { ...column, nativeType };
      };
      return { ...table, columns: table.columns.map(typed) };
    });
  }

  /** The statements that create the missing namespaces of these tables. */
  async namespaceStatements(tables: readonly TableName[]): Promise<string[]> {
    const { ddl, findNamespaceSql } = this.dialect;
    const statements: string[] = [];
    for (const schema of namespacesOf(tables)) {
      // IF NOT EXISTS alone would still need the right to create one.
      const exists =
        findNamespaceSql !== undefined && (await this.connection.query(findNamespaceSql, { schema })).length > 0;
      if (!exists) statements.push(ddl.createNamespace(schema));
    }
    return statements;
  }

  /** Runs DDL, all or nothing where the engine can. */
  async change(statements: readonly string[]): Promise<void> {
    const run = (connection: DatabaseConnection): Promise<void> => runAll(connection, statements);
    const needsTransaction = statements.length > 1 && this.dialect.transactionalDdl;
    await (needsTransaction ? this.connection.transaction(run) : run(this.connection));
  }
}
