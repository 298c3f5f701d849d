// A topic is something that can change. An entry is good while each of its topics has the token that it had when the
// entry's query began. Readers follow the cascades, as a writer's model may not know the tables that point at its own.
import type { TableName } from '../model/metadata/definition.js';
import type { TableSnapshot } from '../schema/snapshot.js';
import { restricts, tableKey } from '../schema/tables.js';
import type { Access } from '../sql/access.js';

/** Every entry has it, so it changes where nobody knows what was written. */
export const EVERYTHING = 'all';
/** Changes with every write, for the entries of which nobody knows what they read. */
const ANY_WRITE = 'any';

// Engines differ in which spellings are one table, so schemas and case are left out.
const rowsOf = ({ name }: TableName): string => `rows:${name.toLowerCase()}`;
const deletesOf = ({ name }: TableName): string => `deletes:${name.toLowerCase()}`;

export class Topics {
  /** The tables whose foreign keys are known. Anything else may be a view, or the start or end of a cascade. */
  readonly #known: ReadonlyMap<string, TableSnapshot>;
  readonly #ofReads = new WeakMap<Access, readonly string[]>();

  constructor(tables: readonly TableSnapshot[]) {
    this.#known = new Map(tables.filter(table => !table.unmanaged).map(table => [tableKey(table), table]));
  }

  ofRead(access: Access): readonly string[] {
    let topics = this.#ofReads.get(access);
    if (!topics) {
      topics = [EVERYTHING, ...((!access.hasText && this.#behind(access.tables)) || [ANY_WRITE])];
      this.#ofReads.set(access, topics);
    }
    return topics;
  }

  ofWrites(writes: readonly Access[]): readonly string[] {
    const topics = new Set([ANY_WRITE]);
    for (const { operation, tables } of writes) {
      const [table] = tables;
      if (!table || !this.#known.has(tableKey(table))) return [EVERYTHING];
      topics.add(rowsOf(table));
      if (operation === 'DELETE') topics.add(deletesOf(table));
    }
    return [...topics];
  }

  /** The topics of all writes that can change these tables, if that can be told. */
  #behind(read: readonly TableName[]): Set<string> | undefined {
    const topics = new Set(read.map(rowsOf));
    const reached = new Set(read.map(tableKey));
    for (const key of reached) {
      const table = this.#known.get(key);
      if (!table) return undefined;
      for (const { referencedTable, onDelete, onUpdate } of table.foreignKeys) {
        if (!restricts(onDelete)) topics.add(deletesOf(referencedTable));
        if (!restricts(onUpdate)) topics.add(rowsOf(referencedTable));
        if (!restricts(onDelete) || !restricts(onUpdate)) reached.add(tableKey(referencedTable));
      }
    }
    return topics;
  }
}
