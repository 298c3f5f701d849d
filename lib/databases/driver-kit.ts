// The parts of Tenon's own drivers that a user's driver can share.
import type { Dialect } from '../dialect/dialect.js';
import type { RunOptions, Statement } from '../dialect/driver.js';
import type { SessionSql } from '../dialect/session-sql.js';
import type { ConstraintDetails, TenonError } from '../errors/index.js';
import type { WireValue } from '../sql/statement.js';
import { mariadbDialect, mysqlDialect } from './mysql/sql/dialect.js';
import { mysqlSessionSql } from './mysql/sql/session-sql.js';
import { translateError } from './postgres/drivers/pg/errors.js';
import { parserFor, toParameter } from './postgres/drivers/pg/values.js';
import { postgresDialect } from './postgres/sql/dialect.js';
import { postgresSessionSql } from './postgres/sql/session-sql.js';
import { type FailureKind, statementError } from './shared/driver-errors.js';
import { hideQuoted, rewriteError } from './shared/redaction.js';
import { sqliteDialect } from './sqlite/sql/dialect.js';
import {
  AGGREGATE_FUNCTIONS,
  type AggregateStep,
  SCALAR_FUNCTIONS,
  type ScalarFunction,
} from './sqlite/sql/registered-functions.js';
import { sqliteSessionSql } from './sqlite/sql/session-sql.js';

/**
 * The SQL of one engine: the two members of a `Driver` that have nothing to do with the wire.
 *
 * @example
 * const { dialect, sessionSql }: EngineSql = text.includes('MariaDB') ? mariadb : mysql;
 */
export interface EngineSql {
  /** Writes the queries. */
  readonly dialect: Dialect;
  /** Starts the transactions. */
  readonly sessionSql: SessionSql;
}

/**
 * PostgreSQL's SQL, and the conversions of its protocol, which are the same for every driver.
 *
 * @example
 * const values = statement.parameters.map(postgresql.toText);
 */
export const postgresql: EngineSql & {
  /** A bound value as the text that the server takes. */
  toText(value: WireValue): string | null;
  /** The value of a column of the type `oid`, from the text that the server sent. */
  fromText(text: string | null, oid: number, values: RunOptions['values']): unknown;
  /** Tenon's error for one that has the protocol's fields: `severity`, `code`, `detail`, `constraint` and so on. */
  toError(error: unknown, statement: Statement, isConnected: boolean): TenonError;
} = {
  dialect: postgresDialect,
  sessionSql: postgresSessionSql,
  toText(value) {
    const parameter = toParameter(value);
    return Buffer.isBuffer(parameter) ? `\\x${parameter.toString('hex')}` : parameter;
  },
  fromText(text, oid, values) {
    const parse = parserFor(oid, values);
    return parse && text !== null ? parse(text) : text;
  },
  toError: translateError,
};

/**
 * MySQL's SQL.
 *
 * @example
 * const driver: Driver = { ...mysql, connect: openConnection };
 */
export const mysql: EngineSql = { dialect: mysqlDialect, sessionSql: mysqlSessionSql };

/**
 * MariaDB's SQL.
 *
 * @example
 * const driver: Driver = { ...mariadb, connect: openConnection };
 */
export const mariadb: EngineSql = { dialect: mariadbDialect, sessionSql: mysqlSessionSql };

/**
 * SQLite's SQL, and the functions that it calls, which each connection must define.
 *
 * @example
 * const options = { varargs: true, deterministic: true, safeIntegers: true };
 * for (const [name, run] of Object.entries(sqlite.functions)) handle.function(name, options, run);
 */
export const sqlite: EngineSql & {
  /** They take integers as bigints. Define all that are listed, since each version of Tenon has its own. */
  readonly functions: Readonly<Record<string, ScalarFunction>>;
  /** The steps of aggregates. Each starts from null, and its last state is its result. */
  readonly aggregates: Readonly<Record<string, AggregateStep>>;
} = {
  dialect: sqliteDialect,
  sessionSql: sqliteSessionSql,
  functions: SCALAR_FUNCTIONS,
  aggregates: AGGREGATE_FUNCTIONS,
};

/**
 * Tenon's error for a statement that failed. It takes the bound values out of the message of `error`, its cause.
 *
 * @example
 * throw statementFailure('unique', error, statement, { table: 'users', columns: ['email'] });
 */
export function statementFailure(
  kind: FailureKind,
  error: unknown,
  statement: Statement,
  subject?: ConstraintDetails,
): TenonError {
  return statementError(
    kind,
    rewriteError(error, text => hideQuoted(text, statement)),
    statement,
    subject,
  );
}
