// Makes any simple value a scalar, and brings two of them to one type.
import { describeKind, QueryError, ValidationError } from '../../../errors/index.js';
import { isIntegerType, isTextType, jsTypeOf, type ValueType } from '../../../model/column-types/column-type.js';
import { isSameCodec } from '../../../model/column-types/declared-type.js';
import { createOperandEncoder } from '../../../model/column-types/encode.js';
import type { Column } from '../../../model/metadata/model.js';
import type { FieldType } from '../../../model/values/field-type.js';
import { digitsOf, isUnixTime } from '../../../model/values/stored-instant.js';
import { call, literal } from '../../../sql/build.js';
import { boundScalar } from '../../../sql/raw.js';
import type { SqlExpression } from '../../../sql/tree.js';
import { type RuntimeType, runtimeTypeOf } from '../../input.js';
import { readJson } from '../json/json.js';
import { BOOLEAN, DOUBLE, doubleOf, familyOf, INTEGER, isWhole, scalar, TEXT } from '../scalar-types.js';
import { type ClientValue, describeValue, type Scalar, type Value } from '../value.js';

const NATURAL_TYPES: Readonly<Partial<Record<RuntimeType, ValueType>>> = {
  string: TEXT,
  integer: INTEGER,
  fraction: DOUBLE,
  Infinity: DOUBLE,
  '-Infinity': DOUBLE,
  bigint: { type: 'bigint' },
  boolean: BOOLEAN,
  Date: { type: 'timestamp' },
  bytes: { type: 'binary' },
};

export function constantValue(value: unknown): ClientValue {
  return {
    kind: 'client',
    read: () => value,
    runtimeType: runtimeTypeOf(value),
    label: 'The constant',
    constant: { value },
  };
}

/** Whether it is a client null, or an `undefined` written in the lambda. An undefined parameter is an error. */
export function isAbsent(value: Value): boolean {
  if (value.kind !== 'client') return false;
  if (value.runtimeType === 'undefined' && !value.constant) {
    throw new QueryError(`${value.label} is undefined. Pass a value, or null.`);
  }
  return value.runtimeType === 'null' || value.runtimeType === 'undefined';
}

/** Binds a client value as this type. One of another type is a `ValidationError` before any SQL is sent. */
export function bindAs(client: ClientValue, type: FieldType, besideColumn = false): Scalar {
  if (isAbsent(client)) {
    // A parameter has a type, where PostgreSQL would take a bare NULL for text.
    const sql: SqlExpression = { kind: 'parameter', read: () => null, type, besideColumn };
    return { kind: 'scalar', sql, type: { ...type, nullable: true, optional: client.runtimeType !== 'null' } };
  }
  const encode = createOperandEncoder(type);
  const sql: SqlExpression = { kind: 'parameter', read: input => encode(client.read(input)), type, besideColumn };
  return { kind: 'scalar', sql, type: { ...type, nullable: false, optional: false } };
}

export function toScalar(value: Value): Scalar {
  switch (value.kind) {
    case 'scalar':
      return value;
    case 'condition':
      return scalar(value.canBeUnknown ? call('isTrue', value.sql) : value.sql, BOOLEAN, []);
    case 'json':
      return readJson(value, 'json');
    case 'client': {
      const type = isAbsent(value) ? TEXT : NATURAL_TYPES[value.runtimeType];
      if (type) return bindAs(value, { ...type, label: value.label });
      throw new ValidationError(
        `${value.label} must be a single value, but got ${describeKind(value.runtimeType === 'object' ? {} : [])}.`,
      );
    }
    default:
      throw new QueryError(`A single value is needed here, not ${describeValue(value)}.`);
  }
}

/** Makes `value` a scalar that can be compared or combined with `other`. */
function adapt(value: Value, other: Scalar, besideColumn: boolean): Scalar {
  if (value.kind === 'json') return readJson(value, familyOf(other.type));
  if (value.kind !== 'client') return toScalar(value);
  if (other.untyped) {
    const read = (input: readonly unknown[]): ReturnType<typeof boundScalar> =>
      boundScalar(value.read(input) ?? null, value.label);
    return {
      ...other,
      sql: { kind: 'parameter', read, besideColumn },
      type: { ...other.type, nullable: isAbsent(value) },
    };
  }
  const isInexact = value.runtimeType === 'fraction' && isWhole(other.type) && jsTypeOf(other.type) !== 'string';
  if (isInexact && !other.type.codec) return bindAs(value, { ...DOUBLE, label: other.type.label });
  return bindAs(value, other.type, besideColumn && other.sql.kind === 'column');
}

