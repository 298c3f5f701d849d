// Binds and runs users' own SQL.
import { LRUCache } from 'lru-cache';
import type { Dialect } from '../../dialect/dialect.js';
import type { DriverResult, MaybePromise, RunOptions } from '../../dialect/driver.js';
import { QueryError, quoteName } from '../../errors/index.js';
import type { RawText } from '../../model/instructions/instructions.js';
import { enclosable, findKeyword, type SqlPart } from '../../sql/fragment.js';
import { rawSqlNode, separateValues, slotsOf, type SqlParameters } from '../../sql/raw.js';
import type { CompiledStatement, Statement } from '../../sql/statement.js';
import type { SqlTemplate } from '../../sql/template.js';
import type { Executor } from '../executor.js';

export const NATURAL: RunOptions = { values: 'natural' };
const CACHE_LIMITS = { max: 1000, maxSize: 2_000_000, sizeCalculation: (_: unknown, key: string) => key.length + 1 };

const caches = new WeakMap<Dialect, LRUCache<string, CompiledStatement>>();

/** Users' SQL in the engine's placeholder style, with its values checked. */
export function bindRawSql(dialect: Dialect, sql: string | SqlTemplate, parameters?: SqlParameters): Statement {
  const { text, values } = separateValues(sql, parameters);
  let cache = caches.get(dialect);
  if (!cache) caches.set(dialect, (cache = new LRUCache<string, CompiledStatement>(CACHE_LIMITS)));
  const key = cacheKey(text, values);
  let compiled = cache.get(key);
  if (!compiled) {
    compiled = dialect.renderer().compile(rawSqlNode(text, slotsOf(values), dialect));
    cache.set(key, compiled);
  }
  return compiled(values);
}

/** Each piece goes in with its length, so that no two different inputs give one key. */
function cacheKey(text: RawText, values: readonly unknown[]): string {
  let key = 'sql' in text ? `${text.sql.length}@${text.sql}` : '';
  for (const piece of 'sql' in text ? text.names : text.texts) key += `${piece.length}:${piece}`;
  for (const value of values) key += Array.isArray(value) ? 'L' : 'v';
  return key;
}

export function runRawSql(
  executor: Executor,
  sql: string | SqlTemplate,
  parameters: SqlParameters | undefined,
): MaybePromise<DriverResult> {
  return executor.run(bindRawSql(executor.dialect, sql, parameters), NATURAL);
}

/** Some rows of a user's SELECT, and how many it has in all. */
export async function runPagedSql(
  executor: Executor,
  sql: unknown,
  parameters: unknown,
  { limit, offset }: { limit: number; offset: number },
): Promise<{ result: DriverResult; total: number }> {
  const { dialect } = executor;
  const { text, values } = separateValues(sql, parameters);
  const { pieces, words } = enclosable(rawSqlNode(text, slotsOf(values), dialect).parts, dialect.syntax);
  if (findKeyword(words, 'limit', 'fetch') >= 0)
    throw new QueryError('queryPaged() adds its own LIMIT and OFFSET. Leave them out, or put the SQL in a subquery.');
  const run = async (...parts: SqlPart[]): Promise<DriverResult> =>
    executor.run(dialect.renderer().compile({ kind: 'text', parts })(values), NATURAL);
  // The count goes first: only a query can stand in it, so a statement that writes is never run.
  const counted = await run('SELECT COUNT(*) FROM (', ...pieces, ') AS tenon_rows');
  // The clause is added to the SQL itself, since an engine may drop the order of a subquery.
  const result = await run(...pieces, dialect.renderer().limit(limit, offset));
  return { result, total: Number(counted.rows[0]?.[0] ?? 0) };
}

export function toObjects({ rows, columns = [] }: DriverResult): Record<string, unknown>[] {
  const repeated = columns.find((name, index) => columns.indexOf(name) !== index);
  if (repeated !== undefined) {
    throw new QueryError(
      `The statement ran, but its result has two columns named ${quoteName(repeated)}, and an object holds only one. ` +
        'Rename one with AS, or read arrays with rawQuery().',
    );
  }
  // Copying a blank keeps one shape for all rows, and makes a column named `__proto__` a plain property.
  const blank = Object.fromEntries<unknown>(columns.map(name => [name, null]));
  return rows.map(row => {
    const object = { ...blank };
    for (let index = 0; index < columns.length; index++) object[columns[index]!] = row[index];
    return object;
  });
}
