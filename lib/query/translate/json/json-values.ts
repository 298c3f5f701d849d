// Values whose type differs from row to row, as that of `settings.size ?? 'none'` does. In SQL they are JSON.
import { QueryError } from '../../../errors/index.js';
import { jsTypeOf } from '../../../model/column-types/column-type.js';
import { call, NULL } from '../../../sql/build.js';
import type { SqlExpression } from '../../../sql/tree.js';
import { BOOLEAN, DOUBLE, familyOf, nullable, optional, scalar, TEXT } from '../scalar-types.js';
import { bindAs, isAbsent, toDouble, toScalar, toText } from '../scalars/scalars.js';
import { type Condition, describeValue, type JsonPath, type Scalar, type Value } from '../value.js';
import { JSON_FAMILIES, jsonCall, type JsonFamily, jsonRoot, readJson } from './json.js';

const FORMS = {
  number: { encode: 'jsonOfNumber', type: DOUBLE },
  text: { encode: 'jsonOfText', type: TEXT },
  boolean: { encode: 'jsonOfBoolean', type: BOOLEAN },
} as const;

/** Whether the value is text, a number or a boolean, which come back from JSON as they went in. */
export function fitsJson(value: Value): boolean {
  if (value.kind === 'client') return ['string', 'integer', 'fraction', 'boolean'].includes(value.runtimeType);
  if (value.kind !== 'scalar') return value.kind === 'condition';
  const { type } = value;
  const family = familyOf(type);
  if (type.codec || value.untyped || type.type === 'time') return false;
  return family === 'number' ? jsTypeOf(type) === 'number' : family === 'text' || family === 'boolean';
}

/** The value where it is of this family, and else NULL. */
function readAs(value: Value, family: JsonFamily): SqlExpression {
  if (value.kind === 'json') return readJson(value, family).sql;
  const item = fitsJson(value) ? toScalar(value) : undefined;
  if (!item || familyOf(item.type) !== family) return NULL;
  return (family === 'number' ? toDouble(item) : family === 'text' ? toText(item) : item).sql;
}

export function toJson(value: Value): SqlExpression {
  // A whole column may be of another JSON type than the engine's functions give.
  if (value.kind === 'json')
    return value.document.type.info?.castType ? jsonCall('jsonValue', value) : readJson(value, 'json').sql;
  if (isAbsent(value)) return NULL;
  if (value.kind === 'client' && value.runtimeType !== 'Date')
    return bindAs(value, { type: 'json', label: value.label }).sql;
  if (!fitsJson(value)) throw new QueryError(`JSON holds nothing like ${describeValue(value)}.`);
  const family = familyOf(toScalar(value).type) as JsonFamily;
  return call(FORMS[family].encode, readAs(value, family));
}

/** A JSON value that is worked out. `typedReads` spare each typed read the conversion to JSON and back. */
export function computed(
  sql: SqlExpression,
  like: Value[],
  typedReads: Partial<Record<JsonFamily, SqlExpression>> = {},
): JsonPath {
  const sources = like.flatMap(value => (value.kind === 'json' ? [value.document] : []));
  const typed = (item: SqlExpression, type: Parameters<typeof scalar>[1]): Scalar =>
    nullable(scalar(item, type, sources));
  const reads = JSON_FAMILIES.flatMap(family => {
    const typedRead = typedReads[family];
    return typedRead && typedRead !== NULL ? [[family, optional(typed(typedRead, FORMS[family].type))] as const] : [];
  });
  return { ...jsonRoot(typed(sql, { type: 'json' })), typedReads: Object.fromEntries(reads) };
}

export function chooseAsJson(test: Condition, then: Value, otherwise: Value): JsonPath {
  const either = (a: SqlExpression, b: SqlExpression): SqlExpression =>
    a === NULL && b === NULL ? NULL : call('if', test.sql, a, b);
  const typedReads = JSON_FAMILIES.map(
    family => [family, either(readAs(then, family), readAs(otherwise, family))] as const,
  );
  const sides = [then, otherwise];
  const families = sides.flatMap(side =>
    side.kind === 'json' ? (side.families ?? []) : fitsJson(side) ? [familyOf(toScalar(side).type)] : [],
  );
  return { ...computed(either(toJson(then), toJson(otherwise)), sides, Object.fromEntries(typedReads)), families };
}

/** The first of these that is not null. */
export function firstAsJson(like: Value[], ...typedReads: (readonly [JsonFamily, SqlExpression])[]): JsonPath {
  const sql = call('coalesce', ...typedReads.map(([family, typedRead]) => call(FORMS[family].encode, typedRead)));
  return computed(sql, like);
}
