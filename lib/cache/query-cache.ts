import type { ConnectionSource } from '../connection/connection-source.js';
import { Listeners } from '../connection/events/listeners.js';
import { ConnectionError } from '../errors/index.js';
import type { SchemaSnapshot } from '../schema/snapshot.js';
import { UNKNOWN_WRITE } from '../sql/access.js';
import type { CacheEvent, CacheStats } from './cache-events.js';
import type { CacheSettings } from './cache-options.js';
import { type CacheTarget, ResultCache } from './result-cache.js';

const LOST_INVALIDATION =
  'The cache store missed an invalidation. This root reads from the database until the store has taken it, and ' +
  'until then other processes may read old rows. queryCache.listen() gives the cause.';

/**
 * The rows that `remember()` keeps for a root. A write through Tenon drops the entries that it makes stale.
 *
 * @example
 * await db.postRepository.query().remember(60_000).toList();
 * db.queryCache.stats; // { size: 1, hits: 0, misses: 1, hitRatio: 0 }
 */
export class QueryCache {
  readonly #listeners = new Listeners<CacheEvent>('queryCache');
  readonly #settings: CacheSettings;
  readonly #warn: (message: string) => void;
  #target: CacheTarget | undefined;
  #results: ResultCache | undefined;
  #hits = 0;
  #misses = 0;

  /** @internal */
  constructor(source: ConnectionSource, schema: SchemaSnapshot, settings: CacheSettings, warn: (text: string) => void) {
    this.#settings = settings;
    this.#warn = warn;
    source.attach({
      open: (config, feed) => {
        this.#target = { config, feed, schema };
        // Other processes need this root's invalidations, even if it never caches anything itself.
        if (settings.store) this.#opened();
      },
      close: async () => {
        const results = this.#results;
        this.#target = this.#results = undefined;
        await results?.close();
      },
    });
    if (!settings.isOn) return;
    source.cacheLookup = (statement, access, options, run) =>
      this.#target ? this.#opened().read(statement, access, options, run) : run();
  }

  /** The counts as of now. */
  get stats(): CacheStats {
    const [hits, misses] = [this.#hits, this.#misses];
    return { size: this.#results?.entries.size ?? 0, hits, misses, hitRatio: hits && hits / (hits + misses) };
  }

  /**
   * Drops every entry of this database: in all roots of this process, and in all processes that share the store.
   * Call it after a write that did not go through Tenon. It rejects if the store did not take it.
   */
  async flush(): Promise<void> {
    if (!this.#target && this.#settings.store) {
      throw new ConnectionError('flush() must know the database whose entries to drop. Await init() or setup() first.');
    }
    const removed = this.stats.size;
    const [isDone = true] = await Promise.all([this.#results?.flush(), this.#target?.feed.publish([UNKNOWN_WRITE])]);
    if (!isDone) throw new ConnectionError('The cache store did not take the flush. It is tried again each second.');
    this.#listeners.emit({ type: 'flush', removed });
  }

  /** Drops the entries whose time has run out, and gives their number. They are never served, so this only frees room. */
  vacuum(): number {
    const removed = this.#results?.entries.forgetExpired() ?? 0;
    this.#listeners.emit({ type: 'vacuum', removed });
    return removed;
  }

  /**
   * Calls `listener` for each hit, miss, store, forget, flush and vacuum, and each failure of the store.
   * Returns a function that removes the listener.
   *
   * @example
   * db.queryCache.listen(event => console.log(`cache.${event.type}`));
   */
  listen(listener: (event: CacheEvent) => void): () => void {
    return this.#listeners.add(listener);
  }

  #opened(): ResultCache {
    return (this.#results ??= new ResultCache(this.#settings, this.#target!, {
      emit: event => {
        if (event.type === 'hit') this.#hits++;
        if (event.type === 'miss') this.#misses++;
        this.#listeners.emit(event);
      },
      storeFailed: (error, isInvalidation) => {
        this.#listeners.emit({ type: 'error', error });
        // The store's own message may hold its address and password.
        if (isInvalidation) this.#warn(LOST_INVALIDATION);
      },
    }));
  }
}
