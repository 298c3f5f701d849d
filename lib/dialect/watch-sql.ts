/** One session on a server. Both parts are numbers, so they may stand in SQL as they are. */
export interface ServerSession {
  /** The server's own number for it. */
  readonly id: number;
  /** A moment in its life, in seconds by the server's clock. A session that began later only has the same id. */
  readonly seenAt: number;
}

/** The SQL by which one connection looks after the session of another. */
export interface WatchSql {
  /** Outside a transaction, gives a row if the server takes no writes. */
  readonly findReadOnly: string;
  /** Gives the session's own id, text that tells this run of this server from any other, and `seenAt`. */
  readonly identify: string;
  /** Gives a row unless the session is gone, or waits for its client. */
  findWorking(session: ServerSession): string;
  /** For a server that hides some sessions at work. `findWorking` must then give a row for one that it cannot see. */
  isGone?(session: ServerSession, query: (sql: string) => Promise<readonly unknown[]>): Promise<boolean>;
  /** Ends the session, which rolls back its transaction. It may fail where the session is gone. */
  end(session: ServerSession): string;
}
