import type { TableName } from '../model/metadata/definition.js';
import type { ListedTable } from './drift/live.js';
import { tableKey } from './tables.js';

/** Finds tables by the names that code gives them, as the engine would. */
export class TableList<Table extends ListedTable = ListedTable> {
  readonly #byKey = new Map<string, Table>();

  constructor(readonly all: readonly Table[]) {
    for (const table of all) {
      const keys = table.isDefault ? [tableKey(table), tableKey({ name: table.name })] : [tableKey(table)];
      for (const key of keys) this.#byKey.set(table.ignoresCase ? foldAscii(key) : key, table);
    }
  }

  find(name: TableName): Table | undefined {
    const folded = this.#byKey.get(foldAscii(tableKey(name)));
    return folded?.ignoresCase ? folded : this.#byKey.get(tableKey(name));
  }

  /** The tables that these names reach, each once. */
  findAll(names: readonly TableName[]): Table[] {
    return [...new Set(names.flatMap(name => this.find(name) ?? []))];
  }
}

export function foldAscii(name: string): string {
  return name.replace(/[A-Z]+/g, letters => letters.toLowerCase());
}
