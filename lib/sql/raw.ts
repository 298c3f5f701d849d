// Users' own SQL, with `@name` parameters or as a template, made into a node of the SQL tree.
import { describeKind, didYouMean, QueryError, ValidationError } from '../errors/index.js';
import { checkText } from '../model/column-types/encode.js';
import { lazyPattern } from '../model/helpers/lazy-pattern.js';
import type { RawText } from '../model/instructions/instructions.js';
import type { BoundValue } from '../model/values/field-type.js';
import { isStorableInstant } from '../model/values/temporal.js';
import { type SqlSyntax, tokenize } from './lexer.js';
import { SqlTemplate } from './template.js';
import type { Input, SqlExpression } from './tree.js';

/**
 * The values of the `@name` parameters in a piece of SQL.
 *
 * @example
 * await db.query('SELECT name FROM users WHERE age >= @min AND id IN (@ids)', { min: 18, ids });
 */
export type SqlParameters = Readonly<Record<string, unknown>>;

/** Where a value will be found in the input, and whether it is a list, which changes the SQL. */
interface RawSlot {
  readonly read: (input: Input) => unknown;
  readonly isList: boolean;
}

interface RawTarget {
  readonly syntax: SqlSyntax;
  readonly capabilities: { readonly nativeArrays: boolean };
}

