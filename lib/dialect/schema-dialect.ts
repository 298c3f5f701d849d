import type { ListedTable, LiveProgram, LiveTable } from '../schema/drift/live-schema.js';
import type { DriftRules } from '../schema/drift/rules.js';
import type { DriverConnection } from './driver.js';
import type { TableAlterer } from './schema-alter.js';
import type { DdlRenderer } from './schema-ddl.js';
import type { SchemaSession } from './schema-session.js';
import type { TransactionMode } from './session-sql.js';

/** Reads the catalog. The number of statements never depends on the number of tables. */
export interface Introspector {
  /** The tables and views that a bare name reaches, and those in `schemas`. */
  listTables(session: SchemaSession, schemas: readonly string[]): Promise<ListedTable[]>;
  describeTables(session: SchemaSession, tables: readonly ListedTable[]): Promise<LiveTable[]>;
  /** The user's triggers and stored routines in the default namespace. */
  listPrograms(session: SchemaSession): Promise<LiveProgram[]>;
  /** Where a column has a character set of its own: the characters that this one holds. */
  repertoireOf?(session: SchemaSession, charset: string): Promise<string>;
  /** A column takes values of any type, so its declared type is only a hint. */
  readonly hasLooseTypes?: boolean;
  /** `restrict` and `noAction` are one action, which the catalog may call by either name. */
  readonly restrictsByDefault?: boolean;
}

/**
 * The lock that lets one process at a time change a database's schema. The server holds it, so it goes when its
 * holder dies. An engine has the steps that it needs; those that take the lock answer at once, and are tried again.
 */
export interface MigrationLock {
  /** Takes the lock before the transaction begins, for as long as the session lasts. */
  acquire?(session: SchemaSession): Promise<boolean>;
  release?(session: SchemaSession): Promise<void>;
  /** Takes the lock until the transaction ends. */
  acquireInTransaction?(transaction: SchemaSession): Promise<boolean>;
  readonly transactionMode?: TransactionMode;
  /** Takes the lock for work that runs outside a transaction, and gives what releases it. */
  hold(session: SchemaSession): Promise<(() => Promise<unknown>) | undefined>;
}

export interface ScriptLimits {
  /** The statements without their comments. */
  readonly code: readonly string[];
  /** A transaction will be put around them all. */
  readonly isAtomic: boolean;
  readonly timeout: number;
  readonly tries: number;
}

/** For an engine on which queries queue behind a change that waits for a table's lock. Times are milliseconds. */
export interface TableLocks {
  /** Whether a statement failed because another session held a lock. */
  isBlocked(error: Error): boolean;
  /** Where users find the session that is in the way. */
  readonly sessionList: string;
  /** Where a transaction keeps its tables' locks to its end: what limits each of its waits. */
  transactionLimitSql?(timeout: number): string;
  /** Limits the waits of the session, and gives what puts it back. A routine's waits for rows stay as they are, if they can. */
  limitSession(session: SchemaSession, timeout: number, isRoutine: boolean): Promise<() => Promise<unknown>>;
  /** Adds the same limits to a script that is run by hand. */
  limitScript(statements: readonly string[], script: ScriptLimits): string[];
  /** Removes what a failed try of this statement has left behind. */
  clearLeftovers?(session: SchemaSession, sql: string, inTransaction: boolean): Promise<void>;
}

/** Statements that put something in place for a while, and those that take it away. */
export interface StandIns {
  readonly create: readonly string[];
  readonly drop: readonly string[];
  /** They do no harm to a statement that needs none. */
  readonly mayStay?: boolean;
}

/** For an engine whose own client goes on after an error, in the same transaction. */
export interface ScriptGuard {
  /** How to make the client stop. */
  readonly advice: string;
  /** The name of a function in this code that only Tenon's connections have. */
  ownFunction(code: string): string | undefined;
  /** Adds the checks that roll a script back rather than let it lose a table's rows. */
  protect(statements: readonly string[], script: { isAtomic: boolean; checksKeys: boolean }): string[];
}

