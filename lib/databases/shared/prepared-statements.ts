import { LRUCache } from 'lru-cache';

// Bulk statements can run to megabytes each, so their number alone would not bound the memory.
const MAX_CHARACTERS = 2_000_000;

/** One connection's prepared statements by their SQL. The least recently used is disposed of first. */
export class StatementCache<Prepared extends object | string> {
  readonly #entries: LRUCache<string, Prepared> | undefined;

  constructor(size: number, dispose?: (prepared: Prepared) => void) {
    const sizeCalculation = (_prepared: Prepared, sql: string): number => sql.length + 1;
    if (size > 0) this.#entries = new LRUCache({ max: size, maxSize: MAX_CHARACTERS, sizeCalculation, dispose });
  }

  get(sql: string): Prepared | undefined {
    return this.#entries?.get(sql);
  }

  /** Whether the statement was kept. */
  add(sql: string, prepared: Prepared): boolean {
    return this.#entries?.set(sql, prepared).has(sql) ?? false;
  }

  delete(sql: string): void {
    this.#entries?.delete(sql);
  }

  clear(): void {
    this.#entries?.clear();
  }
}
