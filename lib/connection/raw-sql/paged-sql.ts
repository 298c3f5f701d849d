import type { DriverResult } from '../../dialect/driver.js';
import { QueryError } from '../../errors/index.js';
import { rawSqlNode, separateValues, slotsOf } from '../../sql/raw.js';
import { enclosable, findKeyword, type SqlPart } from '../../sql/words.js';
import type { Executor } from '../executor.js';
import { NATURAL } from './raw-sql.js';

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
