import { markNoEffect, type Statement } from '../../../dialect/driver.js';
import { ConnectionError, type ConstraintDetails, TenonError } from '../../../errors/index.js';
import { type FailureKind, statementError } from '../../shared/driver-errors.js';
import { hideValues, rewriteError } from '../../shared/redaction.js';

// These patterns are matched against an error's code, a space and its message.
const STOPPED = /^SQLITE_(BUSY|INTERRUPT)/;
const NOT_OPEN = /^(|ERR_INVALID_STATE) (The )?database (connection )?is not open/;
const KINDS: readonly (readonly [RegExp, FailureKind])[] = [
  [/^SQLITE_CONSTRAINT_(UNIQUE|PRIMARYKEY|ROWID)/, 'unique'],
  // ON DELETE RESTRICT reports itself as a trigger.
  [/^SQLITE_CONSTRAINT_(FOREIGNKEY|TRIGGER FOREIGN KEY constraint failed)/, 'foreignKey'],
  [/^SQLITE_CONSTRAINT_NOTNULL/, 'notNull'],
  [/^SQLITE_CONSTRAINT_CHECK/, 'check'],
  [/^SQLITE_(CONSTRAINT_DATATYPE|MISMATCH|TOOBIG)/, 'value'],
  [/^SQLITE_BUSY_SNAPSHOT/, 'conflict'],
  [STOPPED, 'timeout'],
  [NOT_OPEN, 'connection'],
  [/^SQLITE_(CANTOPEN|IOERR)/, 'connection'],
];
const DAMAGE = /^SQLITE_(CORRUPT|NOTADB)/;

/** Empties the page cache, which would keep a damaged page after the file is mended. */
export const FORGET_PAGES = 'PRAGMA shrink_memory';

/** SQLite's numbers for the codes that Tenon tells apart. The low byte is the primary code. */
const CODES: Readonly<Record<number, string>> = {
  1: 'ERROR',
  5: 'BUSY',
  6: 'LOCKED',
  8: 'READONLY',
  9: 'INTERRUPT',
  10: 'IOERR',
  11: 'CORRUPT',
  13: 'FULL',
  14: 'CANTOPEN',
  18: 'TOOBIG',
  19: 'CONSTRAINT',
  20: 'MISMATCH',
  26: 'NOTADB',
  275: 'CONSTRAINT_CHECK',
  517: 'BUSY_SNAPSHOT',
  787: 'CONSTRAINT_FOREIGNKEY',
  1299: 'CONSTRAINT_NOTNULL',
  1555: 'CONSTRAINT_PRIMARYKEY',
  1811: 'CONSTRAINT_TRIGGER',
  2067: 'CONSTRAINT_UNIQUE',
  2579: 'CONSTRAINT_ROWID',
  3091: 'CONSTRAINT_DATATYPE',
};
const CONSTRAINT_WORDS = /^(?:(UNIQUE|FOREIGN KEY|NOT NULL|CHECK) constraint failed|cannot store \w+ value in)/;

/** The extended code, as better-sqlite3 names it. `node:sqlite` gives its number, and `sqlite3` the primary code. */
export function codeOf(error: unknown): string {
  const { code = '', errcode, message = '' } = (error ?? {}) as { code?: string; errcode?: number; message?: string };
  if (errcode !== undefined) return `SQLITE_${CODES[errcode] ?? CODES[errcode & 0xff] ?? errcode}`;
  const words = code === 'SQLITE_CONSTRAINT' ? CONSTRAINT_WORDS.exec(message) : null;
  return words ? `${code}_${words[1]?.replace(' ', '') ?? 'DATATYPE'}` : code;
}

/** Another connection holds the file's lock, and the statement did nothing. */
export function isLocked(error: unknown): boolean {
  return /^SQLITE_BUSY(?!_SNAPSHOT)/.test(codeOf(error));
}

/** The file is damaged, unreadable or read-only, which someone may mend while the program runs. */
export function isFileFault(error: unknown): boolean {
  return /^SQLITE_(CORRUPT|NOTADB|IOERR|READONLY)/.test(codeOf(error));
}

export function notOpen(): Error {
  return new Error('The database connection is not open');
}

export function translateError(error: unknown, statement: Statement): TenonError {
  if (error instanceof TenonError) return error;
  const code = String(codeOf(error));
  const message = error instanceof Error ? error.message : '';
  const said = `${code} ${message}`;
  const kind = KINDS.find(([pattern]) => pattern.test(said))?.[1] ?? 'query';
  const cause = rewriteError(error, text => hideValues(text, statement));
  // Callers and traces get the same code from each driver.
  if (code.startsWith('SQLITE_')) Reflect.deleteProperty(Object.assign(cause, { code }), 'errno');
  // SQLite has undone the statement, or never began it.
  if (STOPPED.test(said) || NOT_OPEN.test(said)) return markNoEffect(statementError(kind, cause, statement));
  if (!DAMAGE.test(code)) return statementError(kind, cause, statement, subjectOf(kind, message));
  const advice = 'Restore it from a backup, or save what is left with the ".recover" command of the sqlite3 shell.';
  return new ConnectionError(`The SQLite file is damaged: ${cause.message}. ${advice}`, { cause });
}

function subjectOf(kind: FailureKind, message: string): ConstraintDetails {
  const subject = /constraint failed: (.*)$/s.exec(message)?.[1];
  if (subject === undefined) return {};
  const constraint = kind === 'check' ? subject : /^index '(.*)'$/s.exec(subject)?.[1];
  if (constraint !== undefined) return { constraint };
  const table = subject.slice(0, subject.indexOf('.'));
  return { table, columns: subject.slice(table.length + 1).split(`, ${table}.`) };
}
