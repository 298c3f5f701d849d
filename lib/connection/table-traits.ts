// What a statement must know of a table as the database has it, beyond what the model says.
import { isDeepStrictEqual } from 'node:util';
import type { Dialect } from '../dialect/dialect.js';
import { groupBy } from '../model/helpers/grouping.js';
import type { ColumnTraits } from '../model/metadata/column-traits.js';
import type { TableName } from '../model/metadata/definition.js';
import type { LiveTable, WriteEvent } from '../schema/drift/live.js';
import type { SqlRenderer } from '../sql/renderer.js';

export interface TableTraits extends Pick<LiveTable, 'deferrable' | 'fillers'> {
  /** The columns that the engine numbers itself. A driver's last id is known to be the value of these alone. */
  readonly counters: readonly string[];
  /** The writes after which a trigger, or the like, may have changed the row. */
  readonly triggers: readonly WriteEvent[];
  /** The columns that may round or respell a value that Tenon sends. */
  readonly lossy: readonly string[];
  /** The columns whose default the model does not know of, or a field may be unable to read. */
  readonly oddDefaults: readonly string[];
}

export const PLAIN_TABLE: TableTraits = { counters: [], triggers: [], lossy: [], oddDefaults: [] };
const UNKNOWN_TABLE: TableTraits = { ...PLAIN_TABLE, triggers: ['insert', 'update'] };
const IS_TEMPORARY = /^\s*CREATE\s+TEMP(ORARY)?\s+TABLE\b/i;

/** The traits of a root's tables. They are read when it opens, and again after its own SQL has changed the schema. */
export class KnownTables<Session extends { readonly isPretending: boolean }> {
  /** Reads the catalog, and calls `replace`. */
  describe: ((session: Session) => Promise<unknown>) | undefined;
  #byName: Map<string, (readonly [TableName, TableTraits])[]> | undefined;
  #columns: ReadonlyMap<string, ColumnTraits> = new Map();
  #adapted: readonly [plain: Dialect, adapted: Dialect] | undefined;
  #isLearning = false;

  /** `columns` are by `columnId`. */
  replace(tables: readonly (readonly [TableName, TableTraits])[], columns: ReadonlyMap<string, ColumnTraits>): void {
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

  /** Hears of SQL text that has run. */
  note(operation: string, sql: string): void {
    if ((operation === 'CREATE' || operation === 'ALTER' || operation === 'DROP') && !IS_TEMPORARY.test(sql))
      this.forget();
  }

  /** Other calls do not wait for it, since one of them may hold the connection that it needs. */
  learn(session: Session): Promise<unknown> | undefined {
    if (this.#byName || this.#isLearning || !this.describe || session.isPretending) return undefined;
    this.#isLearning = true;
    return this.describe(session).finally(() => (this.#isLearning = false));
  }

  of({ name, schema }: TableName): TableTraits {
    return this.#byName?.get(name)?.find(([table]) => table.schema === schema)?.[1] ?? UNKNOWN_TABLE;
  }
}

function withColumns(dialect: Dialect, columnTraits: ReadonlyMap<string, ColumnTraits>): Dialect {
  if (columnTraits.size === 0) return dialect;
  const { batchRenderer } = dialect;
  const knowing = (renderer: SqlRenderer): SqlRenderer => Object.assign(renderer, { columnTraits });
  return {
    ...dialect,
    columnTraits,
    renderer: () => knowing(dialect.renderer()),
    ...(batchRenderer && { batchRenderer: () => knowing(batchRenderer()) }),
  };
}
