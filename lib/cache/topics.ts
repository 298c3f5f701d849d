// A topic is what a write invalidates, such as a table's rows. An entry is valid while each of its topics still has
// the token that it had when the query began. A read also gets the topics of the tables that cascade to its own,
// since the writer's model may not know those foreign keys.
import type { TableName } from '../model/metadata/entity-definition.js';
import type { TableSnapshot } from '../schema/snapshot.js';
import { restricts, tableKey } from '../schema/table-snapshots.js';
import type { Access } from '../sql/access.js';

/** The topic of every entry. It is invalidated by a write whose tables are unknown. */
export const EVERYTHING = 'all';
/** Invalidated by every write. It is the topic of the entries whose tables are unknown. */
const ANY_WRITE = 'any';

// Topics ignore schema and case, since engines differ in which spellings name the same table.
const rowsOf = ({ name }: TableName): string => `rows:${name.toLowerCase()}`;
const deletesOf = ({ name }: TableName): string => `deletes:${name.toLowerCase()}`;

export class Topics {
  /** The managed tables, whose foreign keys are known. Any other name may be a view, or part of an unknown cascade. */
  readonly #known: ReadonlyMap<string, TableSnapshot>;
  readonly #ofReads = new WeakMap<Access, readonly string[]>();

  constructor(tables: readonly TableSnapshot[]) {
    this.#known = new Map(tables.filter(table => !table.unmanaged).map(table => [tableKey(table), table]));
  }

  ofRead(access: Access): readonly string[] {
    let topics = this.#ofReads.get(access);
    if (!topics) {
      topics = [EVERYTHING, ...((!access.hasText && this.#topicsOf(access.tables)) || [ANY_WRITE])];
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

  /** The topics of all writes that can change these tables, or undefined if one of the tables is unknown. */
  #topicsOf(read: readonly TableName[]): Set<string> | undefined {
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
