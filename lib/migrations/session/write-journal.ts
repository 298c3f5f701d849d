// Records each write of a migration that cannot be rolled back as a whole, so that a later run skips it.
import { deserialize, serialize } from 'node:v8';
import type { DatabaseConnection } from '../../connection/database-connection.js';
import { schemaDialect } from '../../databases/schema-dialects.js';
import type { DriverResult, Statement } from '../../dialect/driver.js';
import { MigrationError, QueryError } from '../../errors/index.js';
import { sha256 } from '../../schema/hash.js';
import { accessOf } from '../../sql/access.js';
import { type SqlSyntax, tokenize } from '../../sql/lexer.js';
import { Catalog } from '../catalog.js';
import type { History } from '../history.js';
import { listObjects } from '../object-log.js';
import { type Call, type Interceptor, interceptorsOf, withInterceptors } from './interception.js';
import { fitsTransaction, headOf, isOnHistory, kindOf, withoutComments } from './statement-kinds.js';

/** The history's `writes` hold lists of these as JSON, so this is a stored format. */
interface Entry {
  /** A write that has any of these keys is this one. */
  readonly keys?: readonly string[];
  /** Its place among the writes since the schema change before it, by which it is known once `ends` has that change. */
  readonly place?: string;
  readonly after?: string;
  /** What it gave, serialized. Null if that was too large to keep. */
  readonly result?: string | null;
  /** The code went on from this schema change to the next, so its loops in between have ended. */
  readonly ends?: string;
  /** The schema as it was before a statement whose end was not recorded. */
  readonly schemaBefore?: string;
}

