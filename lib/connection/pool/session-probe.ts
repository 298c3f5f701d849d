// Asks a server about sessions, over a connection of its own, since the pool's may all be busy or stalled.
import type { Driver, DriverConnection } from '../../dialect/driver.js';
import type { ServerSession, WatchSql } from '../../dialect/watch-sql.js';
import { TimeoutError } from '../../errors/index.js';
import { finishesWithin } from '../statements/deadline.js';

export interface KnownSession extends ServerSession {
  /** The run of the server that has it. One address may lead to several servers, and ids start anew at a restart. */
  readonly server: string;
  /** Leads to its own host, where the driver has several. */
  readonly route: Driver['connect'] | undefined;
}

// The driver gives up at the same time, and its error would look like a refusal.
const SHARE_OF_TIMEOUT = 0.9;

/** Gives nothing behind a pooler, where the session changes from one transaction to the next. */
export async function identifySession(driver: Driver, connection: DriverConnection): Promise<KnownSession | undefined> {
  const { transport } = connection;
  const { watch } = driver.sessionSql;
  if (!transport || !watch) return undefined;
  try {
    const [id, server, seenAt] = (await connection.runScript(watch.identify)).rows[0] ?? [];
    if (Number(id) !== transport.sessionId || !Number.isFinite(Number(seenAt))) return undefined;
    return {
      id: transport.sessionId,
      server: String(server),
      seenAt: Number(seenAt),
      route: driver.routeOf?.(connection),
    };
  } catch (error) {
    // A server that only speaks the protocol may lack these functions, and is usable all the same.
    if (connection.isUsable) return undefined;
    throw error;
  }
}

export class SessionProbe {
  constructor(
    private readonly connection: DriverConnection,
    private readonly sql: WatchSql,
    private readonly server: string | undefined,
    private readonly patience: number,
  ) {}

  /** Whether this server has lost the session, or waits for its client. Of another server's it cannot say so. */
  async isAtRest(session: KnownSession): Promise<boolean> {
    if (session.server !== this.server) return false;
    if ((await this.#query(this.sql.findWorking(session))).length === 0) return true;
    return (await this.sql.isGone?.(session, this.#query)) ?? false;
  }

  async end(session: KnownSession): Promise<void> {
    if (session.server !== this.server) return;
    try {
      await this.#query(this.sql.end(session));
    } catch (error) {
      if (!this.connection.isUsable || error instanceof TimeoutError) throw error;
    }
  }

  /** Each question has its own time, or many of them over a slow network would add up to a silence. */
  readonly #query = async (sql: string): Promise<readonly unknown[]> => {
    const answer = Promise.resolve(this.connection.runScript(sql));
    if (!(await finishesWithin(answer, this.patience))) throw new TimeoutError('The server did not answer the probe.');
    return (await answer).rows;
  };
}

/** The server is `silent` only if it neither takes the connection nor refuses it. `work` may be cut short either way. */
export async function withProbe(
  driver: Driver,
  timeout: number,
  work: (probe: SessionProbe) => Promise<void>,
  route = (): Promise<DriverConnection> => driver.connect(),
): Promise<'answered' | 'silent'> {
  const patience = timeout * SHARE_OF_TIMEOUT;
  const connecting = route();
  const identifying = connecting.then(connection => identifySession(driver, connection));
  try {
    if (!(await finishesWithin(identifying, patience))) return 'silent';
    const [connection, own] = await Promise.all([connecting, identifying]);
    const { watch } = driver.sessionSql;
    if (watch) await work(new SessionProbe(connection, watch, own?.server, patience));
  } catch {
    // That says nothing about the sessions: a server that is full, or shutting down, still works on them.
  } finally {
    connecting.then(connection => connection.close()).catch(() => {});
  }
  return 'answered';
}
