/** The isolation levels, with their names in SQL. */
export const ISOLATION_LEVELS: Readonly<Record<IsolationLevel, string>> = {
  readUncommitted: 'READ UNCOMMITTED',
  readCommitted: 'READ COMMITTED',
  repeatableRead: 'REPEATABLE READ',
  serializable: 'SERIALIZABLE',
};

/**
 * How much a transaction sees of others. An engine may give a stricter level than was asked for.
 *
 * @example
 * await db.transaction(tx => tx.userRepository.getAll(), { isolation: 'repeatableRead' });
 */
export type IsolationLevel = 'readUncommitted' | 'readCommitted' | 'repeatableRead' | 'serializable';

/**
 * How a transaction begins.
 *
 * @example
 * await using tx = await db.connection.beginTransaction({ isolation: 'serializable', readOnly: true });
 */
export interface TransactionMode {
  /** By default, the server's own. SQLite is always serializable. */
  readonly isolation?: IsolationLevel | undefined;
  /** The database refuses writes. */
  readonly readOnly?: boolean | undefined;
}

export type RoutineKind = 'function' | 'procedure';

interface RoutineSql {
  /** Takes `@name`, `@schema` (or null) and `@count` of arguments; gives the likeliest `RoutineKind` first. */
  readonly findKind: string;
  /** What stands before and after a function's arguments. Both names are quoted. */
  callFunction(qualifiedName: string, name: string): readonly [string, string];
}

/**
 * The SQL that an engine spells its own way and that is no query. Take one of Tenon's, or a copy.
 *
 * @example
 * const sessionSql: SessionSql = {
 *   ...postgresql.sessionSql,
 *   begin: mode => [...postgresql.sessionSql.begin(mode), 'SET LOCAL ROLE app'],
 * };
 */
export interface SessionSql {
  /** The statements that start a transaction. */
  begin(mode: TransactionMode): readonly string[];
  /** Undoes what `begin` set that would outlast the transaction. */
  reset?(mode: TransactionMode): string | undefined;
  /** @internal How several reads come to see one state. */
  readonly snapshot: {
    /** The statements that start a transaction for them. */
    readonly begin: readonly string[];
    /** Whether they already see one state in a transaction of this level or, with none, of the engine's default. */
    isKeptAt(isolation: IsolationLevel | undefined): boolean;
  };
  /** @internal Undefined where the engine has no stored routines. */
  readonly routines: RoutineSql | undefined;
  /** @internal Undefined where there is no server. */
  readonly watch: WatchSql | undefined;
}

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
