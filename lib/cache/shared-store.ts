// Tokens and entries in a store that processes share. It may lose any key, hang, or fail without saying so.
// Tokens are random and never come back, so a lost one can only cause a miss.
import { randomUUID } from 'node:crypto';
import { finishesWithin } from '../connection/statements/deadline.js';
import { outsideScopes } from '../connection/transactions/ambient.js';
import type { Stored } from './entries.js';
import type { CacheStore } from './options.js';
import { EVERYTHING } from './topics.js';

const RETRY_PAUSE = 1000;
/**
 * Raised when an entry, or the rows that drivers give, change their form. It is apart from the format in the keys,
 * so that two versions of Tenon that cannot read each other's entries still hear each other's writes.
 */
const ENTRY_FORMAT = 1;
const ENTRY = new RegExp(String.raw`^${ENTRY_FORMAT}\|([^|]+)\|(\d+)\|(\d+|Infinity)\|`);

/** No method rejects. */
export class SharedStore {
  readonly #creating = new Map<string, Promise<unknown>>();
  /** How many invalidations did not arrive, and how many of them were made up for since. */
  #missed = 0;
  #madeUp = 0;
  #retry: NodeJS.Timeout | undefined;
  #catchingUp: Promise<void> | undefined;
  #isClosed = false;

  constructor(
    private readonly store: CacheStore,
    private readonly prefix: string,
    private readonly timeout: number,
    private readonly onError: (error: unknown, isInvalidation: boolean) => void,
  ) {}

  /** The topics' tokens as one text, or nothing if the store cannot be relied on. */
  async stamp(topics: readonly string[]): Promise<string | undefined> {
    if (this.#isBehind) return void this.#catchUp();
    const tokens = await this.#attempt(() => Promise.all(topics.map(topic => this.#token(topic))));
    return this.#isBehind ? undefined : tokens?.join();
  }

  async get(key: string): Promise<Stored | undefined> {
    const text = (await this.#attempt(() => this.#get(`entry:${key}`))) ?? '';
    const [head, stamp, readAt, expiresAt] = ENTRY.exec(text) ?? [];
    if (head === undefined) return undefined;
    const rows = Buffer.from(text.slice(head.length), 'base64');
    return { stamp: stamp!, readAt: Number(readAt), expiresAt: Number(expiresAt), rows };
  }

  async set(key: string, { stamp, readAt, expiresAt, rows }: Stored): Promise<void> {
    const text = `${ENTRY_FORMAT}|${stamp}|${readAt}|${expiresAt}|${rows.toString('base64')}`;
    const ttl = expiresAt === Infinity ? undefined : expiresAt - readAt;
    await this.#attempt(() => this.#set(`entry:${key}`, text, ttl));
  }

  async delete(key: string): Promise<void> {
    await this.#attempt(() => this.#ask(() => this.store.delete(`${this.prefix}entry:${key}`)));
  }

  /** Whether the store took it. If not, it is made up for as soon as the store answers again. */
  async invalidate(topics: readonly string[]): Promise<boolean> {
    const [missed, isBehind] = [this.#missed, this.#isBehind];
    try {
      await Promise.all((isBehind ? [EVERYTHING] : topics).map(topic => this.#replace(topic)));
      if (isBehind) this.#madeUp = Math.max(this.#madeUp, missed);
      return true;
    } catch (error) {
      this.onError(error, this.#missed++ === this.#madeUp);
      this.#retryLater();
      return false;
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#retry);
    if (this.#isBehind) await this.invalidate([EVERYTHING]);
  }

  /** While it is, no entry is trusted. */
  get #isBehind(): boolean {
    return this.#missed > this.#madeUp;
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

  /** A token that was just made is read back too, since only what the store holds now proves anything. */
  async #token(topic: string): Promise<string> {
    const found = await this.#get(topic);
    if (found !== undefined) return found;
    if (!this.#creating.has(topic)) {
      const creating = this.#set(topic, randomUUID()).finally(() => this.#creating.delete(topic));
      this.#creating.set(topic, creating);
    }
    await this.#creating.get(topic);
    return (await this.#get(topic)) ?? lost();
  }

  /** Keyv's adapters swallow errors, so the token must be seen to change. Another writer's new one does as well. */
  async #replace(topic: string): Promise<void> {
    let before: string | undefined;
    for (let attempt = 0; attempt < 2; attempt++) {
      const token = randomUUID();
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
