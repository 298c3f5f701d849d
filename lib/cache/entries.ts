import { LRUCache } from 'lru-cache';
import type { CacheSettings } from './cache-options.js';
import { EVERYTHING } from './topics.js';

/** The cached rows of one statement. */
export interface CachedRows {
  /** The tokens of the entry's topics, joined, as they were before the statement ran. */
  readonly stamp: string;
  /** When the statement began, and when the entry runs out, by `Date.now()`. */
  readonly readAt: number;
  readonly expiresAt: number;
  readonly rows: Buffer;
}

export interface Entry {
  readonly sql: string;
  readonly topics: readonly string[];
  readonly bytes: number;
  readonly expiresAt: number;
  /** Undefined if a shared store keeps the rows. */
  readonly stored: CachedRows | undefined;
}

export type ForgetReason = 'write' | 'expired' | 'evicted';

/** The cache entries of one root, by key and by topic. The least recently used are evicted first. */
export class Entries {
  readonly #byKey: LRUCache<string, Entry>;
  readonly #byTopic = new Map<string, Set<string>>();
  readonly #maxBytes: number;
  readonly #evicted: [string, Entry][] = [];

  constructor(
    { maxEntries, maxBytes }: CacheSettings,
    private readonly onForget: (key: string, entry: Entry, reason: ForgetReason) => void,
  ) {
    this.#maxBytes = maxBytes;
    this.#byKey = new LRUCache({
      max: maxEntries,
      maxSize: maxBytes,
      sizeCalculation: entry => entry.bytes,
      dispose: (entry, key, reason) => {
        for (const topic of entry.topics) this.#byTopic.get(topic)?.delete(key);
        if (reason === 'evict') this.#evicted.push([key, entry]);
      },
    });
  }

  get size(): number {
    return this.#byKey.size;
  }

  /** Marks the entry as recently used, or removes it if it has expired. */
  get(key: string): Entry | undefined {
    const entry = this.#byKey.get(key);
    if (!entry || entry.expiresAt > Date.now()) return entry;
    this.#forget(key, 'expired');
    return undefined;
  }

  /** Returns false if the entry is too large to keep. */
  add(key: string, entry: Entry): boolean {
    if (entry.bytes > this.#maxBytes) return false;
    this.#byKey.set(key, entry);
    for (const topic of entry.topics)
      this.#byTopic.set(topic, (this.#byTopic.get(topic) ?? new Set<string>()).add(key));
    for (const [other, evicted] of this.#evicted.splice(0)) this.onForget(other, evicted, 'evicted');
    return true;
  }

  forgetTopics(topics: readonly string[]): void {
    for (const topic of topics) for (const key of [...(this.#byTopic.get(topic) ?? [])]) this.#forget(key, 'write');
  }

  /** Returns how many entries it removed. */
  forgetExpired(): number {
    const expired = [...this.#byKey].filter(([, entry]) => entry.expiresAt <= Date.now());
    for (const [key] of expired) this.#forget(key, 'expired');
    return expired.length;
  }

  /** Removes all entries without calling `onForget`, and returns their keys. */
  clear(): string[] {
    const keys = [...(this.#byTopic.get(EVERYTHING) ?? [])];
    this.#byKey.clear();
    return keys;
  }

  #forget(key: string, reason: ForgetReason): void {
    const entry = this.#byKey.peek(key);
    if (entry && this.#byKey.delete(key)) this.onForget(key, entry, reason);
  }
}
