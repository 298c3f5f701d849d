// Every error class of Tenon, with its stable `code`. A new one is also exported from lib/index.ts, and
// listed in docs/reference/errors.md.
/**
 * The base of every error that Tenon throws. Messages never hold bound values or passwords.
 *
 * @example
 * const code = error instanceof TenonError ? error.code : 'INTERNAL';
 */
export abstract class TenonError extends Error {
  /** The name of its class, also in a minified bundle. */
  abstract override readonly name: string;
  /** Stable across releases, unlike the message. */
  abstract readonly code: string;
}

/**
 * The classes, decorators or generated code do not describe a usable model.
 *
 * @example
 * db.repository(Date); // throws ModelError: it is no entity of this root
 */
export class ModelError extends TenonError {
  override readonly name = 'ModelError';
  readonly code = 'TENON_MODEL';
}

/**
 * A query is malformed or cannot be translated, or the database refused its SQL.
 *
 * @example
 * await db.query('SELECT * FROM no_such_table'); // throws QueryError
 */
export class QueryError extends TenonError {
  override readonly name = 'QueryError';
  readonly code = 'TENON_QUERY';
}

/**
 * A value does not fit its field, on the way to the database or from it.
 *
 * @example
 * await db.userRepository.update(id, { age: 1.5 }); // throws ValidationError: an Int is whole
 */
export class ValidationError extends TenonError {
  override readonly name = 'ValidationError';
  readonly code = 'TENON_VALIDATION';
}

/**
 * A row that had to exist does not.
 *
 * @example
 * await users.where({ id: -1 }).first(); // throws NotFoundError
 */
export class NotFoundError extends TenonError {
  override readonly name = 'NotFoundError';
  readonly code = 'TENON_NOT_FOUND';
}

/**
 * The engine in use cannot do what was asked.
 *
 * @example
 * if (error instanceof UnsupportedError) console.warn(`No ${error.feature} on ${error.engine}`);
 */
export class UnsupportedError extends TenonError {
  override readonly name = 'UnsupportedError';
  readonly code = 'TENON_UNSUPPORTED';

  constructor(
    /** What messages call the engine, such as `SQLite`. */
    readonly engine: string,
    /** What it lacks, in words. */
    readonly feature: string,
    advice?: string,
  ) {
    super(`${engine} does not support ${feature}.${advice === undefined ? '' : ` ${advice}`}`);
  }
}

/**
 * What is known of a violated constraint. Engines differ in how much they report.
 *
 * @example
 * throw new UniqueViolationError('This email is taken.', { table: 'users', columns: ['email'] });
 */
export interface ConstraintDetails extends ErrorOptions {
  /** The constraint's table. */
  readonly table?: string | undefined;
  /** Its columns. */
  readonly columns?: readonly string[] | undefined;
  /** Its name. */
  readonly constraint?: string | undefined;
}

/**
 * The base of the four errors for a write that a constraint refused.
 *
 * @example
 * if (error instanceof ConstraintViolationError) console.warn(error.table, error.columns, error.constraint);
 */
export abstract class ConstraintViolationError extends TenonError {
  /** The constraint's table, where it is known. */
  readonly table: string | undefined;
  /** Its columns. The list is empty where they are not known. */
  readonly columns: readonly string[];
  /** Its name, where it is known. */
  readonly constraint: string | undefined;

  constructor(message: string, details: ConstraintDetails = {}) {
    super(message, details);
    this.table = details.table;
    this.columns = details.columns ?? [];
    this.constraint = details.constraint;
  }
}

/**
 * Another row already has this primary key or unique value.
 *
 * @example
 * const isTaken = error instanceof UniqueViolationError && error.columns.includes('email');
 */
export class UniqueViolationError extends ConstraintViolationError {
  override readonly name = 'UniqueViolationError';
  readonly code = 'TENON_UNIQUE_VIOLATION';
}

/**
 * A key points at no row, or a row that others point at was deleted.
 *
 * @example
 * await db.postRepository.insert({ title: 'Notes', authorId: -1 }); // throws ForeignKeyViolationError
 */
export class ForeignKeyViolationError extends ConstraintViolationError {
  override readonly name = 'ForeignKeyViolationError';
  readonly code = 'TENON_FOREIGN_KEY_VIOLATION';
}