/** For an engine on which dropping a table runs the actions of the foreign keys that point at it. */
interface ForeignKeySwitch {
  /** Whether a statement asks for foreign keys to be off, which has no effect once a transaction has begun. */
  isRequest(sql: string): boolean;
  isOn(session: SchemaSession): Promise<boolean>;
  turn(session: SchemaSession, on: boolean): Promise<void>;
  turnSql(on: boolean): string;
  /** SQL that gives a row if a foreign key points at the table `@name`. */
  readonly findPointerSql: string;
  /** Reads the schema, and gives what carries out the keys' actions, such as a cascade, for a statement while they are off. */
  standIns(session: SchemaSession): Promise<(sql: string) => StandIns>;
  /** The tables with a row that points at nothing. */
  violations(session: SchemaSession): Promise<string[]>;
}

/** Something that a `CREATE` made, and that does not go with a table as an index does. */
export interface DatabaseObject {
  /** In lower case, as `DROP` spells it: `table`, `view`, `function`. */
  readonly kind: string;
  readonly name: string;
  readonly schema: string | undefined;
  /** A name with no schema reaches it. */
  readonly isDefault: boolean;
  /** The argument types that tell a routine from its namesakes, in brackets. */
  readonly signature?: string | undefined;
}

/** What it takes to empty a database. */
export interface ObjectCatalog {
  /** Those that a bare name reaches, and those in `schemas`. An extension's are left out. */
  list(session: SchemaSession, schemas: readonly string[]): Promise<DatabaseObject[]>;
  /** Statements that drop these and nothing else; one may need others to run first. `quote` gives an object's name as SQL. */
  drop(objects: readonly DatabaseObject[], quote: (object: DatabaseObject) => string): string[];
}

/** An engine's part in creating, reading and migrating schemas. */
export interface SchemaDialect {
  readonly ddl: DdlRenderer;
  readonly alterer: TableAlterer;
  readonly introspector: Introspector;
  readonly drift: DriftRules;
  readonly lock: MigrationLock;
  readonly tableLocks?: TableLocks;
  readonly objects: ObjectCatalog;
  /** Where the database is a file of the application's own: copies it to another. */
  readonly copyTo?: (session: SchemaSession, file: string) => Promise<unknown>;
  /** DDL rolls back with its transaction. Where it does not, it commits what came before it too. */
  readonly transactionalDdl: boolean;
  /** SQL that gives a row if the namespace `@schema` exists. */
  readonly findNamespaceSql?: string;
  /** The new name in `RENAME TO` takes no namespace. Elsewhere a bare one moves the table to the default namespace. */
  readonly renamesInPlace?: boolean;
  /** The engine's own client would cut a routine at its first semicolon, unless a `DELIMITER` line comes first. */
  readonly needsDelimiter?: boolean;
  readonly foreignKeySwitch?: ForeignKeySwitch;
  readonly scriptGuard?: ScriptGuard;
}

/**
 * The migration lock of servers that replicate one another, where a server's own locks do not reach the others. It is
 * held by a connection that does nothing else, and goes with that connection.
 */
export interface ClusterLock {
  /** Whether the session's server is part of such a cluster. */
  isNeeded(session: SchemaSession): Promise<boolean>;
  /** Readies the holder, and gives what releases the lock and puts the holder back as it was. */
  prepare(holder: DriverConnection): Promise<() => Promise<void>>;
  /** Answers soon, and is tried again. */
  take(holder: DriverConnection): Promise<boolean>;
  isHeld(holder: DriverConnection): Promise<boolean>;
  /** What the session that does the work needs meanwhile, in place of the engine's usual lock. */
  readonly forWork: MigrationLock;
}

/** The lock of an engine that can be clustered. */
export interface ClusterAwareLock extends MigrationLock {
  readonly inCluster?: ClusterLock;
}
