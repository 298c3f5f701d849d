import { randomBytes } from 'node:crypto';
import type pg from 'pg';
import type {
  DriverConnection,
  DriverCursor,
  DriverResult,
  RunOptions,
  Statement,
  TransactionState,
  Transport,
} from '../../../../dialect/driver.js';
import { QueryError } from '../../../../errors/index.js';
import { CLOSE_TIMEOUT } from '../../../shared/connector.js';
import { NATURAL } from '../../../shared/natural-values.js';
import { StatementCache } from '../../../shared/prepared-statements.js';
import { PooledLock } from '../../schema/migration-lock.js';
import { postgresDialect } from '../../sql/dialect.js';
import { sendCancelRequest } from './cancel.js';
import { PostgresCursor } from './cursor.js';
import { isReadOnlyError, isServerError, isStaleStatement, translateError } from './errors.js';
import { Exchange, type Form, type Prepared } from './exchange.js';
import { cancelKeyOf, hasKnownProtocol, type Protocol, protocolOf, suspendQueryTimeout } from './protocol.js';
import { declareCursor, sendThroughQuery } from './public-api.js';
import { type Session, setUpSession } from './session-settings.js';

/** What the connections to one database have in common. */
export interface SharedState {
  statementCacheSize(session: Session): number;
  /** A connection that no pool counts. */
  connectUnpooled(): Promise<DriverConnection>;
  /** Goes up when a table may have changed, which makes every connection prepare its statements anew. */
  schemaVersion: number;
}

