import type { TableName } from '../model/definition.js';

/** A column that the engine numbers itself, as opposed to one with a default, such as a sequence's next value. */
export interface Counter {
  readonly table: TableName;
  readonly column: string;
}

/** The counters that validation saw in the database. A driver's last id is known to be the value of these alone. */
export class Counters {
  readonly #byTable = new Map<string, Counter[]>();

  replace(counters: readonly Counter[]): void {
    this.#byTable.clear();
    for (const counter of counters) {
      const { name } = counter.table;
      this.#byTable.set(name, [...(this.#byTable.get(name) ?? []), counter]);
    }
  }

  has({ name, schema }: TableName, column: string): boolean {
    return this.#byTable.get(name)?.some(found => found.table.schema === schema && found.column === column) ?? false;
  }
}
