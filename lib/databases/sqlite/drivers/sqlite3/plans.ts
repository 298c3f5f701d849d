import type { Statement } from '../../../../dialect/driver.js';
import { StatementCache } from '../../../shared/statement-cache.js';
import { guardKeys, needsGuard } from '../key-guards.js';
import { checkParameterCount, readStatement, type StatementText } from '../statement-text.js';
import type { Callback, Client, NativeStatement } from './client.js';
import { rewrite, type Rewritten } from './rewrite.js';
import type { ObjectRow } from './values.js';

/** A statement as it was rewritten and prepared. */
export interface Plan extends Omit<Rewritten, 'sql'>, Pick<StatementText, 'kind' | 'verb' | 'placeholders'> {
  readonly key: string;
  readonly statement: NativeStatement;
  /** The schema that `columns` came from. */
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
export class Plans {
  readonly #client: Client;
  readonly #cache: StatementCache<Plan>;
  #versionQuery: NativeStatement | undefined;
  /** Counts what the file's own version misses: changes to temporary tables, and those that were rolled back. */
  #generation = 0;

  constructor(client: Client, size: number) {
    this.#client = client;
    this.#cache = new StatementCache(size, plan => client.finalize(plan.statement));
  }

  /** Give it back through `release`. */
  async take(request: Request): Promise<Plan> {
    const { statement, wide, needsColumns } = request;
    const key = `${needsColumns}${wide.join()} ${statement.sql}`;
    const cached = request.isCursor ? undefined : this.#cache.get(key);
    const schema = needsColumns || cached?.schema ? await this.#schemaFor(statement.sql, cached) : undefined;
    if (!cached || (cached.schema !== undefined && cached.schema !== schema)) return this.#make(key, request, schema);
    checkParameterCount(cached.placeholders, statement.parameters.length);
    return cached;
  }

  /** A statement that failed or was left half read is not used again. */
  async release(plan: Plan, isReusable: boolean): Promise<void> {
    const { key, kind, verb, statement, cleanUp } = plan;
    if (!isReusable || (kind === 'other' && !KEEPS_SCHEMA.test(verb))) this.#generation++;
    const isCached = this.#cache.get(key) === plan;
    if (isReusable && (isCached || (kind !== 'other' && !cleanUp && this.#cache.add(key, plan)))) return;
    if (isCached) this.#cache.delete(key);
    this.#client.finalize(statement);
    if (cleanUp) await this.#client.exec(cleanUp).catch(() => {});
  }

  async #make(key: string, request: Request, knownSchema: string | undefined): Promise<Plan> {
    const { statement, wide, needsColumns, inTransaction } = request;
    const text = readStatement(statement.sql);
    const { kind, verb, placeholders } = text;
    checkParameterCount(placeholders, statement.parameters.length);
    if (needsGuard(statement.sql)) await this.#client.inquire(guardKeys(statement.sql, inTransaction));
    const { sql, ...rest } = await rewrite(this.#client, text, wide, needsColumns);
    const schema = rest.columns && (knownSchema ?? 'unknown');
    return { ...rest, key, kind, verb, placeholders, schema, statement: await this.#client.prepare(sql) };
  }

  /** It takes a lock, so it is not asked for a statement that has no columns, such as a ROLLBACK. */
  async #schemaFor(sql: string, cached: Plan | undefined): Promise<string | undefined> {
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
