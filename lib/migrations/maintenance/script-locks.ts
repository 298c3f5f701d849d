// Keeps a script that is run by hand from making queries queue behind it.
import { MAX_DELAY } from '../../config/options.js';
import { schemaDialect } from '../../databases/schema-dialects.js';
import type { Dialect } from '../../dialect/dialect.js';
import type { LockWaits } from '../runner/lock-waits.js';
import { kindOf, withoutComments } from '../runner/statement-kinds.js';

export function withLockLimits(
  statements: readonly string[],
  isAtomic: boolean,
  { type, syntax }: Dialect,
  { lockTimeout, lockRetryTimeout }: LockWaits,
): readonly string[] {
  const { tableLocks } = schemaDialect(type);
  const changesSchema = (sql: string): boolean =>
    withoutComments(sql, syntax).trim() !== '' && kindOf({ sql, parameters: [] }, syntax) === 'schema';
  if (!tableLocks || !statements.some(changesSchema)) return statements;
  const timeout = Math.min(lockTimeout, MAX_DELAY);
  const tries = Math.min(Math.max(1, Math.ceil(lockRetryTimeout / timeout / 2)), MAX_DELAY);
  const code = statements.map(sql => withoutComments(sql, syntax));
  return tableLocks.limitScript(statements, { code, isAtomic, timeout, tries });
}