// This matches neither `@@version` nor the `@` of `user@host`.
const PARAMETER = lazyPattern(String.raw`(?<![@\p{L}\p{N}_$])@([\p{L}_][\p{L}\p{N}_]*)`, 'u');
const LIST_OPENING = /\b(NOT\s+)?IN\s*(\(\s*)?$/i;
const AFTER_COLUMN = lazyPattern(String.raw`[\p{L}\p{N}_\x60"]\s*(=|<>|!=|<=>)\s*$`, 'u');
const BEFORE_COLUMN = lazyPattern(String.raw`^\s*(=|<>|!=|<=>)\s*[\p{L}_\x60"]`, 'u');
const STARTS_CONDITION = /(^|[(,]|\b(AND|OR|NOT|WHERE|WHEN|ON|HAVING|SELECT))\s*$/i;
const NULL_TEST = /^\s+IS\s+(NOT\s+)?NULL\b/i;
// Enough of the text before a parameter to tell how it is used, without scanning a long statement again and again.
const CONTEXT_LENGTH = 200;
// Stands for a template's values while its text is tokenized; raw SQL itself may not hold it.
const HOLE = '\0';

/** Checks the two arguments that every raw SQL method takes, and parts the text from the values. */
export function separateValues(sql: unknown, parameters: unknown): { text: RawText; values: readonly unknown[] } {
  if (sql instanceof SqlTemplate) {
    if (parameters !== undefined) throw new QueryError('A sql`…` template holds its own values: pass no parameters.');
    return { text: { texts: sql.texts }, values: sql.values };
  }
  if (typeof sql !== 'string')
    throw new QueryError(`SQL must be a string or a sql template, not ${describeKind(sql)}.`);
  if (parameters !== undefined && describeKind(parameters) !== 'an object') {
    throw new QueryError(`SQL parameters go by name, as in ('id = @id', { id }), not as ${describeKind(parameters)}.`);
  }
  const named = (parameters ?? {}) as SqlParameters;
  return { text: { sql, names: Object.keys(named) }, values: Object.values(named) };
}

/** For a statement whose whole input is these values. */
export function slotsOf(values: readonly unknown[]): RawSlot[] {
  return values.map((value, index) => ({ read: input => input[index], isList: Array.isArray(value) }));
}

/** `slots` follow the values that `separateValues` gave. */
export function rawSqlNode(
  text: RawText,
  slots: readonly RawSlot[],
  target: RawTarget,
): Extract<SqlExpression, { kind: 'text' }> {
  if (('sql' in text ? [text.sql] : text.texts).some(piece => piece.includes(HOLE))) {
    throw new QueryError('SQL cannot hold the NUL character.');
  }
  const { texts, uses } = 'sql' in text ? findNamed(text, target.syntax) : findHoles(text.texts, target.syntax);
  const parts: (string | SqlExpression)[] = [];
  let before = texts[0] ?? '';
  uses.forEach(({ label, index }, position) => {
    const { read, isList } = slots[index]!;
    let following = texts[position + 1] ?? '';
    const context = before.slice(-CONTEXT_LENGTH);
    const opening = isList ? LIST_OPENING.exec(context) : null;
    if (opening && (opening[2] === undefined || /^\s*\)/.test(following))) {
      if (opening[2] !== undefined) following = following.slice(following.indexOf(')') + 1);
      const list = (input: Input): BoundValue[] => boundList(read(input) as unknown[], label);
      const negated = opening[1] !== undefined;
      parts.push(before.slice(0, -opening[0].length), { kind: 'inList', operands: [], types: [], read: list, negated });
    } else if (NULL_TEST.test(following) && STARTS_CONDITION.test(context)) {
      // PostgreSQL finds no type for the parameter of `@name IS NULL`. Only its presence counts, so text stands in.
      const presence = (input: Input): BoundValue => (!isList && boundScalar(read(input), label) === null ? null : '');
      parts.push(before, 'CAST(', { kind: 'parameter', read: presence }, ' AS CHAR)');
    } else {
      const allowsList = target.capabilities.nativeArrays && isList;
      const value = (input: Input): BoundValue =>
        allowsList ? boundList(read(input) as unknown[], label) : boundScalar(read(input), label);
      const besideColumn = AFTER_COLUMN().test(context) || BEFORE_COLUMN().test(following);
      parts.push(before, { kind: 'parameter', read: value, besideColumn });
    }
    before = following;
  });
  return { kind: 'text', parts: [...parts, before] };
}

interface Pieces {
  readonly texts: readonly string[];
  /** What stands between each two texts: the value's position, and its name for messages. */
  readonly uses: readonly { readonly label: string; readonly index: number }[];
}

function findNamed({ sql, names }: { sql: string; names: readonly string[] }, syntax: SqlSyntax): Pieces {
  const indexes = new Map(names.map((name, index) => [name, index]));
  const texts = [''];
  const uses: { label: string; index: number }[] = [];
  for (const token of tokenize(sql, syntax)) {
    // Splitting on a pattern with one group puts the names at the odd positions.
    const [first = '', ...rest] = token.kind === 'code' ? token.text.split(PARAMETER()) : [token.text];
    texts[texts.length - 1] += first;
    for (let position = 0; position < rest.length; position += 2) {
      const name = rest[position]!;
      const index = indexes.get(name);
      if (index === undefined) {
        throw new QueryError(`The SQL uses @${name}, but no parameter has that name.${didYouMean(name, names)}`);
      }
      uses.push({ label: `Parameter @${name}`, index });
      texts.push(rest[position + 1]!);
    }
  }
  return { texts, uses };
}

function findHoles(texts: readonly string[], syntax: SqlSyntax): Pieces {
  if (tokenize(texts.join(HOLE), syntax).some(token => token.kind !== 'code' && token.text.includes(HOLE))) {
    throw new QueryError('A value in a sql template stands inside quotes or a comment. Leave the quotes out.');
  }
  return { texts, uses: texts.slice(1).map((_, index) => ({ label: `Template value ${index + 1}`, index })) };
}

function boundList(values: readonly unknown[], label: string): BoundValue[] {
  return Array.from(values, value => boundScalar(value, label));
}

/** Checks a value that has no column to give it a type. */
export function boundScalar(value: unknown, label: string): BoundValue {
  if (typeof value === 'string') return checkText(value, label);
  if (value === null || typeof value === 'boolean' || value instanceof Uint8Array) return value;
  if (typeof value === 'number' && Number.isFinite(value)) return value;
  if (typeof value === 'bigint') return BigInt.asIntN(64, value) === value ? value : String(value);
  if (value instanceof Date && isStorableInstant(value)) return value;
  if (value === undefined) throw new QueryError(`${label} is undefined. Pass a value, or null for NULL.`);
  const advice = Array.isArray(value) ? 'A list goes alone inside IN (…).' : 'For JSON, pass JSON.stringify(value).';
  const isContainer = typeof value === 'object' && !(value instanceof Date);
  throw new ValidationError(
    `${label} cannot be bound: it is ${describeKind(value)}.${isContainer ? ` ${advice}` : ''}`,
  );
}