/**
 * A required column got no value.
 *
 * @example
 * await db.execute('UPDATE users SET name = NULL'); // throws NotNullViolationError
 */
export class NotNullViolationError extends ConstraintViolationError {
  override readonly name = 'NotNullViolationError';
  readonly code = 'TENON_NOT_NULL_VIOLATION';
}

/**
 * A row fails a check constraint.
 *
 * @example
 * const isSoldOut = error instanceof CheckViolationError && error.constraint === 'never_oversold';
 */
export class CheckViolationError extends ConstraintViolationError {
  override readonly name = 'CheckViolationError';
  readonly code = 'TENON_CHECK_VIOLATION';
}

/**
 * The row changed or went away after it was read.
 *
 * @example
 * await db.accountRepository.save({ id, balance: 0, version: 1 }); // throws it if the row's version is not 1
 */
export class ConcurrencyError extends TenonError {
  override readonly name = 'ConcurrencyError';
  readonly code = 'TENON_CONCURRENCY';
}

/**
 * The transaction lost a deadlock or could not be serialized. Running it again may succeed.
 *
 * @example
 * const isWorthARetry = error instanceof SerializationError;
 */
export class SerializationError extends TenonError {
  override readonly name = 'SerializationError';
  readonly code = 'TENON_SERIALIZATION';
}

/**
 * A statement, a lock or the wait for a connection ran out of time, or was aborted.
 *
 * @example
 * await posts.timeout(500).toList(); // throws TimeoutError if it takes longer
 */
export class TimeoutError extends TenonError {
  override readonly name = 'TimeoutError';
  readonly code = 'TENON_TIMEOUT';
}

/**
 * The database cannot be reached, or the connection to it was lost.
 *
 * @example
 * const status = error instanceof ConnectionError ? 503 : 500;
 */
export class ConnectionError extends TenonError {
  override readonly name: 'ConnectionError' | 'ConfigError' = 'ConnectionError';
  readonly code = 'TENON_CONNECTION';
}

/**
 * An option or a URL is wrong, so trying again cannot help. It has the `code` of a `ConnectionError`.
 *
 * @example
 * DbConfig.url('db.example.com'); // throws ConfigError: the URL names no engine
 */
export class ConfigError extends ConnectionError {
  override readonly name = 'ConfigError';
}

/**
 * A transaction was used after it ended or could not commit, or the root was used where the callback takes `tx`.
 *
 * @example
 * const ended = await db.transaction(async tx => tx);
 * await ended.userRepository.getAll(); // throws TransactionError
 */
export class TransactionError extends TenonError {
  override readonly name = 'TransactionError';
  readonly code = 'TENON_TRANSACTION';
}

/**
 * The connection was lost during COMMIT, or during a write outside a transaction. It took effect wholly or not at all,
 * and only the data can say which. It is no `ConnectionError`, so that code which retries those leaves it alone.
 *
 * @example
 * if (error instanceof UnknownOutcomeError) console.log('Stored:', await orders.any({ requestId: key }));
 */
export class UnknownOutcomeError extends TenonError {
  override readonly name = 'UnknownOutcomeError';
  readonly code = 'TENON_UNKNOWN_OUTCOME';
}

/**
 * A migration is malformed or failed.
 *
 * @example
 * new RawSqlMigration({ version: 2, description: 'Nothing' }); // throws MigrationError: it has no SQL
 */
export class MigrationError extends TenonError {
  override readonly name = 'MigrationError';
  readonly code = 'TENON_MIGRATION';
}

/**
 * The database's schema is not the one that the code declares.
 *
 * @example
 * if (error instanceof SchemaDriftError) console.error(error.differences);
 */
export class SchemaDriftError extends TenonError {
  override readonly name = 'SchemaDriftError';
  readonly code = 'TENON_SCHEMA_DRIFT';

  constructor(
    summary: string,
    /** One sentence for each difference, such as `Column "x" missing in table "y"`. */
    readonly differences: readonly string[],
    advice: string,
  ) {
    super([summary, ...differences.map(difference => `  - ${difference}`), advice].join('\n'));
  }
}
