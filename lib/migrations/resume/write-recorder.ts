// Records each write of a migration that cannot be rolled back as a whole, so that a later run skips it.
import { deserialize, serialize } from 'node:v8';
import type { DatabaseConnection } from '../../connection/database-connection.js';
import { schemaDialect } from '../../databases/engines.js';
import type { DriverResult, Statement } from '../../dialect/driver.js';
import { MigrationError, QueryError } from '../../errors/index.js';
import { accessOf } from '../../sql/access.js';
import { withoutComments } from '../../sql/lexer.js';
import { Catalog } from '../catalog/catalog.js';
import type { History } from '../history/history.js';
import { listObjects } from '../history/object-log.js';
import { type Call, type Interceptor, interceptorsOf, withInterceptors } from '../runner/interception.js';
import { fitsTransaction, headOf, isOnHistory, kindOf, RUNS_ROUTINE } from '../runner/statement-kinds.js';
import { digestOf, WriteContext } from './write-context.js';
import { HOW_TO_DECIDE, type RecordedWrite, WriteMatcher } from './write-matcher.js';

interface Write extends RecordedWrite {
  /** The statement's result, serialized. Null if that was too large to keep. */
  readonly result?: string | null;
  /** The schema as it was before a statement whose end was not recorded. Null once it is known to have had no effect. */
  readonly schemaBefore?: string | null;
}

/** The history's `writes` hold lists of these as JSON. `ends` says that the code went on from that schema change to the next. */
type Entry = Write | { readonly ends: string };

