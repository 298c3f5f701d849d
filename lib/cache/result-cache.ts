// The cache of one open root. It keeps the rows of single statements, so each caller builds its own objects.
import type { DbConfig } from '../config/db-config.js';
import type { ChangeFeed } from '../connection/events/change-feed.js';
import { Deadline } from '../connection/statements/deadline.js';
import type { DriverResult, MaybePromise, RunOptions, Statement } from '../dialect/driver.js';
import { TimeoutError } from '../errors/index.js';
import type { SchemaSnapshot } from '../schema/snapshot.js';
import type { Access } from '../sql/access.js';
import type { WireValue } from '../sql/statement.js';
import type { CacheEvent } from './cache-events.js';
import type { CacheSettings } from './cache-options.js';
import { Entries, type CachedRows } from './entries.js';
import { SharedStore } from './shared-store.js';
import { EVERYTHING, Topics } from './topics.js';

export interface CacheTarget {
  readonly config: DbConfig;
  readonly feed: ChangeFeed;
  readonly schema: SchemaSnapshot;
}

interface CacheReporter {
  emit(event: CacheEvent): void;
  storeFailed(error: unknown, isInvalidation: boolean): void;
}

interface Request {
  readonly key: string;
  readonly sql: string;
  readonly topics: readonly string[];
  readonly options: RunOptions;
  readonly run: () => MaybePromise<DriverResult>;
}

/** The version of the store's keys. Never change it: processes that differ in it miss each other's invalidations. */
const STORE_FORMAT = 1;

export class ResultCache {
  readonly entries: Entries;
  readonly #topics: Topics;
  readonly #store: SharedStore | undefined;
  /** How often each topic was written by this process. Without a store, these are the tokens. */
  readonly #writes = new Map<string, number>();
  /** Running lookups, by key and stamp. The stamp keeps a read that began after a write from joining an older one. */
  readonly #lookups = new Map<string, Promise<Buffer>>();
  /** The part of each key that names the session, since row security or a search path can change a statement's rows. */
  readonly #identity: string;
  readonly #unsubscribe: () => void;

  constructor(
    settings: CacheSettings,
    { config, feed, schema }: CacheTarget,
    private readonly reporter: CacheReporter,
  ) {
    const { store, storeTimeout } = settings;
    const { host, port, username, driverOptions } = config;
    const session = Object.entries(driverOptions).filter(([, value]) => typeof value === 'string');
    this.#identity = JSON.stringify([host, port, username, feed.origin, session, schema.version, schema.hash]);
    this.#topics = new Topics(schema.tables);
    const prefix = `tenon:${STORE_FORMAT}:${digest(feed.database).slice(0, 16)}:`;
    this.#store =
      store && new SharedStore(store, prefix, storeTimeout, (...failure) => reporter.storeFailed(...failure));
    this.entries = new Entries(settings, (key, { sql }, reason) => {
      // This only frees space. If it deletes a newer entry from the store, the cost is one miss.
      void this.#store?.delete(key);
      reporter.emit({ type: 'forget', key, sql, reason });
    });
    this.#unsubscribe = feed.subscribe(writes => this.#invalidate(this.#topics.ofWrites(writes)));
  }

