import type { DriverResult } from '../../dialect/driver.js';
import type { RoutineKind } from '../../dialect/session-sql.js';
import {
  ConnectionError,
  describeKind,
  knownOptions,
  QueryError,
  quoteName,
  UnsupportedError,
} from '../../errors/index.js';
import { UNKNOWN_WRITE } from '../../sql/access.js';
import { SqlTemplate } from '../../sql/template.js';
import { SqlCommand } from './raw-query.js';
import { bindRawSql, NATURAL } from './raw-sql.js';
import type { SqlRunner } from './sql-runner.js';

/**
 * Which routine to call, and with what.
 *
 * @example
 * new StoredProcedure({ name: 'close_month', schema: 'billing', parameters: [2026, 1], connection: db.connection });
 */
export interface StoredProcedureOptions {
  /** The name of the function or procedure. */
  readonly name: string;
  /** By default, the connection's search path or database. */
  readonly schema?: string | undefined;
  /** The arguments in order. Give null for an OUT parameter: its value comes back as a column. */
  readonly parameters?: readonly unknown[] | undefined;
  /** Where to call it. Without this, call `setConnection` first. */
  readonly connection?: SqlRunner | undefined;
  /** Saves looking it up in the catalogue before the first call. */
  readonly kind?: RoutineKind | undefined;
}

/**
 * A call of a stored procedure or function, on PostgreSQL or MySQL.
 *
 * @example
 * const total = new StoredProcedure({ name: 'order_total', parameters: [42], connection: db.connection });
 * await total.executeScalar<string>();
 */
export interface StoredProcedure<Row = Record<string, unknown>> extends SqlCommand<Row> {
  /** The name of the function or procedure. */
  readonly name: string;
  /** The schema that holds it, if one was given. */
  readonly schema: string | undefined;
  /** Makes later calls run there. */
  setConnection(connection: SqlRunner): void;
}

/** A class that may also be called as a function. */
interface StoredProcedureConstructor {
  /** Describes a call, and sends nothing yet. */
  <Row = Record<string, unknown>>(options: StoredProcedureOptions): StoredProcedure<Row>;
  /** The same as without `new`. */
  new <Row = Record<string, unknown>>(options: StoredProcedureOptions): StoredProcedure<Row>;
  /** What `instanceof` narrows to. */
  readonly prototype: StoredProcedure<unknown>;
}

const StoredProcedureClass = class StoredProcedure<Row> extends SqlCommand<Row> {
  readonly name: string;
  readonly schema: string | undefined;
  readonly #parameters: readonly unknown[];
  readonly #declaredKind: RoutineKind | undefined;
  #foundKind: RoutineKind | undefined;
  #connection: SqlRunner | undefined;

  constructor(options: StoredProcedureOptions) {
    super();
    knownOptions(options, ['name', 'schema', 'parameters', 'connection', 'kind'], 'A StoredProcedure', QueryError);
    const { name, schema, parameters = [], connection, kind } = options;
    if (typeof name !== 'string') throw new QueryError(`A routine's name is a string, not ${describeKind(name)}.`);
    if (describeKind(parameters) !== 'an array') {
      throw new QueryError(
        `The parameters of ${quoteName(name)} are a list in order, not ${describeKind(parameters)}.`,
      );
    }
    this.name = name;
    this.schema = schema;
    this.#parameters = [...parameters];
    this.#declaredKind = kind;
    this.#connection = connection;
  }

  setConnection(connection: SqlRunner): void {
    this.#connection = connection;
    this.#foundKind = undefined;
  }

  protected async run(): Promise<DriverResult> {
    const { name, schema } = this;
    const connection = this.#connection;
    if (!connection)
      throw new ConnectionError(`The routine ${quoteName(name)} has no connection. Call setConnection().`);
    const { dialect } = connection.executor;
    const { routines } = connection.executor.sessionSql;
    if (!routines) throw new UnsupportedError(dialect.name, 'stored procedures or functions', 'Use raw SQL instead.');

    const renderer = dialect.renderer();
    const qualifiedName = renderer.table({ name, schema });
    const kind = this.#declaredKind ?? this.#foundKind ?? (await this.#findKind(connection, routines.findKind));
    const [before, after] =
      kind === 'function'
        ? routines.callFunction(qualifiedName, renderer.identifier(name))
        : [`CALL ${qualifiedName}(`, ')'];
    const texts =
      this.#parameters.length === 0 ? [before + after] : [before, ...this.#parameters.slice(1).map(() => ', '), after];
    const statement = bindRawSql(dialect, new SqlTemplate(texts, this.#parameters));
    return connection.executor.run({ ...statement, access: UNKNOWN_WRITE }, NATURAL);
  }

  async #findKind(connection: SqlRunner, sql: string): Promise<RoutineKind> {
    const { name, schema = null } = this;
    const [found] = await connection.rawQuery<[RoutineKind]>(sql, { name, schema, count: this.#parameters.length });
    if (found) return (this.#foundKind = found[0]);
    if (connection.executor.isPretending) return 'procedure';
    const place = schema === null ? '. Check its spelling, or give its schema' : ` in schema ${quoteName(schema)}`;
    throw new QueryError(`There is no stored procedure or function ${quoteName(name)}${place}.`);
  }
};

/** Makes one, with or without `new`. */
export const StoredProcedure: StoredProcedureConstructor = new Proxy(StoredProcedureClass, {
  apply: (Class, _this, [options]: [StoredProcedureOptions]) => new Class(options),
}) as typeof StoredProcedureClass & StoredProcedureConstructor;

/**
 * Builds a `StoredProcedure` step by step.
 *
 * @example
 * await new StoredProcedureBuilder(db.connection, 'archive').withSchema('sales').addParameter(2024).build().execute();
 */
export class StoredProcedureBuilder {
  #options: StoredProcedureOptions;

  constructor(connection: SqlRunner, name: string) {
    this.#options = { connection, name };
  }

  /** Names the PostgreSQL schema or MySQL database that holds it. */
  withSchema(schema: string): this {
    this.#options = { ...this.#options, schema };
    return this;
  }

  /** Adds the next argument. */
  addParameter(value: unknown): this {
    this.#options = { ...this.#options, parameters: [...(this.#options.parameters ?? []), value] };
    return this;
  }

  /** Gives the call, ready to run. */
  build<Row = Record<string, unknown>>(): StoredProcedure<Row> {
    return new StoredProcedure(this.#options);
  }
}
