// What statements must know about the live tables beyond the model, as read from the database's catalog.
import { isDeepStrictEqual } from 'node:util';
import type { Dialect } from '../dialect/dialect.js';
import { groupBy } from '../model/helpers/lists-and-maps.js';
import type { ColumnInfo } from '../model/metadata/column-info.js';
import type { TableName } from '../model/metadata/entity-definition.js';
import type { LiveTable, WriteEvent } from '../schema/drift/live-schema.js';
import type { SqlRenderer } from '../sql/renderer.js';

export interface TableInfo extends Pick<LiveTable, 'deferrable' | 'columnDefaults'> {
  /** The auto-increment columns. A driver's last insert id can be trusted only for these. */
  readonly counters: readonly string[];
  /** The writes after which a trigger, or the like, may have changed the row. */
  readonly triggers: readonly WriteEvent[];
  /** The columns that may round or respell a value that Tenon sends. */
  readonly lossy: readonly string[];
  /** The columns whose default the model does not know of, or a field may be unable to read. */
  readonly unknownDefaults: readonly string[];
}

export const PLAIN_TABLE: TableInfo = { counters: [], triggers: [], lossy: [], unknownDefaults: [] };
const UNKNOWN_TABLE: TableInfo = { ...PLAIN_TABLE, triggers: ['insert', 'update'] };
const IS_TEMPORARY = /^\s*CREATE\s+TEMP(ORARY)?\s+TABLE\b/i;

/** The `TableInfo` of a root's tables. It is read when the root opens, and after its own SQL changes the schema. */
export class TableInfoCache<Session extends { readonly isPretending: boolean }> {
  /** Reads the catalog, and calls `replace`. */
  describe: ((session: Session) => Promise<unknown>) | undefined;
  #byName: Map<string, (readonly [TableName, TableInfo])[]> | undefined;
  #columns: ReadonlyMap<string, ColumnInfo> = new Map();
  #adapted: readonly [plain: Dialect, adapted: Dialect] | undefined;
  #isLearning = false;

  /** `columns` are by `columnId`. */
  replace(tables: readonly (readonly [TableName, TableInfo])[], columns: ReadonlyMap<string, ColumnInfo>): void {
    this.#byName = groupBy(tables, ([table]) => table.name);
    if (isDeepStrictEqual(columns, this.#columns)) return;
    this.#columns = columns;
    this.#adapted = undefined;
  }

  /** A copy of the dialect that knows the columns. Plans are kept by dialect, so they go when the columns change. */
  adapt(plain: Dialect): Dialect {
    if (this.#adapted?.[0] !== plain) this.#adapted = [plain, withColumns(plain, this.#columns)];
    return this.#adapted[1];
  }

  forget(): void {
    this.#byName = undefined;
  }

  /** Called for raw SQL that has run. DDL makes the info stale. */
  note(operation: string, sql: string): void {
    if ((operation === 'CREATE' || operation === 'ALTER' || operation === 'DROP') && !IS_TEMPORARY.test(sql))
      this.forget();
  }

  /** Reads the catalog if the info is stale. Other calls do not wait: one may hold the connection that it needs. */
  learn(session: Session): Promise<unknown> | undefined {
    if (this.#byName || this.#isLearning || !this.describe || session.isPretending) return undefined;
    this.#isLearning = true;
    return this.describe(session).finally(() => (this.#isLearning = false));
  }

  of({ name, schema }: TableName): TableInfo {
    return this.#byName?.get(name)?.find(([table]) => table.schema === schema)?.[1] ?? UNKNOWN_TABLE;
  }
}

function withColumns(dialect: Dialect, columnInfo: ReadonlyMap<string, ColumnInfo>): Dialect {
  if (columnInfo.size === 0) return dialect;
  const { batchRenderer } = dialect;
  const knowing = (renderer: SqlRenderer): SqlRenderer => Object.assign(renderer, { columnInfo });
  return {
    ...dialect,
    columnInfo,
    renderer: () => knowing(dialect.renderer()),
    ...(batchRenderer && { batchRenderer: () => knowing(batchRenderer()) }),
  };
}