  async read(statement: Statement, access: Access, options: RunOptions, run: Request['run']): Promise<DriverResult> {
    const { sql, parameters } = statement;
    const key = digest(JSON.stringify([this.#identity, options.values, options.columnNames, sql, keyPart(parameters)]));
    const topics = this.#topics.ofRead(access);
    const request = { key, sql, topics, options, run };
    const deadline = Deadline.of(options);
    try {
      const stamp = this.#store ? await withDeadline(deadline, this.#store.stamp(topics)) : this.#localStamp(topics);
      if (stamp !== undefined) return unpack(await this.#share(request, stamp, deadline));
    } finally {
      deadline?.dispose();
    }
    this.reporter.emit({ type: 'miss', key, sql });
    return run();
  }

  /** Drops all entries. Returns false if the shared store did not accept the invalidation. */
  async flush(): Promise<boolean> {
    this.#count([EVERYTHING]);
    const keys = this.entries.clear();
    const store = this.#store;
    if (!store) return true;
    const isDone = await store.invalidate([EVERYTHING]);
    if (isDone) await Promise.all(keys.map(key => store.delete(key)));
    return isDone;
  }

  async close(): Promise<void> {
    this.#unsubscribe();
    await this.#store?.close();
  }

  #invalidate(topics: readonly string[]): Promise<void> | undefined {
    this.#count(topics);
    this.entries.forgetTopics(topics);
    return this.#store?.invalidate(topics).then(() => {});
  }

  #count(topics: readonly string[]): void {
    for (const topic of topics) this.#writes.set(topic, (this.#writes.get(topic) ?? 0) + 1);
  }

  #localStamp(topics: readonly string[]): string {
    return topics.map(topic => this.#writes.get(topic) ?? 0).join();
  }

  async #share(request: Request, stamp: string, deadline: Deadline | undefined): Promise<Buffer> {
    const { key, sql, options } = request;
    const id = `${key} ${options.remember} ${stamp}`;
    for (let lookup; (lookup = this.#lookups.get(id));) {
      try {
        const rows = await withDeadline(deadline, lookup);
        this.reporter.emit({ type: 'hit', key, sql });
        return rows;
      } catch (error) {
        deadline?.check();
        // The shared lookup hit its own caller's timeout or signal, so this caller tries again.
        if (!(error instanceof TimeoutError)) throw error;
      }
    }
    const lookup = this.#lookUp(request, stamp).finally(() => this.#lookups.delete(id));
    this.#lookups.set(id, lookup);
    return lookup;
  }

  async #lookUp({ key, sql, topics, options, run }: Request, stamp: string): Promise<Buffer> {
    const ttl = options.remember!;
    const local = this.entries.get(key)?.stored;
    const found = this.#store ? await this.#store.get(key) : local;
    const readAt = Date.now();
    const isGood = found?.stamp === stamp && readAt < Math.min(found.expiresAt, found.readAt + ttl);
    if (isGood && (!this.#store || isReadable(found))) {
      this.reporter.emit({ type: 'hit', key, sql });
      return found.rows;
    }
    this.reporter.emit({ type: 'miss', key, sql });
    const before = this.#localStamp(topics);
    const rows = process.getBuiltinModule('node:v8').serialize(await run());
    // A write came during the read, so these rows are stale already. Storing them could replace a fresh entry.
    if (this.#localStamp(topics) !== before) return rows;
    const expiresAt = Number.isSafeInteger(readAt + ttl) ? readAt + ttl : Infinity;
    const stored = { stamp, readAt, expiresAt, rows };
    const entry = { sql, topics, bytes: rows.length, expiresAt, stored: this.#store ? undefined : stored };
    if (!this.entries.add(key, entry)) return rows;
    await this.#store?.set(key, stored);
    this.reporter.emit({ type: 'store', key, sql });
    return rows;
  }
}

function digest(text: string): string {
  return process.getBuiltinModule('node:crypto').createHash('sha256').update(text).digest('base64url');
}

/** A bound value as part of a key. It tells 1 from '1' and 1n, which JSON alone does not. */
function keyPart(value: WireValue): unknown {
  if (value === null || typeof value !== 'object') return `${typeof value} ${Object.is(value, -0) ? '-0' : value}`;
  return value instanceof Uint8Array ? `bytes ${Buffer.from(value).toString('base64')}` : value.map(keyPart);
}

/** Deserializes a copy, since binary values in the result share the buffer that they are read from. */
function unpack(rows: Buffer): DriverResult {
  return process.getBuiltinModule('node:v8').deserialize(Buffer.from(rows)) as DriverResult;
}

/** A stored entry may be unreadable: a newer Node may have written it, or the store may have truncated it. */
function isReadable({ rows }: CachedRows): boolean {
  try {
    return Array.isArray(unpack(rows).rows);
  } catch {
    return false;
  }
}

function withDeadline<T>(deadline: Deadline | undefined, work: Promise<T>): Promise<T> {
  if (!deadline) return work;
  return new Promise((resolve, reject) => {
    work.then(resolve, reject);
    deadline.check();
    deadline.onExpiry(reject);
  });
}
