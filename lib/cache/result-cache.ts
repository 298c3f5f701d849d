// The cache of one open root. It keeps the rows of single statements, so each caller builds its own objects.
import { createHash } from 'node:crypto';
import { deserialize, serialize } from 'node:v8';
import type { DbConfig } from '../config/db-config.js';
import type { ChangeFeed } from '../connection/events/change-feed.js';
import { Deadline } from '../connection/statements/deadline.js';
import type { DriverResult, MaybePromise, RunOptions, Statement } from '../dialect/driver.js';
import { TimeoutError } from '../errors/index.js';
import type { SchemaSnapshot } from '../schema/snapshot.js';
import type { Access } from '../sql/access.js';
import type { WireValue } from '../sql/statement.js';
import { Entries, type Stored } from './entries.js';
import type { CacheEvent } from './events.js';
import type { CacheSettings } from './options.js';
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

/** Of the keys and tokens. Processes with different ones do not hear each other's writes, so it should never change. */
const STORE_FORMAT = 1;

export class ResultCache {
  readonly entries: Entries;
  readonly #topics: Topics;
  readonly #store: SharedStore | undefined;
  /** How often each topic was written by this process. Without a store, these are the tokens. */
  readonly #writes = new Map<string, number>();
  /** Lookups under way, by key and stamp, so that none is joined by a read that began after a write. */
  readonly #flights = new Map<string, Promise<Buffer>>();
  /** All that decides a statement's rows besides the statement: the user may have row security or a search path. */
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
      // Only to free the room. The store may hold a newer entry by now, whose loss is a miss.
      void this.#store?.delete(key);
      reporter.emit({ type: 'forget', key, sql, reason });
    });
    this.#unsubscribe = feed.subscribe(writes => this.#invalidate(this.#topics.ofWrites(writes)));
  }

  async read(statement: Statement, access: Access, options: RunOptions, run: Request['run']): Promise<DriverResult> {
    const { sql, parameters } = statement;
    const key = digest(JSON.stringify([this.#identity, options.values, options.columnNames, sql, spell(parameters)]));
    const topics = this.#topics.ofRead(access);
    const request = { key, sql, topics, options, run };
    const deadline = Deadline.of(options);
    try {
      const stamp = this.#store ? await within(deadline, this.#store.stamp(topics)) : this.#localStamp(topics);
      if (stamp !== undefined) return unpack(await this.#share(request, stamp, deadline));
    } finally {
      deadline?.dispose();
    }
    this.reporter.emit({ type: 'miss', key, sql });
    return run();
  }

  /** Whether the store, if there is one, took it. */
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
    for (let flight; (flight = this.#flights.get(id));) {
      try {
        const rows = await within(deadline, flight);
        this.reporter.emit({ type: 'hit', key, sql });
        return rows;
      } catch (error) {
        deadline?.check();
        // The timeout or the signal of another caller is not this one's.
        if (!(error instanceof TimeoutError)) throw error;
      }
    }
    const flight = this.#lookUp(request, stamp).finally(() => this.#flights.delete(id));
    this.#flights.set(id, flight);
    return flight;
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
    const rows = serialize(await run());
    // Its stamp would keep it from being used, but it would take the place of a good one.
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
  return createHash('sha256').update(text).digest('base64url');
}

/** Tells 1 from '1' and 1n, which JSON alone does not. */
function spell(value: WireValue): unknown {
  if (value === null || typeof value !== 'object') return `${typeof value} ${Object.is(value, -0) ? '-0' : value}`;
  return value instanceof Uint8Array ? `bytes ${Buffer.from(value).toString('base64')}` : value.map(spell);
}

/** From a copy, since the bytes in the rows are views of what they were read from. */
function unpack(rows: Buffer): DriverResult {
  return deserialize(Buffer.from(rows)) as DriverResult;
}

/** A newer Node may have written it, or the store may have cut it short. */
function isReadable({ rows }: Stored): boolean {
  try {
    return Array.isArray(unpack(rows).rows);
  } catch {
    return false;
  }
}

function within<T>(deadline: Deadline | undefined, work: Promise<T>): Promise<T> {
  if (!deadline) return work;
  return new Promise((resolve, reject) => {
    work.then(resolve, reject);
    deadline.check();
    deadline.onExpiry(reject);
  });
}
