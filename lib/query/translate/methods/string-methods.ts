// String methods as JavaScript has them: case-sensitive, with positions in UTF-16 units. A new one is
// also listed in lib/linq/supported-methods.ts.
import { QueryError, ValidationError } from '../../../errors/index.js';
import { isIntegerType, jsTypeOf } from '../../../model/column-types/column-type.js';
import { call, isNull, literal, NULL, or } from '../../../sql/build.js';
import type { Input, SqlExpression } from '../../../sql/tree.js';
import { JSON_FAMILIES, readJson } from '../json/json.js';
import { BOOLEAN, condition, familyOf, INTEGER, nullable, optional, scalar, TEXT } from '../scalar-types.js';
import { choose, coalesce } from '../scalars/choice.js';
import { absence, allOf, asJsonPath, NEVER } from '../scalars/logic.js';
import { bindAs, constantValue, isAbsent, toDouble, toScalar, toText } from '../scalars/scalars.js';
import { type ClientValue, describeValue, type JsonPath, type Scalar, type Value } from '../value.js';
import { toNumeric } from './math-and-arithmetic.js';

const ZERO = literal(0);

/** The fewest and the most arguments of each method that does not take exactly one. */
const ARGUMENT_COUNTS: Readonly<Record<string, readonly [number, number]>> = {
  toLowerCase: [0, 0],
  toUpperCase: [0, 0],
  toString: [0, 0] as const,
  trim: [0, 0],
  replaceAll: [2, 2],
  slice: [0, 2],
};

export function isText(value: Value): boolean {
  if (value.kind === 'client') return value.runtimeType === 'string';
  return value.kind === 'scalar' && !value.type.array && !value.type.codec && jsTypeOf(value.type) === 'string';
}

function text(input: Value, label?: string): Scalar {
  const value = asJsonPath(input);
  if (value.kind === 'json') return readJson(value, 'text');
  if (value.kind === 'client') {
    if (isAbsent(value)) throw new ValidationError(`${label ?? value.label} must be a string, but got null.`);
    return bindAs(value, { ...TEXT, label: label ?? value.label });
  }
  const { type } = toScalar(value);
  if (familyOf(type) !== 'text' || type.codec) throw new QueryError(`${describeValue(value)} is not text.`);
  return toText(toScalar(value));
}

export function textLength(receiver: Value): Scalar {
  const value = text(receiver);
  return optional(scalar(call('textLength', value.sql), INTEGER, [value]));
}

