import type { DatabaseError } from 'pg';
import type { Statement } from '../../../../dialect/driver.js';
import { type TenonError, UnsupportedError } from '../../../../errors/index.js';
import { type FailureKind, statementError } from '../../../shared/driver-errors.js';
import { countQuoted, HIDDEN, hideQuoted, hideValues, hideWords, rewriteError } from '../../../shared/redaction.js';

const KINDS: readonly (readonly [RegExp, FailureKind])[] = [
  [/^23505/, 'unique'],
  [/^(23503|23001)/, 'foreignKey'],
  [/^23502/, 'notNull'],
  [/^23514/, 'check'],
  [/^22(001|003|007|008|P02)/, 'value'],
  [/^(40001|40P01)/, 'conflict'],
  // A COPY that the client gave up has the code of a cancelled statement.
  [/^(57014(?! .*COPY)|55P03)/, 'timeout'],
];

const UNDEFINED_OBJECT = '42704';
// Constraint, syntax and access errors quote names. Any other may quote a value.
const QUOTES_NAMES = /^(23|42)/;
const KEY_COLUMNS = /^[^(]*\((.*?)\)=\(/s;
const KEY_COLUMN = /"((?:[^"]|"")*)"(?=,|$)|(?:[^,\s(]|\([^)]*\))+/g;

/** An error that the server sent, as opposed to one of the socket. */
export function isServerError(error: unknown): error is DatabaseError {
  return error instanceof Error && 'severity' in error;
}

export function isReadOnlyError(error: unknown): boolean {
  return isServerError(error) && error.code === '25006';
}

/** The prepared statement no longer fits its tables, or is gone from the server. It did not run. */
export function isStaleStatement(error: unknown): boolean {
  if (!isServerError(error)) return false;
  return error.routine === 'RevalidateCachedQuery' || error.routine === 'FetchPreparedStatement';
}

export function translateError(error: unknown, statement: Statement, isConnected: boolean): TenonError {
  if (!isServerError(error)) {
    const cause = rewriteError(error, text => hideValues(text, statement));
    return statementError(isConnected ? 'query' : 'connection', cause, statement);
  }
  if (error.routine === 'FetchPreparedStatement' && error.message.includes('tenon_')) {
    error.message += '. Behind a pooler that does not track prepared statements, set statementCacheSize: 0';
  }
  const { code = '', table, column, constraint } = error;
  if (code === UNDEFINED_OBJECT && error.message.includes('und-x-icu')) {
    const advice =
      'It needs a server built with ICU and a UTF8 database. Or use lower() in SQL text, or define the collation: ' +
      `CREATE COLLATION "und-x-icu" (locale = 'C.UTF-8').`;
    return new UnsupportedError('This PostgreSQL database', 'toLowerCase, toUpperCase or ilike', advice);
  }
  const found = isStaleStatement(error)
    ? 'conflict'
    : KINDS.find(([pattern]) => pattern.test(`${code} ${error.message}`))?.[1];
  const key = found === 'unique' || found === 'foreignKey' ? KEY_COLUMNS.exec(error.detail ?? '')?.[1] : undefined;
  // When a delete is refused, the key's columns are the parent's, while `table` is the child. No field tells that case
  // apart, but in every language its message has three names, and not two.
  const isOwnKey = key !== undefined && (found === 'unique' || countQuoted(error.message) < 3);
  const hide = hiderFor(error);
  rewriteError(error, text => hide(text, statement));
  // These hold whole rows and parameters, also those of earlier statements when a constraint is deferred.
  const keepsDetail = code.startsWith('2B') || code.startsWith('42');
  error.detail = keepsDetail ? error.detail && hide(error.detail, statement) : key && `Key (${key})=(${HIDDEN})`;
  error.where = error.where?.match(/^PL\/pgSQL function .*$/gm)?.join('\n');
  error.hint &&= hide(error.hint, statement);
  error.internalQuery = undefined;

  const columns = isOwnKey ? keyColumns(key) : column === undefined ? [] : [column];
  const kind = isConnected ? (found ?? 'query') : 'connection';
  return statementError(kind, error, statement, { table, columns, constraint });
}

function hiderFor({ code = '', routine, severity }: DatabaseError): typeof hideValues {
  if (routine === 'exec_stmt_raise') return hideWords;
  if (QUOTES_NAMES.test(code)) return hideValues;
  // The severity is translated too, and a translation may leave out the quotes around a value.
  return code.startsWith('22') && severity !== 'ERROR' ? hideWords : hideQuoted;
}

function keyColumns(key: string): string[] {
  return Array.from(key.matchAll(KEY_COLUMN), ([whole, quoted]) => quoted?.replaceAll('""', '"') ?? whole);
}
