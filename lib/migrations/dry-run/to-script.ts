import { MAX_DELAY } from '../../config/options.js';
import { schemaDialect } from '../../databases/engines.js';
import type { Dialect } from '../../dialect/dialect.js';
import type { DdlRenderer } from '../../dialect/schema-ddl.js';
import { codeOf, placeholderPattern, tokenize, withoutComments } from '../../sql/lexer.js';
import type { Statement } from '../../sql/statement.js';
import { DEFAULT_WAITS, type LockWaits } from '../runner/wait-options.js';
import { NEVER_COMMITS } from '../runner/migration-run.js';
import { kindOf } from '../runner/statement-kinds.js';
import { scriptWarning, sqlComment } from '../scripts/script-comments.js';
import type { DryRunResult } from './dry-run.js';

/** A dry run's task as a script for the engine's own client. */
export function toScript(
  { task, statements, withoutForeignKeys, problem }: DryRunResult,
  dialect: Dialect,
  waits: LockWaits = DEFAULT_WAITS,
): string {
  const { ddl, foreignKeySwitch, scriptGuard, transactionalDdl } = schemaDialect(dialect.type);
  const title = sqlComment(task.activity ?? task.id);
  if (statements.length === 0 && problem === undefined) return `${title}\n-- No SQL is needed.\n`;
  const isAtomic =
    task.transactional !== false && (transactionalDdl || statements.every(({ sql }) => NEVER_COMMITS.test(sql)));
  const plain = statements.map(statement => withValues(statement, dialect, ddl));
  const guarded = scriptGuard?.protect(plain, { isAtomic, checksKeys: withoutForeignKeys }) ?? plain;
  const body = withLockLimits(guarded, isAtomic, dialect, waits).map(sql => terminated(sql, dialect));
  // Half a migration must not commit, should someone run the output all the same.
  const wrapped = !isAtomic ? body : ['BEGIN;', ...body, problem ? 'ROLLBACK;' : 'COMMIT;'];
  const keys = (on: boolean): string[] =>
    withoutForeignKeys && foreignKeySwitch ? [`${foreignKeySwitch.turnSql(on)};`] : [];
  const preamble = ddl.scriptPreamble.map(sql => `${sql};`);
  const note = problem === undefined ? [] : [sqlComment(`INCOMPLETE. ${problem}`)];
  return `${[title, ...adviceOn(plain, dialect), ...preamble, ...keys(false), ...wrapped, ...keys(true), ...note].join('\n')}\n`;
}

/** Limits the waits for locks, so that a script that is run by hand does not make queries queue behind it. */
function withLockLimits(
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

function adviceOn(statements: readonly string[], { type, syntax }: Dialect): string[] {
  const { scriptGuard } = schemaDialect(type);
  if (!scriptGuard) return [];
  const name = scriptGuard.ownFunction(statements.map(sql => codeOf(sql, syntax)).join(' '));
  if (name === undefined) return [sqlComment(scriptGuard.advice)];
  return [
    scriptWarning(`This calls ${name}(), which only Tenon has. Apply it with "tenon migrate" or setup(), not by hand.`),
  ];
}

function terminated(statement: string, { type, syntax }: Dialect): string {
  const sql = statement.trim().replace(/;$/, '');
  const tokens = tokenize(sql, syntax);
  if (tokens.every(({ kind }) => kind === 'comment')) return sql;
  const hasSemicolon = tokens.some(({ kind, text }) => kind !== 'quoted' && text.includes(';'));
  if (hasSemicolon && schemaDialect(type).needsDelimiter) return `DELIMITER ;;\n${sql}\n;;\nDELIMITER ;`;
  return `${sql}${tokens.at(-1)?.kind === 'comment' && !sql.endsWith('*/') ? '\n' : ''};`;
}

function withValues({ sql, parameters }: Statement, { syntax }: Dialect, ddl: DdlRenderer): string {
  if (parameters.length === 0) return sql;
  let next = 0;
  const placeholder = placeholderPattern(syntax);
  const fill = (_: string, position: string): string =>
    ddl.literal(parameters[position ? Number(position) - 1 : next++] ?? null);
  return tokenize(sql, syntax)
    .map(({ kind, text }) => (kind === 'code' ? text.replace(placeholder, fill) : text))
    .join('');
}
