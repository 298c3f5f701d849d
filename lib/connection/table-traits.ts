// What a write must know of a table as the database has it, beyond what the model says.
import type { TableName } from '../model/definition.js';
import type { WriteEvent } from '../schema/live.js';

export interface TableTraits {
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
const CHANGES_TRAITS = /\b(ALTER|TRIGGER|RULE)\b/i;

/** The traits of a root's tables. Validation fills it in; without that, the first write does. */
export class KnownTables<Session> {
  /** Reads the catalog, and calls `replace`. */
  describe: ((session: Session) => Promise<unknown>) | undefined;
  #byName: Map<string, (readonly [TableName, TableTraits])[]> | undefined;
  #isLearning = false;

  replace(tables: readonly (readonly [TableName, TableTraits])[]): void {
    const byName = new Map<string, (readonly [TableName, TableTraits])[]>();
    for (const table of tables) byName.set(table[0].name, [...(byName.get(table[0].name) ?? []), table]);
    this.#byName = byName;
  }

  forget(): void {
    this.#byName = undefined;
  }

  /** Hears of SQL text that has run. */
  note(operation: string, sql: string): void {
    if ((operation === 'CREATE' || operation === 'ALTER' || operation === 'DROP') && CHANGES_TRAITS.test(sql))
      this.forget();
  }

  /** Other writes do not wait for it, since one of them may hold the connection that it needs. */
  learn(session: Session): Promise<unknown> | undefined {
    if (this.#byName || this.#isLearning || !this.describe) return undefined;
    this.#isLearning = true;
    return this.describe(session).finally(() => (this.#isLearning = false));
  }

  of({ name, schema }: TableName): TableTraits {
    return this.#byName?.get(name)?.find(([table]) => table.schema === schema)?.[1] ?? UNKNOWN_TABLE;
  }
}