const NOTHING: DriverResult = { rows: [], columns: [], affectedRows: 0 };
const MAX_RECORD_LENGTH = 500_000;
const DDL = /^\s*(CREATE|ALTER|DROP|RENAME|TRUNCATE)\b/i;
const CALLS_FUNCTION = /^\s*SELECT\s+(?:\*\s+FROM\s+)?(?:\w+\.)?["`]?(\w+)["`]?\s*\((?![^]*\bFROM\b)/i;
const TEMPORARY_TABLE = /\bTEMP(?:ORARY)?\s+TABLE\s+(?:IF\s+NOT\s+EXISTS\s+)?["`]?([^\s"`(]+)/i;

/** Records the writes of one step. With `isDryRun` it skips those that are done, and records nothing. */
export class WriteRecorder implements Interceptor {
  readonly #context: WriteContext;
  readonly #matcher: WriteMatcher<Write>;
  /** The writes of the open transaction, which must be recorded before it commits. */
  #unsaved: Entry[] = [];
  readonly #temporary = new Set<string>();
  /** Under LOCK TABLES the history is out of reach. */
  #hasLockedTables = false;
  /** The database's own functions, by name. Listed when first needed, and again after a schema change. */
  #functions: Set<string> | undefined;

  constructor(
    private readonly history: History,
    private readonly stepId: string,
    private readonly isDryRun: boolean,
  ) {
    const entries = history.writesOf(stepId).flatMap(text => JSON.parse(text) as Entry[]);
    // A write's later record replaces its earlier one.
    const writes = new Map(entries.filter(entry => 'sql' in entry).map(write => [idOf(write), write]));
    const ended = new Set(entries.flatMap(entry => ('ends' in entry ? entry.ends : [])));
    this.#context = new WriteContext(writes.size > 0);
    this.#matcher = new WriteMatcher([...writes.values()], ended, this.#context.seen);
  }

  onStream(statement: Statement): void {
    this.#context.noteRead(statement);
  }

  /** Runs a change of the builder, which is recorded as a whole and not by its statements. */
  async unrecorded<T>(session: DatabaseConnection, key: string, work: () => Promise<T>): Promise<T> {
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
    if (isOnHistory(statement)) return send();
    const [access, sql] = [accessOf(statement, syntax), withoutComments(statement.sql, syntax)];
    const kind = (await this.#callsFunction(session, sql)) ? 'rows' : kindOf(statement, syntax);
    if (access.kind === 'rollback' || access.kind === 'rollbackTo') this.#unsaved = [];
    else if (kind === 'control' || kind === 'session') await this.#save(session);
    if (kind === 'control') return send();
    if (kind === 'read') {
      const result = await send();
      this.#context.noteRead(statement, result);
      return result;
    }
    if (kind === 'session') return this.#changeSession(call, sql);
    // Writes to a temporary table always run again, since the table was lost with the earlier run's session.
    const subject = kind === 'rows' ? access.subject : /\b(?:TABLE|ON)\s+(?:IF EXISTS )?["`]?(\w+)/i.exec(sql)?.[1];
    if (this.#temporary.has(subject?.toLowerCase() ?? '')) return send();

    const { record, earlier } = this.#matcher.match(this.#context.describe(statement, access.operation, syntax), sql);
    if (DDL.test(sql)) this.#reachChange(idOf(record));
    if (earlier && (await this.#tookEffect(earlier, call, sql))) return replay(earlier, sql);
    if (this.isDryRun) return send();
    const run = async (): Promise<DriverResult> => {
      const result = await send();
      const text = serialize(result).toString('base64');
      this.#unsaved.push({ ...record, schemaBefore: undefined, result: text.length > MAX_RECORD_LENGTH ? null : text });
      return result;
    };
    const isOpen = connection.transactionState !== 'none';
    const { transactionalDdl } = schemaDialect(session.databaseType);
    const rollsBack = kind === 'rows' || (transactionalDdl && (isOpen || fitsTransaction(sql)));
    if (this.#hasLockedTables || (rollsBack && isOpen)) return run();
    if (!rollsBack) return this.#runUnprotected(call, record, RUNS_ROUTINE.test(sql), run);
    await this.#save(session);
    return session.transaction(async () => {
      const result = await run();
      await this.#save(session);
      return result;
    });
  }

  /** Runs a statement that commits by itself. Its start is recorded, as the server may finish it after a crash here. */
  async #runUnprotected(
    call: Call,
    record: RecordedWrite,
    isRoutine: boolean,
    run: () => Promise<DriverResult>,
  ): Promise<DriverResult> {
    const { session, connection } = call;
    await this.#save(session);
    const begun = [{ ...record, schemaBefore: await schemaDigest(call) }];
    const number = await this.history.addWrites(session, this.stepId, JSON.stringify(begun));
    const isOpen = connection.transactionState !== 'none';
    if (isOpen) await createSavepoint(session, 'tenon_write');
    let hasFailed = true;
    try {
      const result = await run();
      hasFailed = false;
      return result;
    } finally {
      if (connection.isUsable && (!isOpen || connection.transactionState === 'open')) {
        const hasCommitted = isOpen && (await isSavepointGone(session, 'tenon_write'));
        await this.#save(session);
        // What a routine has committed before it failed stays, and so must the record that it began.
        if (!(hasFailed && isRoutine && (hasCommitted || !isOpen))) await this.history.removeWrite(session, number);
        if (hasCommitted) await session.executeScript('COMMIT');
      }
    }
  }

  async #tookEffect(write: Write, call: Call, sql: string): Promise<boolean> {
    if (!write.schemaBefore) return write.schemaBefore === undefined;
    if (RUNS_ROUTINE.test(sql)) {
      throw new MigrationError(
        `An earlier run stopped in ${headOf(sql)}, which may have done part of its work. ${HOW_TO_DECIDE}`,
      );
    }
    const hasChanged = write.schemaBefore !== (await schemaDigest(call));
    // The answer is kept, since the schema may change again before the next run.
    this.#unsaved.push({ ...write, schemaBefore: hasChanged ? undefined : null });
    await this.#save(call.session);
    return hasChanged;
  }

  /** Whether a SELECT only calls a user-defined function. That counts as a write, since it is run for its effects. */
  async #callsFunction(session: DatabaseConnection, sql: string): Promise<boolean> {
    const name = CALLS_FUNCTION.exec(sql)?.[1];
    if (name === undefined || /\bINTO\b/i.test(sql)) return false;
    this.#functions ??= new Set(
      (await listObjects(session, [])).flatMap(it => (/function|routine/.test(it.kind) ? it.name.toLowerCase() : [])),
    );
    return this.#functions.has(name.toLowerCase());
  }

  #reachChange(key: string): void {
    this.#unsaved.push({ ends: this.#context.lastChange });
    this.#context.lastChange = key;
    this.#functions = undefined;
  }

  async #changeSession({ send, session }: Call, sql: string): Promise<DriverResult> {
    const result = await send();
    const temporary = TEMPORARY_TABLE.exec(sql)?.[1];
    if (temporary !== undefined) this.#temporary.add(temporary.toLowerCase());
    if (/^\s*LOCK\s+TABLES\b/i.test(sql)) this.#hasLockedTables = true;
    else if (this.#hasLockedTables && /^\s*UNLOCK\b/i.test(sql) && !this.isDryRun) {
      // Unlocking has committed the writes, so their records must last too.
      this.#hasLockedTables = false;
      await this.#save(session);
      await session.executeScript('COMMIT');
    }
    return result;
  }

  async #save(session: DatabaseConnection): Promise<void> {
    if (this.#hasLockedTables) return;
    const texts = this.#unsaved.splice(0).map(entry => JSON.stringify(entry));
    for (let start = 0, end = 1, size = 0; !this.isDryRun && end <= texts.length; end++) {
      size += texts[end - 1]!.length;
      if (size < MAX_RECORD_LENGTH && end < texts.length) continue;
      await this.history.addWrites(session, this.stepId, `[${texts.slice(start, end).join()}]`);
      [start, size] = [end, 0];
    }
  }
}

export async function createSavepoint(session: DatabaseConnection, name: string): Promise<void> {
  await session.executeScript(session.executor.dialect.renderer().savepoint('create', name));
}

/** A savepoint does not outlive a commit, which is how to tell that a statement has made one. */
export async function isSavepointGone(session: DatabaseConnection, name: string): Promise<boolean> {
  try {
    await session.executeScript(session.executor.dialect.renderer().savepoint('release', name));
    return false;
  } catch (error) {
    if (error instanceof QueryError) return true;
    throw error;
  }
}

function idOf({ run, turn }: RecordedWrite): string {
  return `${run} ${turn}`;
}

function replay({ result }: Write, sql: string): DriverResult {
  if (result === undefined) return NOTHING;
  if (result !== null) return deserialize(Buffer.from(result, 'base64')) as DriverResult;
  throw new MigrationError(
    `An earlier run has done ${headOf(sql)}, and the rows that it gave were too many to keep. Take it out of the code.`,
  );
}

/** A digest of the objects that the statement names. A DROP INDEX that names no table covers all tables. */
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
