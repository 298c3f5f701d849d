import type { DatabaseConnection } from '../../connection/database-connection.js';
import { describeKind, knownOptions, MigrationError, quoteName } from '../../errors/index.js';
import type { TableName } from '../../model/metadata/entity-definition.js';
import type { ListedTable, LiveTable } from '../../schema/drift/live-schema.js';
import { constraintName } from '../../schema/key-names.js';
import { keysOf, withKeys } from '../../schema/schema-edits.js';
import type { TableSnapshot } from '../../schema/snapshot.js';
import { tableKey } from '../../schema/table-snapshots.js';
import type * as Builder from '../builder/builder-parts.js';
import { loadBuilder } from '../builder/builder.lazy.js';
import { Catalog } from '../catalog/catalog.js';
import { liveToSnapshot } from '../catalog/live-to-snapshot.js';
import { isUserTable } from '../history/history.js';
import type { SchemaEditor, StepContext } from '../steps/schema-editor.js';
import type { TableLookup } from '../steps/table-lookup.js';
import { DatabaseSchema } from './database-schema.js';
import { COLUMN_OPTIONS, INDEX_OPTIONS } from './option-names.js';
import { checkName, columnSnapshot, indexSnapshot, tableName } from './options-to-snapshot.js';
import type { ColumnSchema, IndexSchema, TableReference } from './schema-options.js';

/**
 * What `createIndex` takes.
 *
 * @example
 * await this.createIndex({ name: 'posts_slug', table: 'posts', columns: ['slug'], unique: true });
 */
export interface CreateIndexOptions extends IndexSchema {
  /** The table to index. */
  readonly table: TableReference;
}

/**
 * What `dropColumn` takes.
 *
 * @example
 * await this.dropColumn({ table: 'users', column: 'bio' });
 */
export interface DropColumnOptions {
  /** The column's table. */
  readonly table: TableReference;
  /** The column's name. */
  readonly column: string;
}

/**
 * What `addColumn` takes.
 *
 * @example
 * await this.addColumn({ table: 'users', column: 'active', type: 'boolean', nullable: false, defaultValue: true });
 */
export interface AddColumnOptions
  extends DropColumnOptions, Omit<ColumnSchema, 'name' | 'primaryKey' | 'autoIncrement'> {}

/**
 * Changes and inspects tables. Each change skips work that is already done, and returns whether it did anything.
 * Something of the same name with another definition is an error.
 *
 * @example
 * const manager = new SchemaManager(db.connection);
 * await manager.addColumn({ table: 'users', column: 'bio', type: 'text' });
 */
export class SchemaManager {
  readonly #connection: DatabaseConnection;
  readonly #catalog: Catalog;
  #loaded: [editor: SchemaEditor, builder: typeof Builder] | undefined;

  constructor(connection: DatabaseConnection) {
    this.#connection = connection;
    this.#catalog = new Catalog(connection);
  }

  /** @internal Gives a migration's code a manager whose changes count as that migration's progress. */
  static async withinMigration(
    connection: DatabaseConnection,
    context: StepContext | undefined,
    code: (manager: SchemaManager) => unknown,
  ): Promise<void> {
    const manager = new SchemaManager(connection);
    const [editor] = await manager.#load(context);
    await editor.watch(() => code(manager));
  }

