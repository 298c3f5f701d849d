// Lets a migration's runner see every statement of its session, however it was sent. Other sessions pay nothing.
import type { DataSource } from '../../connection/data-source.js';
import { DatabaseConnection } from '../../connection/database-connection.js';
import type { ConnectionProvider } from '../../connection/pool/connection-provider.js';
import { awaitWatched } from '../../connection/pool/stall-watch.js';
import type { ScopedExecutor } from '../../connection/scoped-executor.js';
import { runInScope } from '../../connection/transactions/ambient.js';
import { Scope } from '../../connection/transactions/scope.js';
import type {
  Checkpoint,
  DriverConnection,
  DriverCursor,
  DriverResult,
  MaybePromise,
  RunOptions,
  Statement,
  TransactionState,
} from '../../dialect/driver.js';

/** A statement on its way to the database. */
export interface Call {
  readonly statement: Statement;
  /** Sends it on. It may be called again, or not at all. */
  readonly send: () => Promise<DriverResult>;
  /** The same session, for the interceptor's own statements, which it does not see. */
  readonly session: DatabaseConnection;
  readonly connection: InterceptedConnection;
}

export interface Interceptor {
  intercept(call: Call): Promise<DriverResult>;
  /** Called for a stream, which cannot be intercepted. */
  onStream?(statement: Statement): void;
}

/** An interceptor's statements run while the intercepted one holds the connection, so they have nothing to release. */
const NO_PROVIDER = { release() {} } as unknown as ConnectionProvider;

export class InterceptedConnection implements DriverConnection {
  constructor(
    private readonly real: DriverConnection,
    private readonly dataSource: DataSource,
    /** The first one sees a statement first. */
    public interceptors: readonly Interceptor[] = [],
  ) {}

  get isUsable(): boolean {
    return this.real.isUsable;
  }

  get transactionState(): TransactionState {
    return this.real.transactionState;
  }

  get defaultIsolation(): DriverConnection['defaultIsolation'] {
    return this.real.defaultIsolation;
  }

  run(statement: Statement, options: RunOptions, checkpoint?: Checkpoint): Promise<DriverResult> {
    return this.#send(statement, () => this.real.run(statement, options, checkpoint));
  }

  runScript(sql: string): Promise<DriverResult> {
    return this.#send({ sql, parameters: [] }, () => this.real.runScript(sql));
  }

  openCursor(statement: Statement, options: RunOptions, checkpoint?: Checkpoint): DriverCursor {
    for (const interceptor of this.interceptors) interceptor.onStream?.(statement);
    return this.real.openCursor(statement, options, checkpoint);
  }

  cancel(): Promise<void> {
    return this.real.cancel();
  }

  close(): Promise<void> {
    return this.real.close();
  }

  async #send(statement: Statement, run: () => MaybePromise<DriverResult>): Promise<DriverResult> {
    const [first, ...rest] = this.interceptors;
    if (!first) return awaitWatched(this.real, Promise.resolve(run()));
    const connection = new InterceptedConnection(this.real, this.dataSource, rest);
    const session = new DatabaseConnection(this.dataSource, scopeOn(NO_PROVIDER, connection, this.dataSource));
    return first.intercept({ statement, send: () => connection.#send(statement, run), session, connection });
  }
}

function scopeOn(provider: ConnectionProvider, connection: DriverConnection, dataSource: DataSource): Scope {
  return new Scope(provider, connection, dataSource.pool.config.connectionTimeout);
}

function interceptedOf(connection: DatabaseConnection): InterceptedConnection | undefined {
  const found = (connection.executor as ScopedExecutor).scope?.connection;
  return found instanceof InterceptedConnection ? found : undefined;
}

/** Runs `work` on one connection that takes interceptors. A transaction that began elsewhere is left as it is. */
export function withInterception<T>(
  connection: DatabaseConnection,
  work: (session: DatabaseConnection) => Promise<T>,
): Promise<T> {
  return connection.withSession(async session => {
    const { dataSource, scope: outer, inTransaction, isPretending } = session.executor as ScopedExecutor;
    if (inTransaction || isPretending || interceptedOf(session)) return work(session);
    const scope = scopeOn(outer!, new InterceptedConnection(await outer!.acquire(), dataSource), dataSource);
    try {
      return await runInScope(dataSource, scope, () => work(new DatabaseConnection(dataSource, scope)));
    } finally {
      await scope.end(true);
    }
  });
}

export function interceptorsOf(session: DatabaseConnection): readonly Interceptor[] {
  return interceptedOf(session)?.interceptors ?? [];
}

/** Gives the session these interceptors in place of its own while `work` runs. */
export async function withInterceptors<T>(
  session: DatabaseConnection,
  interceptors: readonly Interceptor[],
  work: () => Promise<T>,
): Promise<T> {
  const connection = interceptedOf(session);
  if (!connection) return work();
  const usual = connection.interceptors;
  connection.interceptors = interceptors;
  try {
    return await work();
  } finally {
    connection.interceptors = usual;
  }
}

export function intercepting<T>(session: DatabaseConnection, added: Interceptor, work: () => Promise<T>): Promise<T> {
  return withInterceptors(session, [added, ...interceptorsOf(session)], work);
}
