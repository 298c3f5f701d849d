// Where a root's tables really are. Models, snapshots and migrations name them without `tablePrefix` and `defaultSchema`.
import { ModelError, quoteName } from '../errors/index.js';
import type { PerEngineSql, StorageType } from '../model/column-types/column-type.js';
import type { TableName } from '../model/metadata/entity-definition.js';
import type { ListedTable } from './drift/live-schema.js';
import { followName, MAX_NAME_BYTES } from './key-names.js';
import { columnsOf, type KeyList, keysOf, type ListedKey, type TableEdit, withKeys } from './schema-edits.js';
import type { DeclaredSchema, SchemaSnapshot, TableSnapshot } from './snapshot.js';
import { isView, readsUnmarked, replaceTableMarks } from './view-snapshots.js';

export class Placement {
  static readonly NONE = new Placement('', undefined);

  constructor(
    readonly prefix: string,
    readonly schema: string | undefined,
  ) {}

  name({ name, schema = this.schema }: TableName): TableName {
    return { name: this.#prefixed(name), ...(schema !== undefined && { schema }) };
  }

  /** Whether the root would look for a table of its own there. */
  holds({ name, schema, isDefault }: Pick<ListedTable, 'name' | 'schema' | 'isDefault'>): boolean {
    return (this.schema === undefined ? isDefault : schema === this.schema) && name.startsWith(this.prefix);
  }

  /** A table's name without the prefix, as code writes it. */
  shortName(name: string): string {
    return name.slice(this.prefix.length);
  }

  table(table: TableSnapshot): TableSnapshot {
    if (this === Placement.NONE) return table;
    const keys = keysOf(table).map(key => this.#key(table.name, key));
    const renamedFrom = table.renamedFrom?.map(name => this.prefix + name);
    const view = table.view && { view: this.viewSql(table.view) };
    const columns = table.columns.map(column => this.#typed(column));
    return { ...withKeys(table, keys), ...this.name(table), columns, ...(renamedFrom && { renamedFrom }), ...view };
  }

  /** A view's SQL, with the real name in each `{{table}}`. */
  viewSql(sql: PerEngineSql): PerEngineSql {
    const mark = ({ name, schema }: TableName): string => `{{${schema === undefined ? '' : `${schema}.`}${name}}}`;
    const place = (text: string): string => replaceTableMarks(text, table => mark(this.name(table)));
    if (typeof sql === 'string') return place(sql);
    return Object.fromEntries(Object.entries(sql).map(([engine, text]) => [engine, place(text)]));
  }

  /** The schema with real table names. The hashes stay those of the model, wherever its tables are. */
  declared({ current, snapshots, ignore = [], ...rest }: DeclaredSchema): DeclaredSchema {
    for (const view of this === Placement.NONE ? [] : current.tables.filter(isView)) {
      const bare = current.tables.find(table => table !== view && readsUnmarked(view, table));
      if (!bare) continue;
      throw new ModelError(
        `The view ${quoteName(view.name)} reads ${quoteName(bare.name)} by a name that "tablePrefix" and ` +
          `"defaultSchema" cannot follow. Write {{${bare.name}}} in its SQL.`,
      );
    }
    const place = (snapshot: SchemaSnapshot): SchemaSnapshot => ({
      ...snapshot,
      tables: snapshot.tables.map(table => this.table(table)),
    });
    const ignored = [...ignore, ...ignore.map(name => this.prefix + name)];
    return { ...rest, current: place(current), snapshots: snapshots.map(place), ignore: ignored };
  }

  /** An edit with real names. `table` is the table as it stands, with its real name. */
  edit<Edit extends TableEdit>(table: TableSnapshot, edit: Edit): Edit {
    if (this === Placement.NONE) return edit;
    const name = this.shortName(table.name);
    if (edit.kind === 'addKey') return { ...edit, ...this.#key(name, edit) };
    if (edit.kind === 'addColumn') return { ...edit, column: this.#typed(edit.column) };
    if (edit.kind === 'alterColumn')
      return { ...edit, column: this.#typed(edit.column), from: edit.from && this.#typed(edit.from) };
    if (edit.kind !== 'dropKey') return edit;
    const { list, columns } = edit;
    return { ...edit, name: columns ? this.#keyName(list, edit.name, name, columns) : this.findKey(table, edit.name) };
  }

  /** The real name of the table's key that code calls `name`. A key that raw SQL made keeps its name. */
  findKey(table: TableSnapshot, name: string): string {
    const isIt = ({ list, key }: ListedKey): boolean =>
      key.name === this.#follow(list, name, this.shortName(table.name), columnsOf(key));
    return keysOf(table).find(isIt)?.key.name ?? name;
  }

  /** Enum types share a schema as tables do, and so take the prefix. */
  #typed<Type extends StorageType>(type: Type): Type {
    return type.nativeEnum === undefined ? type : { ...type, nativeEnum: this.#prefixed(type.nativeEnum) };
  }

  #key(table: string, { list, key }: ListedKey): ListedKey {
    const name = this.#keyName(list, key.name, table, columnsOf(key));
    const target = list === 'foreignKeys' && { referencedTable: this.name(key.referencedTable) };
    return { list, key: { ...key, name, ...target } } as ListedKey;
  }

  #keyName(list: KeyList, name: string, table: string, columns: readonly string[]): string {
    return fitting(this.#follow(list, name, table, columns));
  }

  /** Key names are unique in a schema, so a default name is made from the prefixed table, and any other is prefixed. */
  #follow(list: KeyList, name: string, table: string, columns: readonly string[]): string {
    const followed = followName(list, name, [table, ...columns], [this.prefix + table, ...columns]);
    return followed === name ? this.prefix + name : followed;
  }

  #prefixed(name: string): string {
    return this.prefix === '' ? name : fitting(this.prefix + name);
  }
}

/** Refuses a name that is too long, which PostgreSQL would silently truncate. */
function fitting(name: string): string {
  if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return name;
  throw new ModelError(
    `The name ${quoteName(name)} is longer than ${MAX_NAME_BYTES} bytes. Shorten it, or "tablePrefix".`,
  );
}