const STATES: Readonly<Record<string, TransactionState>> = { I: 'none', T: 'open', E: 'failed' };
const QUERY_OR_WRITE = /^[\s(]*(?:SELECT|WITH|INSERT|UPDATE|DELETE)\b/i;

export class PostgresConnection implements DriverConnection {
  readonly #client: pg.Client;
  /** Absent if this version of `pg` has changed it. */
  readonly #protocol: Protocol | undefined;
  readonly #shared: SharedState;
  readonly #giveBack: ((isBroken: boolean) => void) | undefined;
  readonly #resumeQueryTimeout: () => void;
  #statements = new StatementCache<Prepared>(0);
  // Behind a pooler, a name that another client also used would run that client's statement.
  readonly #namePrefix = `tenon_${randomBytes(6).toString('hex')}_`;
  #nameCount = 0;
  #schemaVersion: number;
  #session: Session | undefined;
  #pooledLock: PooledLock | undefined;
  #isBusy = false;
  #onSettled: (() => void) | undefined;
  #closing: Promise<void> | undefined;
  isUsable = true;
  refusedWrite = false;
  transactionState: TransactionState = 'none';

  /** With `giveBack` the client is borrowed, and closing hands it back as it came. */
  constructor(client: pg.Client, shared: SharedState, giveBack?: (isBroken: boolean) => void) {
    this.#client = client;
    this.#protocol = hasKnownProtocol(client) ? protocolOf(client) : undefined;
    this.#shared = shared;
    this.#giveBack = giveBack;
    this.#schemaVersion = shared.schemaVersion;
    this.#resumeQueryTimeout = suspendQueryTimeout(client);
    this.#protocol?.prependListener('readyForQuery', this.#onReady);
    client.on('error', this.#onLost).on('end', this.#onLost);
  }

  get transport(): Transport | undefined {
    if (this.#giveBack || !this.#protocol) return undefined;
    return { sessionId: cancelKeyOf(this.#client).processID, socket: this.#protocol.stream };
  }

  /** Call it once the client has logged in. */
  async setUp(): Promise<Session> {
    const session = (this.#session = await setUpSession(this, cancelKeyOf(this.#client).processID));
    if (session.isPooled) this.#pooledLock = new PooledLock(() => this.#shared.connectUnpooled());
    const protocol = this.#protocol;
    if (!protocol) return session;
    // Unlike DEALLOCATE, this costs no round trip and works in a failed transaction.
    const dispose = ({ name }: Prepared): void => protocol.close({ type: 'S', name });
    this.#statements = new StatementCache(this.#shared.statementCacheSize(session), dispose);
    return session;
  }

  run(statement: Statement, options: RunOptions): Promise<DriverResult> {
    checkParameterCount(statement);
    return this.#pooledLock?.intercept(statement.sql) ?? this.#query(statement, options, this.#formOf(statement.sql));
  }

  runScript(sql: string): Promise<DriverResult> {
    const statement = { sql: this.#session?.localSettings?.addToBegin(sql) ?? sql, parameters: [] };
    return this.#pooledLock?.intercept(sql) ?? this.#query(statement, NATURAL, 'script');
  }

  openCursor(statement: Statement, options: RunOptions): DriverCursor {
    checkParameterCount(statement);
    if (!this.#protocol) return declareCursor(this, statement, options);
    return new PostgresCursor(statement, options, {
      protocol: this.#protocol,
      send: exchange => this.#send(exchange),
      translate: error => this.#settled(error).then(() => translateError(error, statement, this.isUsable)),
    });
  }

  cancel(): Promise<void> {
    // Without the key or the socket's address nothing can be sent, and the caller closes the connection instead.
    const isPossible = !this.#closing && this.#protocol && cancelKeyOf(this.#client).secretKey !== undefined;
    return isPossible ? sendCancelRequest(this.#client) : Promise.resolve();
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  destroy(): Promise<void> {
    this.isUsable = false;
    return this.close();
  }

  async #close(): Promise<void> {
    const isIdle = this.isUsable && !this.#isBusy && this.transactionState === 'none';
    this.isUsable = false;
    const timer = setTimeout(() => this.#protocol?.stream.destroy(), CLOSE_TIMEOUT);
    const isRestored = this.#giveBack !== undefined && isIdle && (await this.#restore());
    await Promise.all([isRestored || this.#end(), this.#pooledLock?.abandon()]);
    clearTimeout(timer);
    this.#giveBack?.(!isRestored);
    if (isRestored) this.#client.off('error', this.#onLost).off('end', this.#onLost);
  }

  async #end(): Promise<void> {
    const wasLost = this.#protocol?.stream.destroyed;
    const ending = this.#client.end();
    // Older versions of `pg` would wait for an end that is past.
    if (!wasLost) await ending;
  }

  async #restore(): Promise<boolean> {
    if (!this.#session) return false;
    this.#statements.clear();
    const statement = { sql: this.#session.restoreSql, parameters: [] };
    const error = await new Promise(resolve => this.#send(new Exchange(statement, NATURAL, 'script', resolve)));
    this.#protocol?.off('readyForQuery', this.#onReady);
    this.#resumeQueryTimeout();
    return !error;
  }

  #query(statement: Statement, options: RunOptions, form: Form): Promise<DriverResult> {
    return new Promise(resolve => {
      const exchange = new Exchange(statement, options, form, (error, result) => {
        if (exchange.mayChangeSchema) this.#shared.schemaVersion++;
        resolve(error ? this.#recover(error, statement, options, form) : result!);
      });
      this.#send(exchange);
    });
  }

  #send(exchange: Exchange): void {
    this.#isBusy = true;
    if (this.transactionState === 'none') exchange.prelude = this.#session?.localSettings?.preludeOf(exchange.text);
    if (this.#protocol) this.#client.query(exchange as unknown as pg.Submittable);
    else void sendThroughQuery(this.#client, exchange, this.#onReady);
  }

  #formOf(sql: string): Form {
    if (this.#schemaVersion !== this.#shared.schemaVersion) {
      this.#schemaVersion = this.#shared.schemaVersion;
      this.#statements.clear();
    }
    const known = this.#statements.get(sql);
    if (known !== undefined) return known;
    // The columns may change if a pooler prepares the statement again, or if it is a FETCH or an EXECUTE.
    const hasFixedShape = !this.#session?.isPooled && QUERY_OR_WRITE.test(sql);
    const prepared = { name: this.#namePrefix + this.#nameCount++, hasFixedShape, shape: undefined };
    return this.#statements.add(sql, prepared) ? prepared : 'unnamed';
  }

  async #recover(error: Error, statement: Statement, options: RunOptions, form: Form): Promise<DriverResult> {
    await this.#settled(error);
    this.refusedWrite ||= isReadOnlyError(error);
    if (typeof form === 'object' && this.isUsable) {
      // If its first run failed, the prepared statement may not exist. Later, the types fixed for its parameters may no longer fit.
      const isDoubtful = !form.shape || (isServerError(error) && /^(22|42)/.test(error.code ?? ''));
      if (isDoubtful) this.#statements.delete(statement.sql);
      if (isStaleStatement(error)) {
        this.#shared.schemaVersion++;
        if (this.transactionState === 'none') return this.#query(statement, options, 'unnamed');
      }
    }
    throw translateError(error, statement, this.isUsable);
  }

  /** `pg` reports an error before the server has said what became of the transaction, or has hung up. */
  async #settled(error: unknown): Promise<void> {
    if (!isServerError(error) || !this.isUsable || !this.#protocol) return;
    await new Promise<void>(resolve => (this.#onSettled = resolve));
    this.#onSettled = undefined;
  }

  readonly #onReady = ({ status }: { status: string }): void => {
    this.#isBusy = false;
    this.transactionState = STATES[status]!;
    this.#onSettled?.();
  };

  readonly #onLost = (): void => {
    this.isUsable = false;
    this.#onSettled?.();
  };
}

/** `pg` writes the count in 16 bits unchecked, so the server would complain of a garbled message. */
function checkParameterCount({ parameters }: Statement): void {
  const { maxParameters } = postgresDialect.capabilities;
  if (parameters.length <= maxParameters) return;
  throw new QueryError(`A statement may have at most ${maxParameters} parameters. Give many values as one list.`);
}