/** Both values as scalars of one type. `forComparison` lets the engine infer a parameter's type from a column. */
export function unify(left: Value, right: Value, forComparison = false): [Scalar, Scalar] {
  const leftLeads = typeRank(left) >= typeRank(right);
  const [first, second] = leftLeads ? [toScalar(left), right] : [toScalar(right), left];
  const leader = forComparison ? first : widenedFor(first, second);
  const adapted = adapt(second, leader, forComparison);
  const follower = !forComparison && adapted.type.array ? widenedFor(adapted, first) : adapted;
  const [a, b] = leftLeads ? [leader, follower] : [follower, leader];
  if (a.untyped || b.untyped) return [a, b];
  const family = familyOf(a.type);
  if (family !== familyOf(b.type) || !isSameCodec(a.type, b.type)) {
    throw new QueryError(`${describeValue(a)} and ${describeValue(b)} are of different types.`);
  }
  if (family === 'number') return [widen(a, b), widen(b, a)];
  if (family === 'instant') return isSameForm(a.type, b.type) ? [a, b] : [toInstant(a), toInstant(b)];
  if (family !== 'text') return [a, b];
  // An engine refuses to choose between two collations, or to compare two of its own types.
  const [own, other] = [a.type.info, b.type.info];
  if ((['collation', 'castType', 'comparesAs'] as const).some(trait => own?.[trait] !== other?.[trait]))
    return [exactText(a), exactText(b)];
  const isMixedText = a.type.type !== b.type.type && !(isTextType(a.type) && isTextType(b.type));
  return isMixedText ? [toText(a), toText(b)] : [a, b];
}

/** Widens the value to a type that holds all its field could, since `other` may not fit its column's type. */
function widenedFor(value: Scalar, other: Value): Scalar {
  const { type } = value;
  if (type.storedAs)
    return other.kind === 'client' && !isAbsent(other) && digitsOf(type) < 3 ? toInstant(value) : value;
  if (!type.info?.castType || !isTextType(type)) return value;
  if (type.nativeType !== undefined) return inTextOrder(value);
  return type.array ? plainList(value) : withoutInfo(value, toText(value).sql);
}

/** A list of text as one of plain text, where its items are of an enum type or another of the engine's own. */
export function plainList(list: Scalar): Scalar {
  const { sql, type } = list;
  return withoutInfo(list, isTextType(type) && type.info?.castType ? call('toTextList', sql) : sql);
}

const INSTANT: ValueType = { type: 'timestamp' };

export function isSameForm(a: ValueType, b: ValueType): boolean {
  return a.storedAs || b.storedAs ? a.storedAs === b.storedAs && digitsOf(a) === digitsOf(b) : a.type === b.type;
}

/** A Date as the engine's own timestamp, however it is stored. */
export function toInstant(value: Scalar): Scalar {
  const { sql, type } = value;
  if (!type.storedAs) return retype(value, INSTANT);
  if (!isUnixTime(type.storedAs))
    return { ...retype(value, INSTANT), sql: call('toMilliseconds', call('instantOfText', sql)) };
  const right = literal(type.storedAs === 'unixSeconds' ? 1000 : 1);
  const count: SqlExpression = { kind: 'binary', operator: '*', left: call('toInteger', sql), right };
  return { ...retype(value, INSTANT), sql: call('instantOfCount', count) };
}

/** Whether the column holds digits past the millisecond, which reading drops. */
export function hasFineDigits(type: FieldType): boolean {
  return type.storedAs ? digitsOf(type) > 3 : Boolean(type.info?.isFine);
}

/** The value as the Date that it is read as. */
export function withoutFineDigits(value: Scalar): Scalar {
  if (!hasFineDigits(value.type)) return value;
  return value.type.storedAs ? toInstant(value) : withoutInfo(value, call('toMilliseconds', value.sql));
}

