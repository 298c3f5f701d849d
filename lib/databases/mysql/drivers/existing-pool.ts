// A pool that the application made. Both packages build theirs alike.
import type { BorrowedClient } from './client.js';

interface PackagePool<Connection = unknown> {
  readonly config: { readonly connectionConfig: Readonly<Record<string, unknown>> };
  readonly _connectionQueue?: { readonly length: number };
  readonly execute?: unknown;
  getConnection(done: (error: Error | null, connection: Connection) => void): void;
}

const FOUND_ROWS_FLAG = 2;
const LOGIN_OPTIONS =
  /^(host|port|socketPath|localAddress|stream|ssl|user|password\w*|auth\w+|insecureAuth|enableCleartextPlugin)$/;

/** The callback pool that `existing` is, or that it wraps as a promise pool does. */
export function packagePool<Connection>(existing: object): PackagePool<Connection> | undefined {
  const pool = ((existing as { pool?: unknown }).pool ?? existing) as Partial<PackagePool<Connection>>;
  return typeof pool.getConnection === 'function' && pool.config?.connectionConfig
    ? (pool as PackagePool<Connection>)
    : undefined;
}

export class ExistingPool<Connection = unknown> {
  #borrowing = 0;

  constructor(
    private readonly pool: PackagePool<Connection>,
    private readonly adopt: (connection: Connection) => BorrowedClient,
  ) {}

  /** What it takes to reach the same server as the same user. */
  get login(): Record<string, unknown> {
    const options = Object.entries(this.pool.config.connectionConfig);
    return Object.fromEntries(options.filter(([name, value]) => value && LOGIN_OPTIONS.test(name)));
  }

  get origin(): string {
    const { host, port, socketPath, user } = this.pool.config.connectionConfig;
    return JSON.stringify([socketPath ?? host, port, user]);
  }

  othersAreWaiting(): boolean {
    return (this.pool._connectionQueue?.length ?? 0) > this.#borrowing;
  }

  async borrow(): Promise<BorrowedClient> {
    if (((this.pool.config.connectionConfig.clientFlags as number) & FOUND_ROWS_FLAG) === 0) {
      throw new Error(
        'its pool has the flag -FOUND_ROWS, under which an update that changes nothing seems to find no row',
      );
    }
    this.#borrowing++;
    const connection = await new Promise<Connection>((resolve, reject) => {
      this.pool.getConnection((error, given) => (error ? reject(error) : resolve(given)));
    }).finally(() => this.#borrowing--);
    return this.adopt(connection);
  }
}

/** Gives a connection other values for a while, and returns the undo. */
export function replaceProperties(target: object, values: Readonly<Record<string, unknown>>): () => void {
  const before = Object.keys(values).map(name => [name, (target as Record<string, unknown>)[name]]);
  Object.assign(target, values);
  return () => void Object.assign(target, Object.fromEntries(before));
}

/** A copy, since the connections of a pool may share one object. */
export function configWith(config: object, options: object): object {
  return Object.assign(Object.create(Object.getPrototypeOf(config) as object) as object, config, options);
}