export function textCall(receiver: Value, method: string, args: readonly Value[]): Scalar {
  const value = text(receiver);
  const [first, second] = args;
  const [fewest, most] = ARGUMENT_COUNTS[method] ?? [1, 1];
  if (method === 'concat') return optional(joinTexts([value, ...args.map(toDisplayText)]));
  if (args.length > most || args.length < fewest) {
    throw new QueryError(`${method}() translates with ${most} argument${most === 1 ? '' : 's'}.`);
  }
  const argument = (): Scalar => text(first!, `The text to find in ${value.type.label}`);
  const result = (sql: SqlExpression, type = TEXT, other: Scalar[] = []): Scalar =>
    optional(scalar(sql, type, [value, ...other]));
  switch (method) {
    case 'toLowerCase':
    case 'toUpperCase':
    case 'trim':
      return result(call(method, value.sql));
    case 'includes':
    case 'startsWith':
    case 'endsWith':
    case 'indexOf': {
      const needle = argument();
      return result(call(method, value.sql, needle.sql), method === 'indexOf' ? INTEGER : BOOLEAN, [needle]);
    }
    case 'like':
    case 'ilike':
      return result(
        call(method, value.sql, checked(first!, /(?<!\\)(\\\\)*\\$/, 'ends in a lone backslash').sql),
        BOOLEAN,
      );
    case 'replaceAll': {
      const search = checked(first!, /^$/, 'is empty');
      return result(call(method, value.sql, search.sql, checked(second!, /\$[$&`']/, 'holds a $ pattern').sql));
    }
    case 'slice':
      return slice(value, args);
    default:
      throw new QueryError(`${describeValue(receiver)} has no method ${method}().`);
  }
}

/** Binds a client string, and refuses one that engines and JavaScript would treat differently. */
function checked(value: Value, refused: RegExp, problem: string): Scalar {
  if (value.kind !== 'client') throw new QueryError('This argument must be a constant or a parameter, not a column.');
  const read = (input: Input): unknown => {
    const client = value.read(input);
    if (typeof client === 'string' && refused.test(client))
      throw new QueryError(`${value.label} ${problem}, which does not translate.`);
    return client;
  };
  return text({ ...value, read });
}

function slice(value: Scalar, args: readonly Value[]): Scalar {
  const length = call('textLength', value.sql);
  const mayBeNull: Scalar[] = [];
  const [start = ZERO, end = length] = args.map(argument => {
    const written = argument.kind === 'client' ? argument.constant : undefined;
    if (written && written.value === undefined) return undefined;
    if (isPosition(written?.value)) return literal(written.value);
    const position = toNumeric(argument);
    if (position.type.nullable) mayBeNull.push(position);
    const sql = isIntegerType(position.type) ? position.sql : call('toPosition', call('trunc', toDouble(position).sql));
    return call('slicePosition', sql, length);
  });
  const count = call('greatest', { kind: 'binary', operator: '-', left: end, right: start }, ZERO);
  const part = call('substring', value.sql, start, count);
  const sql = mayBeNull.length > 0 ? call('if', or(...mayBeNull.map(item => isNull(item.sql))), NULL, part) : part;
  return optional(scalar(sql, TEXT, [value, ...mayBeNull]));
}

function isPosition(value: unknown): value is number {
  return Number.isInteger(value) && (value as number) >= 0 && (value as number) < 2 ** 30;
}

/** `text[index]`, which is undefined past the end. */
export function characterAt(receiver: Value, index: number): Scalar {
  const character = slice(text(receiver), [constantValue(index), constantValue(index + 1)]);
  return nullable({ ...character, sql: call('nullIfEmpty', character.sql) });
}

/** `a + b` where a side is text. Null is spelled out only beside text that is not null. */
export function textPlus(left: Value, right: Value): Value {
  const sides = [left, right].map(asJsonPath).filter(side => side.kind === 'json' || isText(side));
  const texts = sides.map(side => (side.kind === 'json' ? readJson(side, 'text') : toScalar(side)));
  const joined = concatenate([left, right]);
  if (texts.some(side => !side.type.nullable)) return joined;
  return choose(allOf(texts.map(absence)), constantValue(null), joined);
}

/** A template string. */
export function concatenate(items: readonly Value[]): Scalar {
  return joinTexts(items.length > 0 ? items.map(toDisplayText) : [text(constantValue(''))]);
}

function joinTexts(texts: readonly Scalar[]): Scalar {
  return texts.reduce((left, right) => scalar(call('concat', left.sql, right.sql), TEXT, [left, right]));
}

/** `String(value)`, under which null is the text "null". */
export function toDisplayText(input: Value): Scalar {
  const value = asJsonPath(input);
  if (value.kind === 'client') return displayClientValue(value);
  if (value.kind === 'json') return displayJson(value);
  const item = toScalar(value);
  const spelled = scalar(spelling(item), TEXT, [item]);
  return item.type.nullable
    ? toScalar(coalesce(spelled, () => constantValue(item.type.optional ? 'undefined' : 'null')))
    : spelled;
}

/** The text that JavaScript makes of the value, or NULL. */
function spelling(value: Scalar): SqlExpression {
  const { sql, type } = value;
  const family = type.codec ? undefined : familyOf(type);
  if (family === 'boolean') return call('booleanText', sql);
  if (family === 'text' || (family === 'number' && isIntegerType(type))) return toText(value).sql;
  if (family !== 'number' || type.type === 'float') {
    throw new QueryError(
      `Engines would each spell ${describeValue(value)} differently. Select it, and format it afterwards.`,
    );
  }
  if (jsTypeOf(type) === 'number') return call('numberText', toDouble(value).sql);
  return type.scale === undefined ? call('decimalText', sql) : call('scaledDecimalText', sql, literal(type.scale));
}

function displayJson(json: JsonPath): Scalar {
  const document = readJson(json, 'json');
  const isMissing = document.type.optional ? condition(isNull(document.sql)) : NEVER;
  const absent = toScalar(choose(isMissing, constantValue('undefined'), constantValue('null')));
  const spellings = JSON_FAMILIES.map(family => spelling(readJson(json, family)));
  return scalar(call('coalesce', ...spellings, absent.sql), TEXT, []);
}

function displayClientValue(value: ClientValue): Scalar {
  // Only for its errors: an undefined parameter, or one that is no single value.
  toScalar(value);
  return text({ ...value, runtimeType: 'string', read: input => String(value.read(input)) });
}