/** The value as text that sorts as it does in JavaScript, where its column's type has another order. */
export function inTextOrder(value: Scalar): Scalar {
  return value.type.info?.sortsAsText ? withoutInfo(value, call('toText', value.sql)) : value;
}

function exactText(value: Scalar): Scalar {
  return isTextType(value.type) ? withoutInfo(value, call('toExactText', asRead(value))) : toText(value);
}

function asRead({ sql, type }: Scalar): SqlExpression {
  return type.info?.castRespells ? call('outputText', sql) : sql;
}

/** The same field, in SQL that no longer has its column's type. */
export function withoutInfo(value: Scalar, sql: SqlExpression): Scalar {
  return { ...value, sql, type: { ...value.type, columnId: undefined, info: undefined } };
}

/** How fixed a value's type is. Of two operands, the one with the lower rank takes the other's type. */
function typeRank(value: Value): number {
  if (value.kind === 'json') return 1;
  if (value.kind !== 'client') return 4;
  if (isAbsent(value)) return 0;
  return value.runtimeType === 'integer' ? 2 : 3;
}

function widen(value: Scalar, other: Scalar): Scalar {
  if (isFloating(other.type))
    return isFloating(value.type) && value.type.type === other.type.type ? value : toDouble(value);
  if (other.type.type !== 'decimal' || !isIntegerType(value.type)) return value;
  return retype(value, { type: 'decimal', js: jsTypeOf(other.type) });
}

function isFloating({ type }: ValueType): boolean {
  return type === 'double' || type === 'float';
}

/** The value's SQL for use inside an expression, where the column's type no longer normalizes '0' or a noisy float. */
export function detached({ sql, type, untyped }: Scalar): SqlExpression {
  if (sql.kind !== 'column' || type.array || untyped) return sql;
  if (type.type === 'boolean') return call('canonicalBoolean', sql);
  return type.type === 'decimal' && type.scale !== undefined ? call('canonicalDecimal', sql, literal(type.scale)) : sql;
}

export function toDouble(value: Scalar): Scalar {
  return value.type.type === 'double'
    ? value
    : { ...retype(value, doubleOf(value)), sql: call('toDouble', detached(value)) };
}

/** As text that compares exactly, whatever type and collation its column has. */
export function toText(value: Scalar): Scalar {
  if (value.type.type === 'time')
    throw new QueryError(`${describeValue(value)} can be compared, but not read as text.`);
  const { info } = value.type;
  if (isTextType(value.type) && value.sql.kind !== 'column' && !info) return value;
  const sql: SqlExpression =
    value.type.type === 'date' ? { kind: 'comparable', operand: value.sql, type: value.type } : asRead(value);
  return { ...retype(value, TEXT), sql: call(info?.isLoose ? 'toExactText' : 'toText', sql) };
}

/** The same SQL, read as another type. */
export function retype(value: Scalar, type: ValueType): Scalar {
  const { label, nullable, optional } = value.type;
  return { kind: 'scalar', sql: value.sql, type: { ...type, label, nullable, optional } };
}

/** The type that holds the values of two unified scalars. */
export function commonType({ type: a }: Scalar, { type: b }: Scalar): FieldType {
  const nullable = a.nullable || b.nullable;
  const optional = (!a.nullable || a.optional) && (!b.nullable || b.optional);
  const widest = isIntegerType(a)
    ? { type: 'bigint' as const, js: jsTypeOf(a), unsigned: a.type === 'bigint' && a.unsigned }
    : {};
  const sizes = a.scale === b.scale ? {} : { precision: undefined, scale: undefined };
  // A @Hidden field stays hidden on either side of a union or a choice. It is known by its names.
  const { label, field, name } = b as Partial<Column>;
  const secret = b.hidden && !a.hidden ? { hidden: true, label: label!, field, name } : {};
  // An instant that may come from either side keeps the column info of whichever side has some.
  const odd = a.type === 'timestamp' && !a.info && b.info ? { columnId: b.columnId, info: b.info } : {};
  return { ...a, ...widest, ...sizes, ...secret, ...odd, length: undefined, values: undefined, nullable, optional };
}
