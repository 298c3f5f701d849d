// The errors that every driver words alike.
import type { DbConfig } from '../../config/db-config.js';
import type { Statement } from '../../dialect/driver.js';
import {
  CheckViolationError,
  ConfigError,
  ConnectionError,
  type ConstraintDetails,
  ForeignKeyViolationError,
  NotNullViolationError,
  QueryError,
  SerializationError,
  type TenonError,
  TimeoutError,
  UniqueViolationError,
  ValidationError,
} from '../../errors/index.js';
import { HIDDEN } from './redaction.js';

/**
 * Why a statement failed. `conflict` is worth a retry, `connection` is a lost one, and `query` is all else.
 *
 * @example
 * const kind: FailureKind = error.message.includes('UNIQUE constraint') ? 'unique' : 'query';
 */
export type FailureKind =
  'unique' | 'foreignKey' | 'notNull' | 'check' | 'value' | 'conflict' | 'timeout' | 'connection' | 'query';

const MAX_SHOWN_SQL_LENGTH = 500;
// As Node, the bundlers and Yarn word it.
const NOT_FOUND =
  /(?:Cannot find (?:package|module)|No such built-in module:|Could not resolve|tried to access) ["']?([^\s"',]+)/;

const missingDrivers = new WeakSet<Error>();

/** `cause` must have been redacted already. */
export function statementError(
  kind: FailureKind,
  cause: Error,
  statement: Statement,
  subject: ConstraintDetails = {},
): TenonError {
  const details = { ...subject, cause };
  const said = cause.message.replace(/\.$/, '');
  const where = describeSubject(subject);
  switch (kind) {
    case 'unique':
      return new UniqueViolationError(`Another row already has this value${where}. Change it, or that row.`, details);
    case 'foreignKey':
      return new ForeignKeyViolationError(
        `A foreign key would point at no row${where}. Insert the row that it refers to first or, to delete a row, first delete or change those that refer to it.` +
          // SQLite names no table and no key, so only the statement shows where to look.
          (where ? '' : `\n  ${showSql(statement.sql)}`),
        details,
      );
    case 'notNull':
      return new NotNullViolationError(`A value is required${where}. Give one, or make the column nullable.`, details);
    case 'check':
      return new CheckViolationError(`The row fails a check${where}. Give values that the check allows.`, details);
    case 'value':
      return new ValidationError(`The database refused a value: ${said}.`, { cause });
    case 'conflict':
      return new SerializationError(`${said}. Run the transaction again, or give it { retries }.`, { cause });
    case 'timeout':
      return new TimeoutError(`The database stopped the statement: ${said}.`, { cause });
    case 'connection':
      return new ConnectionError(`The connection to the database failed: ${said}.`, { cause });
    case 'query':
      return new QueryError(`The database refused the statement: ${said}.\n  ${showSql(statement.sql)}`, { cause });
  }
}

function describeSubject({ table, columns = [], constraint }: ConstraintDetails): string {
  const parts = [
    table && `table "${table}"`,
    columns.length > 0 && `column${columns.length > 1 ? 's' : ''} ${columns.map(name => `"${name}"`).join(', ')}`,
    constraint && `constraint "${constraint}"`,
  ].filter(Boolean);
  return parts.length > 0 ? ` (${parts.join(', ')})` : '';
}

/** String literals are left out, since that is where SQL holds a password. */
export function showSql(sql: string): string {
  const shown = sql.slice(0, MAX_SHOWN_SQL_LENGTH).replace(/'(?:[^'\\]|\\[^]?|'')*(?:'|$)/g, `'${HIDDEN}'`);
  return shown.replace(/\s+/g, ' ').trim() + (sql.length > MAX_SHOWN_SQL_LENGTH ? ` ${HIDDEN}` : '');
}

/** `refused` has advice for each of the driver's options that Tenon cannot work with. */
export function checkDriverOptions({ driverOptions }: DbConfig, refused: Readonly<Record<string, string>>): void {
  for (const [name, advice] of Object.entries(refused)) {
    if (driverOptions[name]) throw new ConfigError(`driverOptions cannot have "${name}". ${advice}`);
  }
}

/** For a driver's package that did not load, whether it is not there or is broken. */
export function missingDriverError(cause: unknown, name: string, engine: string): ConnectionError {
  const [said = ''] = (cause instanceof Error ? cause.message : String(cause)).split('\n');
  // A package that is there, but lacks one of its own, fails with the same code and another name.
  if (NOT_FOUND.exec(said)?.[1] !== name) {
    const advice = 'Install it again, or name another with the option "driver".';
    return new ConnectionError(`"${name}" is installed, but did not load: ${said.replace(/\.$/, '')}. ${advice}`, {
      cause,
    });
  }
  const message = name.startsWith('node:')
    ? `Node ${process.versions.node} has no "${name}". Use a later Node, or another driver.`
    : `${engine} needs the package "${name}", which could not be loaded. Run: npm install ${name}`;
  const error = new ConnectionError(message, { cause });
  missingDrivers.add(error);
  return error;
}

/** A package manager may only warn of such a version, and the package may have been installed for another dependency. */
export function oldDriverError(name: string, oldest: string, install: string): ConnectionError {
  return new ConnectionError(
    `This "${name}" is too old for Tenon, which needs ${oldest} or later. Run: npm install ${name}@${install}`,
  );
}

/** Whether the next best driver may be tried. */
export function isMissingDriver(error: unknown): boolean {
  return error instanceof Error && missingDrivers.has(error);
}
