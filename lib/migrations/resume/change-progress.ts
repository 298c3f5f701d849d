import { canonicalJson, sha256 } from '../../schema/hash.js';

/** Where a half-done migration keeps the list of the schema changes that its code has made. */
export interface ProgressStore {
  readonly done: readonly string[];
  /** Saves the list, and commits it if the change has committed. */
  save(done: readonly string[]): Promise<void>;
  /** Runs a change so that its own statements are not recorded one by one. */
  unrecorded<T>(key: string, work: () => Promise<T>): Promise<T>;
}

const CHANGES_ONLY_ROWS = /^\s*(INSERT|UPDATE|DELETE|REPLACE|WITH)\b/i;
const SETS_OR_READS = /^\s*(SET|SELECT)\b/i;
const KEY_LENGTH = 12;

/**
 * Lets code that failed half-way run again from its top, skipping the changes that it made. Looking at the schema is
 * not enough: a second "drop a, rename b to a" would drop the renamed column. Changes are known by their content and
 * not their position, so the code may be edited between runs.
 */
export class ChangeProgress {
  readonly #done: Set<string>;
  readonly #seen = new Map<string, number>();
  /** The data steps since the last schema change. A loop's statements count as one. */
  readonly #recent = new Map<string, string>();
  /** A change is running. The steps that its callback takes belong to it, and are not recorded separately. */
  #isBusy = false;

  constructor(private readonly store: ProgressStore | undefined) {
    this.#done = new Set(store?.done);
  }

  /** Returns undefined if an earlier run has made this change. */
  async change<T>(content: unknown, work: () => Promise<T>): Promise<T | undefined> {
    const { store } = this;
    if (!store || this.#isBusy) return work();
    this.#recent.clear();
    const key = this.#key(content);
    return store.unrecorded(key, async () => {
      if (this.#done.has(key)) return undefined;
      this.#isBusy = true;
      const result = await work().finally(() => (this.#isBusy = false));
      await store.save([...this.#done.add(key)]);
      return result;
    });
  }

  /** Skips an `execute` that Tenon 0.1 put on the list. Statements are now recorded by `WriteRecorder`. */
  async statement(sql: string, work: () => Promise<number>): Promise<number> {
    if (!this.store?.done.length || this.#isBusy || SETS_OR_READS.test(sql)) return work();
    const key = this.#recent.get(sql) ?? this.#key(sql);
    if (CHANGES_ONLY_ROWS.test(sql)) this.#recent.set(sql, key);
    else this.#recent.clear();
    return this.#done.has(key) ? 0 : work();
  }

  #key(content: unknown): string {
    const text = canonicalJson(content);
    const occurrence = (this.#seen.get(text) ?? 0) + 1;
    this.#seen.set(text, occurrence);
    return sha256(`${occurrence} ${text}`).slice(0, KEY_LENGTH);
  }
}
