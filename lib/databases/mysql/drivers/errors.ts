import type { Statement } from '../../../dialect/driver.js';
import { type ConstraintDetails, QueryError, TenonError } from '../../../errors/index.js';
import { unquote } from '../../../sql/lexer.js';
import { type FailureKind, showSql, statementError } from '../../shared/driver-errors.js';
import { HIDDEN, hideQuoted, hideValues, hideWords, rewriteError } from '../../shared/redaction.js';

export interface MysqlError extends Error {
  errno?: number;
  sqlState?: string;
  sql?: string;
  fatal?: boolean;
}

// This comes from a Galera node that is joining, or is cut off from the majority. A new connection may reach another.
const NODE_NOT_READY = 1047;
// MariaDB gives this number to an error about triggers.
const IDLE_TOO_LONG = 4031;

// Errors are matched by number, because the driver gives some of MariaDB's the names of other errors.
const NUMBERS: readonly (readonly [FailureKind, readonly number[]])[] = [
  ['unique', [1062, 1586]],
  ['foreignKey', [1216, 1217, 1451, 1452]],
  ['notNull', [1048, 1364]],
  ['check', [3819, 4025]],
  ['value', [1264, 1265, 1292, 1366, 1406, 3140, 3157]],
  ['conflict', [1020, 1213]],
  ['timeout', [1205, 1317, 1969, 3024, 3572]],
  ['connection', [NODE_NOT_READY, 1053, 1152, 1153, 1158, 1159, 1160, 1161, 1927]],
];

// The errors of a write under `read_only`, in a read-only transaction, and in InnoDB's read-only mode.
const READ_ONLY = [1290, 1792, 1836, 1874];
const NO_DATABASE = 1046;
const RAISED_BY_SIGNAL = 1644;
// The driver hangs up on a result with such a column, even when it reads rows as arrays.
const REFUSED_COLUMN = /^The field name \((\w+)\) can't be the same as an object's private property/;
// Under ANSI_QUOTES names stand in double quotes.
const NAME = '(`(?:[^`]|``)*`|"(?:[^"]|"")*")';
const FOREIGN_KEY = new RegExp(`${NAME}, CONSTRAINT ${NAME} FOREIGN KEY \\((.*?)\\) REFERENCES`, 's');
const MARIADB_CHECK = new RegExp(`^CONSTRAINT ${NAME} failed for .*?\\.${NAME}$`, 's');
// The end of a message about a value, which names the column and never holds the value.
const COLUMN_SUFFIX = new RegExp(String.raw` for column (?:'[^']*'|${NAME}(?:\.${NAME})*) at row \d+$`);

function kindOf(error: MysqlError): FailureKind {
  if (error.fatal || (error.errno === IDLE_TOO_LONG && error.message.includes('disconnected'))) return 'connection';
  return NUMBERS.find(([, numbers]) => numbers.includes(error.errno ?? 0))?.[0] ?? 'query';
}

export function isFatal(error: MysqlError): boolean {
  return kindOf(error) === 'connection';
}

export function isReadOnlyError({ errno = 0 }: MysqlError): boolean {
  return READ_ONLY.includes(errno);
}

export function translateError(error: MysqlError, statement: Statement): TenonError {
  if (error instanceof TenonError) return error;
  const refused = REFUSED_COLUMN.exec(error.message)?.[1];
  if (refused !== undefined) {
    const problem = `The statement ran, but mysql2 cannot read a column named "${refused}", and closed its connection.`;
    return new QueryError(`${problem} Rename the column with AS.`, { cause: error });
  }
  const kind = kindOf(error);
  const subject = subjectOf(kind, error.message);
  rewriteError(error, text => {
    if (error.errno === RAISED_BY_SIGNAL) return hideWords(text, statement);
    if (kind === 'unique') return text.replace(/'.*'(?=[^']*'[^']*'[^']*$)/s, `'${HIDDEN}'`);
    if (/^(23|42)/.test(error.sqlState ?? '') || kind === 'notNull') return hideValues(text, statement);
    const suffix = COLUMN_SUFFIX.exec(text)?.[0] ?? '';
    return hideQuoted(text.slice(0, text.length - suffix.length), statement) + suffix;
  });
  error.sql &&= showSql(statement.sql);
  if (error.errno === NO_DATABASE) {
    const advice = 'Name one in the URL, or in the option "database" of the DbConfig or of your own pool.';
    return new QueryError(`The connection has no database selected. ${advice}`, { cause: error });
  }
  return statementError(kind, error, statement, subject);
}

function subjectOf(kind: FailureKind, message: string): ConstraintDetails {
  const bare = (name: string | undefined): string | undefined => name && unquote(name, {});
  const lastQuoted = /'([^']*)'[^']*$/.exec(message.replace("doesn't", ''))?.[1];
  if (kind === 'notNull') return { columns: lastQuoted === undefined ? [] : [lastQuoted] };
  if (kind === 'unique') {
    // MySQL 8 puts the table before the key's name.
    const [, table, constraint] = /^(?:(.*)\.)?(.*)$/s.exec(lastQuoted ?? '')!;
    return { table, constraint };
  }
  if (kind === 'check') {
    const [, constraint, table] = MARIADB_CHECK.exec(message) ?? [];
    return { table: bare(table), constraint: bare(constraint) ?? lastQuoted };
  }
  const [, table, constraint, list = ''] = (kind === 'foreignKey' && FOREIGN_KEY.exec(message)) || [];
  const columns = Array.from(list.matchAll(new RegExp(NAME, 'g')), ([, name]) => bare(name)!);
  return { table: bare(table), constraint: bare(constraint), columns };
}
