// Tells the caches of this process what any of its connections has committed to their database.
import { realpathSync } from 'node:fs';
import type { DbConfig } from '../../config/db-config.js';
import type { Driver } from '../../dialect/driver.js';
import type { Access } from '../../sql/access.js';

/** A subscriber must not throw or reject. The call that wrote waits for the promise that it returns. */
type ChangeSubscriber = (writes: readonly Access[]) => Promise<void> | undefined;

const subscribers = new Map<string, Set<ChangeSubscriber>>();

export class ChangeFeed {
  /** Names the database without its host, which has many spellings. Taking two databases for one only costs misses. */
  readonly database: string;
  readonly origin: Driver['origin'];

  /** The database must exist already, so that a symlink to its file can be resolved. */
  constructor(config: DbConfig, driver: Driver) {
    const name = driver.database ?? config.database ?? config.username;
    this.database = `${config.type} ${config.isEmbedded ? fileIdentity(name || ':memory:') : name}`;
    this.origin = driver.origin;
  }

  get hasListeners(): boolean {
    return subscribers.has(this.database);
  }

  /** Returns a function that unsubscribes. */
  subscribe(subscriber: ChangeSubscriber): () => void {
    const all = subscribers.get(this.database) ?? new Set();
    subscribers.set(this.database, all.add(subscriber));
    return () => {
      if (all.delete(subscriber) && all.size === 0) subscribers.delete(this.database);
    };
  }

  publish(writes: readonly Access[]): Promise<unknown> | undefined {
    const waits = [...(subscribers.get(this.database) ?? [])].flatMap(subscriber => subscriber(writes) ?? []);
    return waits.length > 0 ? Promise.all(waits) : undefined;
  }
}

function fileIdentity(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    // A database in memory has no file, and belongs to its one connection.
    return crypto.randomUUID();
  }
}