const NOTHING: DriverResult = { rows: [], columns: [], affectedRows: 0 };
const LONGEST_RECORD = 500_000;
const DDL = /^\s*(CREATE|ALTER|DROP|RENAME|TRUNCATE)\b/i;
const TEMPORARY_TABLE = /\bTEMP(?:ORARY)?\s+TABLE\s+(?:IF\s+NOT\s+EXISTS\s+)?["`]?([^\s"`(]+)/i;

/** The journal of one step. With `isDryRun` it skips what is done, and records nothing. */
export class WriteJournal implements Interceptor {
  readonly #earlier = new Map<string, Entry>();
  readonly #counts = new Map<string, number>();
  /** Done in the open transaction, and to be recorded before that commits. */
  #unsaved: Entry[] = [];
  readonly #temporary = new Set<string>();
  #lastChange = '';
  /** A digest of what the code has read so far. */
  #reads = '';
  /** Under LOCK TABLES the history is out of reach. */
  #hasLockedTables = false;

  constructor(
    private readonly history: History,
    private readonly stepId: string,
    private readonly isDryRun: boolean,
  ) {
    const entries = history.writesOf(stepId).flatMap(text => JSON.parse(text) as Entry[]);
    const ended = new Set(entries.map(({ ends }) => ends));
    for (const entry of entries) {
      const place = entry.place !== undefined && ended.has(entry.after) ? [entry.place] : [];
      for (const key of [...(entry.keys ?? []), ...place]) this.#earlier.set(key, entry);
    }
  }

  onStream(): void {
    this.#reads = String(Math.random());
  }

  /** Runs a change of the builder, which is recorded as a whole and not by its statements. */
  async aside<T>(session: DatabaseConnection, key: string, work: () => Promise<T>): Promise<T> {
    const others = interceptorsOf(session).filter(interceptor => interceptor !== this);
    return withInterceptors(session, others, async () => {
      this.#reachChange(key);
      await this.#save(session);
      return work();
    });
  }

  async intercept(call: Call): Promise<DriverResult> {
    const { statement, send, session, connection } = call;
    const { syntax } = session.executor.dialect;
    const [kind, access] = [kindOf(statement, syntax), accessOf(statement, syntax)];
    if (isOnHistory(statement)) return send();
    if (access.kind === 'rollback' || access.kind === 'rollbackTo') this.#unsaved = [];
    else if (kind === 'control' || kind === 'session') await this.#save(session);
    if (kind === 'control') return send();
    if (kind === 'read') return this.#noteRead(await send());
    const sql = withoutComments(statement.sql, syntax);
    if (kind === 'session') return this.#noteSession(sql, await send());
    // A temporary table went with the earlier run's session.
    const subject = kind === 'rows' ? access.subject : /\b(?:TABLE|ON)\s+(?:IF EXISTS )?["`]?(\w+)/i.exec(sql)?.[1];
    if (this.#temporary.has(subject?.toLowerCase() ?? '')) return send();

    const entry = this.#identify(statement, syntax);
    if (DDL.test(sql)) this.#reachChange(entry.keys[0]!);
    const found = [...entry.keys, entry.place].map(key => this.#earlier.get(key)).find(Boolean);
    if (found && (await this.#tookEffect(found, call))) return replay(found, sql);
    if (this.isDryRun) return send();
    const run = async (): Promise<DriverResult> => {
      const result = await send();
      const text = serialize(result).toString('base64');
      this.#unsaved.push({ ...entry, result: text.length > LONGEST_RECORD ? null : text });
      return result;
    };
    const isOpen = connection.transactionState !== 'none';
    const { transactionalDdl } = schemaDialect(session.databaseType);
    const rollsBack = kind === 'rows' || (transactionalDdl && (isOpen || fitsTransaction(sql)));
    if (this.#hasLockedTables || (rollsBack && isOpen)) return run();
    if (!rollsBack) return this.#runUnprotected(call, entry, run);
    await this.#save(session);
    return session.transaction(async () => {
      const result = await run();
      await this.#save(session);
      return result;
    });
  }

  /** For a statement that commits by itself. The server may finish it after this process has died. */
  async #runUnprotected(call: Call, { keys }: Entry, run: () => Promise<DriverResult>): Promise<DriverResult> {
    const { session, connection } = call;
    await this.#save(session);
    const begun = [{ keys, schemaBefore: await schemaDigest(call) }];
    const number = await this.history.addWrites(session, this.stepId, JSON.stringify(begun));
    const isOpen = connection.transactionState !== 'none';
    if (isOpen) await session.executeScript('SAVEPOINT tenon_write');
    try {
      return await run();
    } finally {
      if (connection.isUsable && (!isOpen || connection.transactionState === 'open')) {
        const hasCommitted = isOpen && (await isSavepointGone(session, 'tenon_write'));
        await this.#save(session);
        await this.history.removeWrite(session, number);
        if (hasCommitted) await session.executeScript('COMMIT');
      }
    }
  }

  async #tookEffect({ keys, schemaBefore }: Entry, call: Call): Promise<boolean> {
    if (schemaBefore === undefined) return true;
    if (schemaBefore === (await schemaDigest(call))) return false;
    // Later steps may change the schema back to what it was.
    this.#unsaved.push({ keys });
    await this.#save(call.session);
    return true;
  }

  /**
   * An update or delete is known by the values that choose its rows, since those that it sets may come from the clock,
   * or from what it has changed already. An insert is known by its values, or by its turn if the code has read the same.
   */
  #identify({ sql, parameters }: Statement, syntax: SqlSyntax): Entry & { keys: string[]; place: string } {
    const key = (...parts: unknown[]): string => {
      const digest = digestOf([sql, ...parts]);
      const count = (this.#counts.get(digest) ?? 0) + 1;
      this.#counts.set(digest, count);
      return `${digest}.${count}`;
    };
    const { operation } = accessOf({ sql }, syntax);
    // With a limit, the same statement takes other rows each time.
    const batch = /\bLIMIT\b/i.test(sql) ? this.#reads : '';
    const keys = /^(UPDATE|DELETE)$/.test(operation)
      ? [key('rows', conditionValues({ sql, parameters }, syntax), batch)]
      : [key('values', parameters, batch), ...(parameters.length > 0 ? [key('turn', this.#reads)] : [])];
    return { keys, place: key('place', this.#lastChange), after: this.#lastChange };
  }

  #reachChange(key: string): void {
    this.#unsaved.push({ ends: this.#lastChange });
    this.#lastChange = key;
  }

  #noteRead(result: DriverResult): DriverResult {
    const { rows } = result;
    this.#reads = digestOf([this.#reads, rows.length, rows[0], rows.at(-1)]);
    return result;
  }

  #noteSession(sql: string, result: DriverResult): DriverResult {
    const temporary = TEMPORARY_TABLE.exec(sql)?.[1];
    if (temporary !== undefined) this.#temporary.add(temporary.toLowerCase());
    if (/^\s*(UN)?LOCK\s+TABLES\b/i.test(sql)) this.#hasLockedTables = /^\s*LOCK/i.test(sql);
    return result;
  }

  async #save(session: DatabaseConnection): Promise<void> {
    if (this.#hasLockedTables) return;
    const texts = this.#unsaved.splice(0).map(entry => JSON.stringify(entry));
    for (let start = 0, end = 1, size = 0; !this.isDryRun && end <= texts.length; end++) {
      size += texts[end - 1]!.length;
      if (size < LONGEST_RECORD && end < texts.length) continue;
      await this.history.addWrites(session, this.stepId, `[${texts.slice(start, end).join()}]`);
      [start, size] = [end, 0];
    }
  }
}

/** A savepoint does not outlive a commit, which is how to tell that a statement has made one. */
export async function isSavepointGone(session: DatabaseConnection, name: string): Promise<boolean> {
  try {
    await session.executeScript(`RELEASE SAVEPOINT ${name}`);
    return false;
  } catch (error) {
    if (error instanceof QueryError) return true;
    throw error;
  }
}

function replay({ result }: Entry, sql: string): DriverResult {
  if (result === undefined) return NOTHING;
  if (result !== null) return deserialize(Buffer.from(result, 'base64')) as DriverResult;
  throw new MigrationError(
    `An earlier run has done ${headOf(sql)}, and the rows that it gave were too many to keep. Take it out of the code.`,
  );
}

function digestOf(value: unknown): string {
  return sha256(JSON.stringify(value, (_, item: unknown) => (typeof item === 'bigint' ? `${item}` : item))).slice(
    0,
    16,
  );
}

/** The values that are bound from the first WHERE on. */
function conditionValues({ sql, parameters }: Statement, syntax: SqlSyntax): unknown[] {
  const code = tokenize(sql, syntax)
    .map(({ kind, text }) => (kind === 'code' ? text : ' '))
    .join('');
  // Rows that come from a list of values are chosen by all of it.
  const start = /\bVALUES\b|\bunnest\b|\bjson_each\b|\bJOIN\b/i.test(code) ? 0 : code.search(/\bWHERE\b|$/i);
  return [...code.matchAll(syntax.dollarQuotes ? /\$(\d+)/g : /\?(\d*)/g)].flatMap((match, at) =>
    match.index < start ? [] : [parameters[match[1] ? Number(match[1]) - 1 : at]],
  );
}

/** Covers the objects that the statement names. One that names no table, as DROP INDEX may, could change any. */
async function schemaDigest({ statement, session }: Call): Promise<string> {
  const sql = statement.sql.toLowerCase();
  const isNamed = ({ name }: { name: string }): boolean => sql.includes(name.toLowerCase());
  const catalog = new Catalog(session);
  const tables = (await catalog.list()).all.filter(table => !table.isView);
  const described = await catalog.describe(
    /^\s*drop\s+index\b(?![^]*\son\s)/.test(sql) ? tables : tables.filter(isNamed),
  );
  const programs = await catalog.dialect.introspector.listPrograms(session);
  return digestOf([described, [...(await listObjects(session, [])), ...programs].filter(isNamed)]);
}
