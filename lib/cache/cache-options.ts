import { MAX_DELAY } from '../config/options.js';
import { describeKind, knownOptions, ConfigError } from '../errors/index.js';

/**
 * What the cache needs of a store. A `Keyv` fits. Each method may give a promise.
 *
 * @example
 * const store: CacheStore = new Keyv(new KeyvRedis(url));
 */
export interface CacheStore {
  /** Gives the string that was set under the key, or undefined. */
  get(key: string): unknown;
  /** Keeps the string, for `ttl` milliseconds if that is given. */
  set(key: string, value: string, ttl?: number): unknown;
  /** Forgets the key. */
  delete(key: string): unknown;
}

/**
 * Where `remember()` keeps its rows.
 *
 * @example
 * new AppDb(config, { cache: { store: new Keyv(new KeyvRedis(url)) } });
 */
export interface CacheOptions {
  /** Keeps the entries outside the process, so that several can share them. By default they are in memory. */
  readonly store?: CacheStore | undefined;
  /** The most entries, 1,000 by default. */
  readonly maxEntries?: number | undefined;
  /** The most bytes of rows in all entries together, 64 MiB by default. */
  readonly maxBytes?: number | undefined;
  /** The longest wait for one answer of the store, 1,000 ms by default. */
  readonly storeTimeout?: number | undefined;
}

export interface CacheSettings {
  /** With `false`, `remember()` does nothing and every query runs. */
  readonly isOn: boolean;
  readonly store: CacheStore | undefined;
  readonly maxEntries: number;
  readonly maxBytes: number;
  readonly storeTimeout: number;
}

const LARGEST = { maxEntries: 10_000_000, maxBytes: Number.MAX_SAFE_INTEGER, storeTimeout: MAX_DELAY };

export function cacheSettings(given: CacheOptions | boolean = true): CacheSettings {
  const names = ['store', 'maxEntries', 'maxBytes', 'storeTimeout'] as const;
  const options: CacheOptions = typeof given === 'boolean' ? {} : given;
  if (isStore(options)) throw new ConfigError('The option "cache" takes options. Write cache: { store }.');
  knownOptions(options, names, 'The cache', ConfigError);
  const { store, maxEntries = 1000, maxBytes = 64 * 2 ** 20, storeTimeout = 1000 } = options;
  if (store !== undefined && !isStore(store)) {
    throw new ConfigError(`The cache's store needs get, set and delete, as a Keyv has, but is ${describeKind(store)}.`);
  }
  const sizes = { maxEntries, maxBytes, storeTimeout };
  for (const name of Object.keys(sizes) as (keyof typeof sizes)[]) {
    if (Number.isInteger(sizes[name]) && sizes[name] >= 1 && sizes[name] <= LARGEST[name]) continue;
    throw new ConfigError(`The cache's "${name}" must be a whole number from 1 to ${LARGEST[name]}.`);
  }
  return { isOn: given !== false, store, ...sizes };
}

function isStore(value: unknown): boolean {
  return ['get', 'set', 'delete'].every(
    name => typeof (value as Record<string, unknown> | null)?.[name] === 'function',
  );
}
