import type { Statement } from '../../../../dialect/driver.js';
import { StatementCache } from '../../../shared/prepared-statements.js';
import { guardKeys, needsGuard } from '../key-guards.js';
import { checkParameterCount, readStatement, type StatementText } from '../statement-text.js';
import type { Callback, Client, NativeStatement } from './client.js';
import type { ObjectRow } from './values.js';
import { rewrite, type Rewritten } from './wrap-statement.js';

/** A statement as it was rewritten and prepared. */
export interface Prepared extends Omit<Rewritten, 'sql'>, Pick<StatementText, 'kind' | 'verb' | 'placeholders'> {
  readonly key: string;
  readonly statement: NativeStatement;
  /** The version of the schema that `columns` came from. */
  readonly schema: string | undefined;
}

export interface Request {
  readonly statement: Statement;
  readonly wide: readonly number[];
  readonly needsColumns: boolean;
  readonly inTransaction: boolean;
  /** A cursor needs a new statement: one that has run to its end starts again only if it is given values. */
  readonly isCursor: boolean;
}

const KEEPS_SCHEMA = /^(BEGIN|COMMIT|END|SAVEPOINT|RELEASE|PRAGMA|EXPLAIN)$/;

/** One connection's prepared statements. */
export class PreparedStatements {
  readonly #client: Client;
  readonly #cache: StatementCache<Prepared>;
  #versionQuery: NativeStatement | undefined;
  /** Counts the schema changes that the file's own version misses: temporary tables, and rollbacks. */
  #generation = 0;

  constructor(client: Client, size: number) {
    this.#client = client;
    this.#cache = new StatementCache(size, prepared => client.finalize(prepared.statement));
  }

  /** The statement from the cache, or newly prepared. Pass it to `release` afterwards. */
  async take(request: Request): Promise<Prepared> {
    const { statement, wide, needsColumns } = request;
    const key = `${needsColumns}${wide.join()} ${statement.sql}`;
    const cached = request.isCursor ? undefined : this.#cache.get(key);
    const schema = needsColumns || cached?.schema ? await this.#schemaFor(statement.sql, cached) : undefined;
    if (!cached || (cached.schema !== undefined && cached.schema !== schema)) return this.#make(key, request, schema);
    checkParameterCount(cached.placeholders, statement.parameters.length);
    return cached;
  }

  /** A statement that failed or was left half read is not used again. */
  async release(prepared: Prepared, isReusable: boolean): Promise<void> {
    const { key, kind, verb, statement, cleanUp } = prepared;
    if (!isReusable || (kind === 'other' && !KEEPS_SCHEMA.test(verb))) this.#generation++;
    const isCached = this.#cache.get(key) === prepared;
    if (isReusable && (isCached || (kind !== 'other' && !cleanUp && this.#cache.add(key, prepared)))) return;
    if (isCached) this.#cache.delete(key);
    this.#client.finalize(statement);
    if (cleanUp) await this.#client.exec(cleanUp).catch(() => {});
  }

  async #make(key: string, request: Request, knownSchema: string | undefined): Promise<Prepared> {
    const { statement, wide, needsColumns, inTransaction } = request;
    const text = readStatement(statement.sql);
    const { kind, verb, placeholders } = text;
    checkParameterCount(placeholders, statement.parameters.length);
    if (needsGuard(statement.sql)) await this.#client.runSequence(guardKeys(statement.sql, inTransaction));
    const { sql, ...rest } = await rewrite(this.#client, text, wide, needsColumns);
    const schema = rest.columns && (knownSchema ?? 'unknown');
    return { ...rest, key, kind, verb, placeholders, schema, statement: await this.#client.prepare(sql) };
  }

  /** The schema's version. Reading it takes a lock, so a statement with no columns, such as ROLLBACK, goes without. */
  async #schemaFor(sql: string, cached: Prepared | undefined): Promise<string | undefined> {
    if (cached ? cached.schema === undefined : !/\b(SELECT|VALUES|RETURNING)\b/i.test(sql)) return undefined;
    const query = this.#versionQuery ?? (await this.#client.prepare('PRAGMA schema_version'));
    this.#versionQuery = undefined;
    try {
      const [row] = await this.#client.call((callback: Callback<ObjectRow[]>) => query.all([], callback));
      this.#versionQuery = query;
      return `${this.#generation} ${String(row!.schema_version)}`;
    } catch (error) {
      this.#client.finalize(query);
      throw error;
    }
  }
}
