import { describeKind, didYouMean, ModelError, QueryError, quoteName } from '../errors/index.js';
import { ENGINE_NAMES, type EngineName } from '../model/column-types/column-type.js';
import { declaredType, type SqlType } from '../model/column-types/declared-type.js';
import type { FieldType } from '../model/values/field-type.js';

declare const sqlFunctionTag: unique symbol;

/**
 * A function of the database. Only a query lambda can call it, and is given it among its parameters.
 *
 * @example
 * const reversed: SqlFunction<[text: string], string> = defineSqlFunction('reversed', { postgresql: 'reverse({0})' });
 */
export interface SqlFunction<Args extends readonly unknown[], Result> {
  (...args: Args): Result;
  readonly [sqlFunctionTag]: true;
}

/** For each engine that has the function, an expression in which `{0}`, `{1}`… stand for the arguments. */
type Forms = { readonly [Engine in EngineName]?: string };

interface Declarations<Args extends readonly unknown[], Result> {
  /** Each argument's type, by which it is checked and bound. Without them, a value goes as its own type. */
  readonly args?: { readonly [Index in keyof Args]: SqlType<Args[Index]> };
  /** The result's type, by which it is read. Without it, the result is what raw SQL would give. */
  readonly returns?: SqlType<Result>;
  /** False promises that the result is null only where an argument is, so that an index can serve a sort by it. */
  readonly nullable?: boolean;
}

/**
 * Only text and numbers arrive alike from every engine, so any other result must be declared.
 *
 * @example
 * defineSqlFunction<[text: string], number>('bytes', {
 *   postgresql: 'octet_length({0})',
 *   mysql: 'LENGTH({0})',
 *   returns: 'integer',
 * });
 */
export type SqlFunctionOptions<Args extends readonly unknown[], Result> = Forms &
  Declarations<Args, Result> &
  (unknown extends Result
    ? unknown
    : [Result] extends [string | number | null | undefined]
      ? unknown
      : { readonly returns: SqlType<Result> });

export interface SqlFunctionDefinition {
  /** Identifies the function in a plan's cache key, since names need not be unique. */
  readonly key: string;
  readonly name: string;
  readonly forms: Forms;
  readonly args: readonly FieldType[] | undefined;
  readonly returns: FieldType | undefined;
  readonly nullable: boolean;
}

const OPTIONS: readonly string[] = [...ENGINE_NAMES, 'args', 'returns', 'nullable'];

const definitions = new WeakMap<object, SqlFunctionDefinition>();
let definedCount = 0;

/**
 * Makes a function or operator of the database callable in query lambdas.
 *
 * @example
 * const hex = defineSqlFunction<[value: number], string>('hex', {
 *   args: ['integer'], returns: 'text', postgresql: 'to_hex({0})', mysql: 'LOWER(HEX({0}))', sqlite: "printf('%x', {0})",
 * });
 * await users.select((u, { hex }) => hex(u.id), { hex }).toList(); // SELECT to_hex("users"."id") …
 */
export function defineSqlFunction<Args extends readonly unknown[], Result>(
  name: string,
  options: NoInfer<SqlFunctionOptions<Args, Result>>,
): SqlFunction<Args, Result> {
  const definition = checked(name, options);
  const sqlFunction = (): never => {
    throw new QueryError(
      `${name}() is a SQL function, which only the database can run. ` +
        `Call it in a query lambda, and pass it as a parameter: (row, { ${name} }) => ${name}(…), { ${name} }.`,
    );
  };
  definitions.set(sqlFunction, definition);
  return Object.defineProperty(sqlFunction, 'name', { value: name }) as unknown as SqlFunction<Args, Result>;
}

/** What `defineSqlFunction` was told, if the value came from it. */
export function definitionOf(value: unknown): SqlFunctionDefinition | undefined {
  return typeof value === 'function' ? definitions.get(value) : undefined;
}

function checked(name: unknown, given: unknown): SqlFunctionDefinition {
  if (typeof name !== 'string' || name === '') throw new ModelError('defineSqlFunction needs a name, for messages.');
  const refuse = (problem: string): never => {
    throw new ModelError(`The SQL function ${name}() ${problem}`);
  };
  if (describeKind(given) !== 'an object') refuse(`needs an object of its forms, not ${describeKind(given)}.`);
  const options = given as Readonly<Record<string, unknown>>;
  const odd = Object.keys(options).find(option => !OPTIONS.includes(option));
  if (odd !== undefined) refuse(`has no option ${quoteName(odd)}.${didYouMean(odd, OPTIONS)}`);

  const forms = ENGINE_NAMES.flatMap(engine =>
    options[engine] === undefined ? [] : [[engine, options[engine]] as const],
  );
  if (forms.length === 0) refuse(`needs a form for at least one of ${ENGINE_NAMES.join(', ')}.`);
  for (const [engine, form] of forms) {
    if (typeof form !== 'string' || form.trim() === '' || form.includes('\0'))
      refuse(`needs SQL text for ${engine}, such as 'f({0}, {1})'.`);
  }
  const { args, returns, nullable } = options;
  if (args !== undefined && !Array.isArray(args)) refuse('needs a list of types in "args".');
  return {
    key: `ƒ${definedCount++}`,
    name,
    forms: Object.fromEntries(forms),
    args: (args as unknown[] | undefined)?.map((type, index) => declaredType(type, argumentLabel(name, index))),
    returns: returns === undefined ? undefined : declaredType(returns, `The result of ${name}()`),
    nullable: nullable !== false,
  };
}

export function argumentLabel(name: string, index: number): string {
  return `Argument ${index + 1} of ${name}()`;
}