  /** @internal In a migration's run `work` starts at once, so that the editor notices a step that is not awaited. */
  async edit<T>(work: (editor: SchemaEditor, builder: typeof Builder) => Promise<T>): Promise<T> {
    return work(...(this.#loaded ?? (await this.#load())));
  }

  /** Creates the table and its indexes. */
  async createTable(schema: DatabaseSchema): Promise<boolean> {
    return this.edit(editor => editor.createTable(snapshotOf(schema)));
  }

  /** Creates the missing tables in an order that suits their foreign keys, and returns their names. */
  async createTables(schemas: readonly DatabaseSchema[]): Promise<string[]> {
    const { placement } = this.#connection;
    const wanted = schemas.map(schema => placement.table(snapshotOf(schema)));
    let created: TableSnapshot[] = [];
    await this.edit((editor, { createTables }) =>
      editor.unit(['create', ...wanted], async tables => {
        created = await createTables(tables, wanted);
        return created.length > 0;
      }),
    );
    return created.map(table => placement.shortName(table.name));
  }

  /** Refuses to drop a table that another points at. */
  async dropTable(table: TableReference): Promise<boolean> {
    return this.edit(editor => editor.dropTable(tableName(table)));
  }

  /** Whether the database has this table. */
  async tableExists(table: TableReference): Promise<boolean> {
    const name = this.#placed(table);
    const simulated = (await this.#tables()).simulated?.get(tableKey(name));
    return simulated === undefined ? (await this.#catalog.list([name])).find(name) !== undefined : simulated !== null;
  }

  /** The names of the tables in the default schema, without views and Tenon's history, as the other methods take them. */
  async getTableNames(): Promise<string[]> {
    const { placement } = this.#connection;
    const names = (await this.#userTables()).map(table => placement.shortName(table.name));
    const { simulated } = await this.#tables();
    const made = [...(simulated?.values() ?? [])].flatMap(table =>
      table && table.schema === placement.schema ? placement.shortName(table.name) : [],
    );
    return [...names.filter(name => !simulated?.has(tableKey(placement.name({ name })))), ...made];
  }

  /** Whether the table exists and has this column. */
  async columnExists(options: { readonly table: TableReference; readonly column: string }): Promise<boolean> {
    const { table, column } = knownOptions(options, ['table', 'column'], 'columnExists()', MigrationError);
    const found = await this.edit(({ tables }) => tables.find(this.#placed(table)));
    return this.#includes(found?.live.columns ?? [], column);
  }

  /** Looks in all tables of the default schema unless one is given. A unique constraint counts as an index. */
  async indexExists(index: string, table?: TableReference): Promise<boolean> {
    return (await this.#tablesWithIndex(index, table)).length > 0;
  }

  /** Creates an index, unless it exists. */
  async createIndex(options: CreateIndexOptions): Promise<boolean> {
    knownOptions(options, ['table', ...INDEX_OPTIONS], 'createIndex()', MigrationError);
    const table = tableName(options.table);
    const key = indexSnapshot(options, options.columns, table.name);
    return this.edit(editor => editor.alterTable(table, [{ kind: 'addKey', list: 'indexes', key }]));
  }

  /** The table is needed only where several have an index of this name. */
  async dropIndex(index: string, table?: TableReference): Promise<boolean> {
    const drop = async (tables: TableLookup): Promise<boolean> => {
      const [owner, other] = await this.#tablesWithIndex(index, table);
      if (!owner) return false;
      if (other) {
        const owners = `${quoteName(owner.name)} and ${quoteName(other.name)}`;
        throw new MigrationError(`Both ${owners} have an index ${quoteName(index)}. Pass the table too.`);
      }
      const name = this.#indexName(index, owner);
      await tables.catalog.change([tables.dialect.ddl.dropIndex(name, owner)]);
      const before = liveToSnapshot(owner);
      tables.simulate(
        before,
        withKeys(
          before,
          keysOf(before).filter(({ key }) => !this.#includes([key], name)),
        ),
      );
      return true;
    };
    return this.edit(editor => editor.unit(['drop index', index, table], drop));
  }

  /** A required column with no default can be added to an empty table only. */
  async addColumn(options: AddColumnOptions): Promise<boolean> {
    knownOptions(options, ['table', 'column', ...COLUMN_OPTIONS], 'addColumn()', MigrationError);
    const table = tableName(options.table);
    const column = columnSnapshot({ ...options, name: options.column });
    const key = { name: constraintName('uq', table.name, [column.name]), columns: [column.name] };
    const unique = options.unique ? [{ kind: 'addKey', list: 'uniques', key } as const] : [];
    return this.edit(editor => editor.alterTable(table, [{ kind: 'addColumn', column }, ...unique]));
  }

  /** Drops the keys, indexes and checks that hold the column with it. */
  async dropColumn(options: DropColumnOptions): Promise<boolean> {
    const { table, column } = knownOptions(options, ['table', 'column'], 'dropColumn()', MigrationError);
    return this.edit(editor =>
      editor.alterTable(tableName(table), [{ kind: 'dropColumn', name: checkName(column, 'A column') }]),
    );
  }

  async #load(context?: StepContext): Promise<[SchemaEditor, typeof Builder]> {
    const builder = await loadBuilder();
    return (this.#loaded ??= [new builder.SchemaEditor(this.#connection, context), builder]);
  }

  #tables(): Promise<TableLookup> {
    return this.edit(async editor => editor.tables);
  }

  #placed(table: TableReference): TableName {
    return this.#connection.placement.name(tableName(table));
  }

  async #userTables(): Promise<ListedTable[]> {
    return (await this.#catalog.list()).all.filter(table => isUserTable(table, this.#connection.placement));
  }

  #indexName(index: string, live: LiveTable): string {
    return this.#connection.placement.findKey(liveToSnapshot(live), index);
  }

  #includes(items: readonly { readonly name: string }[], name: string): boolean {
    const { drift } = this.#catalog.dialect;
    return items.some(item => drift.foldName(item.name) === drift.foldName(name));
  }

  async #tablesWithIndex(index: string, table: TableReference | undefined): Promise<LiveTable[]> {
    checkName(index, 'An index');
    const tables = await this.#tables();
    const names = table === undefined ? undefined : [this.#placed(table)];
    const hasIndex = (live: LiveTable): boolean =>
      this.#includes([...live.indexes, ...live.uniques], this.#indexName(index, live));
    if (!names && !tables.simulated) {
      return (await this.#catalog.describe(await this.#userTables())).filter(hasIndex);
    }
    const found: LiveTable[] = [];
    for (const name of names ?? (await this.getTableNames()).map(each => this.#placed(each))) {
      const target = await tables.find(name);
      if (target && hasIndex(target.live)) found.push(target.live);
    }
    return found;
  }
}

function snapshotOf(schema: DatabaseSchema): TableSnapshot {
  if (schema instanceof DatabaseSchema) return schema.toSnapshot();
  throw new MigrationError(`A table is created from a DatabaseSchema, not from ${describeKind(schema)}.`);
}
