// Asks a server about sessions, over a connection of its own, since the pool's may all be busy or stalled.
import type { Driver, DriverConnection } from '../../dialect/driver.js';
import type { ServerSession, WatchSql } from '../../dialect/session-sql.js';
import { TimeoutError } from '../../errors/index.js';
import { finishesWithin } from '../statements/deadline.js';

export interface KnownSession extends ServerSession {
  /** Identifies the server process. One address may lead to several servers, and session ids start anew with it. */
  readonly server: string;
  /** Connects to this session's host, where the driver has several hosts. */
  readonly route: Driver['connect'] | undefined;
}

// The probe must time out before the driver does, since the driver's error would look like a refused connection.
const SHARE_OF_TIMEOUT = 0.9;

/** Returns undefined behind a pooler, where the session changes from one transaction to the next. */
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
    private readonly timeLimit: number,
  ) {}

  /** Whether the session is gone, or is waiting for its client. It is false for a session of another server. */
  async isIdleOrGone(session: KnownSession): Promise<boolean> {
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

  /** Each query has its own time limit, or many queries over a slow network would look like a silent server. */
  readonly #query = async (sql: string): Promise<readonly unknown[]> => {
    const answer = Promise.resolve(this.connection.runScript(sql));
    if (!(await finishesWithin(answer, this.timeLimit))) throw new TimeoutError('The server did not answer the probe.');
    return (await answer).rows;
  };
}

/** Runs `work` on a new connection, ignoring its errors. `silent` means the server neither accepted nor refused it. */
export async function withProbe(
  driver: Driver,
  timeout: number,
  work: (probe: SessionProbe) => Promise<void>,
  route = (): Promise<DriverConnection> => driver.connect(),
): Promise<'answered' | 'silent'> {
  const timeLimit = timeout * SHARE_OF_TIMEOUT;
  const connecting = route();
  const identifying = connecting.then(connection => identifySession(driver, connection));
  try {
    if (!(await finishesWithin(identifying, timeLimit))) return 'silent';
    const [connection, own] = await Promise.all([connecting, identifying]);
    const { watch } = driver.sessionSql;
    if (watch) await work(new SessionProbe(connection, watch, own?.server, timeLimit));
  } catch {
    // A failed probe says nothing about the sessions: a server that is full, or shutting down, still works on them.
  } finally {
    connecting.then(connection => connection.close()).catch(() => {});
  }
  return 'answered';
}
