import type { DatabaseConnection } from '../../connection/database-connection.js';
import type { AlterTarget, EnumLog, TracedColumn } from '../../dialect/schema-alter.js';
import type { SchemaDialect } from '../../dialect/schema-dialect.js';
import { didYouMean, MigrationError } from '../../errors/index.js';
import type { TableName } from '../../model/metadata/entity-definition.js';
import type { LiveColumn, LiveTable } from '../../schema/drift/live-schema.js';
import { nameOnly } from '../../schema/schema-edits.js';
import type { ForeignKeySnapshot, TableSnapshot } from '../../schema/snapshot.js';
import { tableKey, tableLabel } from '../../schema/table-snapshots.js';
import type { SqlSyntax } from '../../sql/lexer.js';
import { Catalog } from '../catalog/catalog.js';
import { liveToSnapshot } from '../catalog/live-to-snapshot.js';
import { KeysMustBeOff } from './foreign-keys-off.js';

/** What a dry run's statements would have made of each table, by `tableKey`. Null is for one that would be gone. */
export type SimulatedTables = Map<string, TableSnapshot | null>;

/** A foreign key, with the table that has it. */
export interface IncomingKey {
  readonly table: TableSnapshot;
  readonly key: ForeignKeySnapshot;
}

/** Finds the tables that steps change: in the database's catalog, or as a dry run's earlier steps have left them. */
export class TableLookup {
  readonly catalog: Catalog;
  readonly dialect: SchemaDialect;

  constructor(
    readonly connection: DatabaseConnection,
    readonly simulated: SimulatedTables | undefined,
    enumLog?: EnumLog,
  ) {
    this.catalog = new Catalog(connection, enumLog, name => this.#simulatedLive(name));
    this.dialect = this.catalog.dialect;
  }

  get syntax(): SqlSyntax {
    return this.connection.executor.dialect.syntax;
  }

  simulate(name: TableName, table: TableSnapshot | null): void {
    this.simulated?.set(tableKey(name), table);
  }

  async find(name: TableName): Promise<AlterTarget | undefined> {
    const simulated = this.simulated?.get(tableKey(name));
    const live = simulated === undefined ? await this.catalog.find(name) : this.#simulatedLive(name);
    if (!live) return undefined;
    const before = simulated ?? (this.simulated ? traced(live) : liveToSnapshot(live));
    return {
      session: this.connection,
      live,
      before,
      isSimulated: simulated !== undefined,
      isDryRun: this.simulated !== undefined,
      enumLog: this.catalog.enumLog,
      connect: () => this.connection.driver.connect(),
      beforeRebuild: this.#needKeysOff.bind(this),
    };
  }

  async require(name: TableName): Promise<AlterTarget> {
    const target = await this.find(name);
    if (target && !target.live.isView) return target;
    if (target) throw new MigrationError(`${tableLabel(name)} is a view or a virtual table, so change it in SQL.`);
    const known = (await this.catalog.list([name])).all.map(table => table.name);
    throw new MigrationError(`Table ${tableLabel(name)} does not exist.${didYouMean(name.name, known)}`);
  }

  /** The foreign keys that point at a table, its own included. */
  async keysPointingAt(name: TableName): Promise<IncomingKey[]> {
    const listed = await this.catalog.list([name]);
    const found = listed.find(name);
    const tables = found ? await this.catalog.describe(listed.all.filter(table => !table.isView)) : [];
    return tables
      .map(liveToSnapshot)
      .flatMap(table =>
        table.foreignKeys.flatMap(key => (listed.find(key.referencedTable) === found ? { table, key } : [])),
      );
  }

  /** The table's triggers, on an engine that keeps their code as text. */
  async triggersOf({ name, schema = '' }: LiveTable): Promise<{ name: string; body: string | null }[]> {
    const { triggersSql } = this.dialect.alterer;
    return triggersSql === undefined ? [] : this.connection.query(triggersSql, { name, schema });
  }

  async #needKeysOff(name: string, pointsAtItself: boolean): Promise<void> {
    if (!(await this.dialect.foreignKeySwitch?.isOn(this.connection))) return;
    // The keys may stay on for a table that nothing points at.
    const sql = this.dialect.foreignKeySwitch!.findPointerSql;
    if (!pointsAtItself && (await this.connection.query(sql, { name })).length === 0) return;
    throw new KeysMustBeOff(
      `Table ${tableLabel({ name })} must be rebuilt with foreign keys off, which a transaction that has begun cannot ` +
        'do. Make this change in a migration, or outside the transaction.',
    );
  }

  #simulatedLive(name: TableName): LiveTable | undefined {
    const table = this.simulated?.get(tableKey(name));
    if (!table) return undefined;
    return {
      ...table,
      ...{ schema: table.schema, isDefault: table.schema === undefined, isView: false, ignoresCase: false },
      columns: table.columns.map(column => this.#simulatedColumn(column, table)),
      foreignKeys: table.foreignKeys.map(key => ({
        ...key,
        referencedTable: { schema: undefined, ...key.referencedTable },
      })),
    };
  }

  #simulatedColumn(column: TracedColumn, table: TableSnapshot): LiveColumn {
    const { ddl, alterer } = this.dialect;
    const type = column.origin?.column ?? {
      ...{ nativeType: ddl.typeOf(column, table), storage: ddl.storedType(column, table), computed: false },
      enumName: alterer.enumTypes && column.nativeEnum,
    };
    return {
      ...type,
      ...{ name: column.name, nullable: column.nullable, autoIncrement: column.autoIncrement ?? false },
      ...{ values: column.values?.map(String), defaultSql: ddl.defaultOf(column), defaultText: undefined },
    };
  }
}

/** A snapshot whose columns remember their live form, since later steps of a dry run need more, such as a collation. */
function traced(live: LiveTable): AlterTarget['before'] {
  const snapshot = liveToSnapshot(live);
  const table = nameOnly(snapshot);
  const columns = snapshot.columns.map((each, at) => ({ ...each, origin: { table, column: live.columns[at]! } }));
  return { ...snapshot, columns };
}
