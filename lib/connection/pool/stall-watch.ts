// Ends connections on which no answer will come. Silence alone proves nothing, since a statement may run for hours,
// so the server is asked whether it is still at work. A statement pays one counter for this, and no timer.
import type { Socket } from 'node:net';
import type { Driver, DriverConnection } from '../../dialect/driver.js';
import { outsideScopes } from '../transactions/ambient.js';
import { identifySession, type KnownSession, type SessionProbe, withProbe } from './session-probe.js';

const MIN_ROUND = 250;
// A server that is only overloaded is slow to take a connection too, so a short connectionTimeout is not enough.
const MIN_SILENCE = 10_000;
// Bounds the list of orphans, for a server that refuses every probe while its connections keep failing.
const MAX_ORPHANS = 1000;

type Finding = 'the server is not working on the statement' | 'the server does not answer a new connection either';

class WatchedConnection {
  /** Counts requests and answers, so it is odd while an answer is due. */
  turns = 0;
  lastFinding: Finding | undefined;
  quietSince = 0;
  #lastSeen = '';

  constructor(
    readonly session: KnownSession,
    readonly socket: Socket,
  ) {}

  /** Whether an answer is due, and not a byte has moved since the last look. */
  look(): boolean {
    // Only this private counter moves during one long write. Node's own socket timeout reads it too.
    const unsent = (this.socket as { _handle?: { writeQueueSize?: number } })._handle?.writeQueueSize;
    const seen = `${this.turns} ${this.socket.bytesRead} ${this.socket.bytesWritten} ${unsent}`;
    if (seen === this.#lastSeen) return this.turns % 2 === 1;
    this.#lastSeen = seen;
    this.lastFinding = undefined;
    this.quietSince = performance.now();
    return false;
  }
}

const watchedOf = new WeakMap<DriverConnection, WatchedConnection>();

/** Marks the connection as waiting for the server, until `noteAnswered`. */
export function noteAsked(connection: DriverConnection): void {
  const watched = watchedOf.get(connection);
  if (watched) watched.turns |= 1;
}

export function noteAnswered(connection: DriverConnection): void {
  const watched = watchedOf.get(connection);
  if (watched) watched.turns = (watched.turns + 1) & 0xffffffe;
}

/** Calls `noteAsked` and `noteAnswered` around a promise. The hot path calls them directly. */
export function awaitWatched<T>(connection: DriverConnection, answer: Promise<T>): Promise<T> {
  noteAsked(connection);
  return answer.finally(() => noteAnswered(connection));
}

/** Watches the connections of one pool. */
export class StallWatch {
  readonly #watched = new Set<WatchedConnection>();
  /** Sessions whose connection is lost. A server that has not heard of that keeps their locks for hours. */
  readonly #orphans = new Set<KnownSession>();
  #timer: NodeJS.Timeout | undefined;
  #isAsking = false;
  #isClosed = false;

  constructor(
    private readonly driver: Driver,
    private readonly timeout: number,
    private readonly onStall: () => void,
  ) {}

  /** Identifies a new connection's session, and starts watching it. It rejects if the connection is lost meanwhile. */
  async add(connection: DriverConnection): Promise<void> {
    const socket = connection.transport?.socket;
    // A stream that the user has put in the socket's place may not count its bytes.
    const session = typeof socket?.bytesRead === 'number' ? await identifySession(this.driver, connection) : undefined;
    if (!socket || !session || this.#isClosed) return;
    const watched = new WatchedConnection(session, socket);
    watchedOf.set(connection, watched);
    this.#watched.add(watched);
    const round = Math.max(this.timeout / 2, MIN_ROUND);
    this.#timer ??= outsideScopes(() => setInterval(() => void this.#round(), round).unref());
  }

  /** Call it before closing the connection, while `isUsable` still tells whether it was lost. */
  remove(connection: DriverConnection): void {
    const watched = watchedOf.get(connection);
    if (!watched || !this.#watched.delete(watched)) return;
    if (!connection.isUsable && this.#orphans.size < MAX_ORPHANS) this.#orphans.add(watched.session);
  }

  close(): void {
    this.#isClosed = true;
    clearInterval(this.#timer);
  }

  async #round(): Promise<void> {
    if (this.#isAsking) return;
    const quiet = [...this.#watched].filter(watched => watched.look());
    const routes = new Set([...quiet.map(({ session }) => session), ...this.#orphans].map(({ route }) => route));
    this.#isAsking = true;
    await Promise.all([...routes].map(route => this.#ask(route, quiet)));
    this.#isAsking = false;
  }

  /** Asks one host about its own sessions, since another host's answer would hide that this one is silent. */
  async #ask(route: KnownSession['route'], allQuiet: readonly WatchedConnection[]): Promise<void> {
    const quiet = allQuiet.filter(({ session }) => session.route === route);
    const work = async (probe: SessionProbe): Promise<void> => {
      for (const watched of quiet) {
        if (await probe.isIdleOrGone(watched.session))
          this.#note(watched, 'the server is not working on the statement');
        else watched.lastFinding = undefined;
      }
      for (const session of this.#orphans) {
        if (session.route !== route) continue;
        await probe.end(session);
        this.#orphans.delete(session);
      }
    };
    if ((await withProbe(this.driver, this.timeout, work, route)) !== 'silent') return;
    for (const watched of quiet) this.#note(watched, 'the server does not answer a new connection either', MIN_SILENCE);
  }

  /** Destroys the connection on the same finding twice in a row. After one, the answer could still be on its way. */
  #note(watched: WatchedConnection, finding: Finding, shortestSilence = 0): void {
    if (!watched.look()) return;
    const isRepeated = watched.lastFinding === finding;
    watched.lastFinding = finding;
    const silence = Math.round(performance.now() - watched.quietSince);
    if (!isRepeated || silence < shortestSilence || !this.#watched.delete(watched)) return;
    this.#orphans.add(watched.session);
    this.onStall();
    watched.socket.destroy(new Error(`nothing has arrived for ${silence} ms, and ${finding}`));
  }
}
