import type { ForgetReason } from './entries.js';

/**
 * What `db.queryCache.listen` hears. `key` is a hash of the statement and its values; no event holds a value.
 *
 * @example
 * db.queryCache.listen((event: CacheEvent) => event.type === 'miss' && console.log(event.sql));
 */
export type CacheEvent =
  | {
      /** What happened. */
      readonly type: 'hit' | 'miss' | 'store';
      readonly key: string;
      readonly sql: string;
    }
  | { readonly type: 'forget'; readonly key: string; readonly sql: string; readonly reason: ForgetReason }
  | { readonly type: 'flush' | 'vacuum'; readonly removed: number }
  | { readonly type: 'error'; readonly error: unknown };

/**
 * How well a root's cache does. It counts statements, not queries.
 *
 * @example
 * const { hitRatio, size }: CacheStats = db.queryCache.stats;
 */
export interface CacheStats {
  /** The entries that this root has stored and not yet dropped. */
  readonly size: number;
  /** The lookups that found an entry. */
  readonly hits: number;
  /** The lookups that found none. */
  readonly misses: number;
  /** From 0 to 1, and 0 before the first lookup. */
  readonly hitRatio: number;
}
