// Keeps tokens and entries in a store that processes share. The store may lose a key, hang, or fail silently.
// Tokens are random and never reused, so a lost token can only cause a miss.
import { finishesWithin } from '../connection/statements/deadline.js';
import { outsideScopes } from '../connection/transactions/ambient.js';
import type { CacheStore } from './cache-options.js';
import type { CachedRows } from './entries.js';
import { EVERYTHING } from './topics.js';

const RETRY_PAUSE = 1000;
/**
 * Raise this when the form of an entry, or of a driver's rows, changes. It is separate from `STORE_FORMAT`, so that
 * two versions of Tenon that cannot read each other's entries still see each other's invalidations.
 */
const ENTRY_FORMAT = 1;
const ENTRY = new RegExp(String.raw`^${ENTRY_FORMAT}\|([^|]+)\|(\d+)\|(\d+|Infinity)\|`);

/** No method rejects: failures of the store go to `onError`. */
export class SharedStore {
  readonly #creating = new Map<string, Promise<unknown>>();
  /** How many invalidations failed, and how many of those a later flush of everything has covered. */
  #missed = 0;
  #recovered = 0;
  #retry: NodeJS.Timeout | undefined;
  #catchingUp: Promise<void> | undefined;
  #isClosed = false;

  constructor(
    private readonly store: CacheStore,
    private readonly prefix: string,
    private readonly timeout: number,
    private readonly onError: (error: unknown, isInvalidation: boolean) => void,
  ) {}

  /** The topics' tokens, joined, or undefined if the store cannot be relied on. */
  async stamp(topics: readonly string[]): Promise<string | undefined> {
    if (this.#isBehind) return void this.#catchUp();
    const tokens = await this.#attempt(() => Promise.all(topics.map(topic => this.#token(topic))));
    return this.#isBehind ? undefined : tokens?.join();
  }

  async get(key: string): Promise<CachedRows | undefined> {
    const text = (await this.#attempt(() => this.#get(`entry:${key}`))) ?? '';
    const [head, stamp, readAt, expiresAt] = ENTRY.exec(text) ?? [];
    if (head === undefined) return undefined;
    const rows = Buffer.from(text.slice(head.length), 'base64');
    return { stamp: stamp!, readAt: Number(readAt), expiresAt: Number(expiresAt), rows };
  }

  async set(key: string, { stamp, readAt, expiresAt, rows }: CachedRows): Promise<void> {
    const text = `${ENTRY_FORMAT}|${stamp}|${readAt}|${expiresAt}|${rows.toString('base64')}`;
    const ttl = expiresAt === Infinity ? undefined : expiresAt - readAt;
    await this.#attempt(() => this.#set(`entry:${key}`, text, ttl));
  }

  async delete(key: string): Promise<void> {
    await this.#attempt(() => this.#ask(() => this.store.delete(`${this.prefix}entry:${key}`)));
  }

  /** Returns false if the store failed. Everything is then invalidated as soon as the store answers again. */
  async invalidate(topics: readonly string[]): Promise<boolean> {
    const [missed, isBehind] = [this.#missed, this.#isBehind];
    try {
      await Promise.all((isBehind ? [EVERYTHING] : topics).map(topic => this.#replace(topic)));
      if (isBehind) this.#recovered = Math.max(this.#recovered, missed);
      return true;
    } catch (error) {
      this.onError(error, this.#missed++ === this.#recovered);
      this.#retryLater();
      return false;
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#retry);
    if (this.#isBehind) await this.invalidate([EVERYTHING]);
  }

  /** Whether an invalidation is still missing from the store. No entry is trusted meanwhile. */
  get #isBehind(): boolean {
    return this.#missed > this.#recovered;
  }

  #catchUp(): Promise<void> {
    return (this.#catchingUp ??= this.invalidate([EVERYTHING]).then(() => {
      this.#catchingUp = undefined;
      if (this.#isBehind) this.#retryLater();
    }));
  }

  #retryLater(): void {
    if (this.#retry || this.#isClosed) return;
    const retry = (): void => {
      this.#retry = undefined;
      if (this.#isBehind) void this.#catchUp();
    };
    this.#retry = outsideScopes(() => setTimeout(retry, RETRY_PAUSE).unref());
  }

  /** A topic's token, created if it is missing. A new one is read back, since the store may not have kept it. */
  async #token(topic: string): Promise<string> {
    const found = await this.#get(topic);
    if (found !== undefined) return found;
    if (!this.#creating.has(topic)) {
      const creating = this.#set(topic, crypto.randomUUID()).finally(() => this.#creating.delete(topic));
      this.#creating.set(topic, creating);
    }
    await this.#creating.get(topic);
    return (await this.#get(topic)) ?? lost();
  }

  /** Gives a topic a new token and checks that it changed, since Keyv's adapters swallow errors. */
  async #replace(topic: string): Promise<void> {
    let before: string | undefined;
    for (let attempt = 0; attempt < 2; attempt++) {
      const token = crypto.randomUUID();
      await this.#set(topic, token);
      const now = await this.#get(topic);
      if (now === token || (now !== undefined && before !== undefined && now !== before)) return;
      before = now;
    }
    lost();
  }

  async #get(name: string): Promise<string | undefined> {
    const value = await this.#ask(() => this.store.get(this.prefix + name));
    return typeof value === 'string' ? value : undefined;
  }

  async #set(name: string, value: string, ttl?: number): Promise<void> {
    await this.#ask(() => this.store.set(this.prefix + name, value, ttl));
  }

  async #ask(request: () => unknown): Promise<unknown> {
    const answer = Promise.resolve(outsideScopes(request));
    if (await finishesWithin(Promise.allSettled([answer]), this.timeout)) return answer;
    throw new Error(`The store did not answer within ${this.timeout} ms.`);
  }

  async #attempt<T>(work: () => Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      this.onError(error, false);
      return undefined;
    }
  }
}

function lost(): never {
  throw new Error('The store did not keep what it was given.');
}
