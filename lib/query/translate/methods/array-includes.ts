// `list.includes(needle)` for a literal, a parameter, an array column and a JSON value.
import type { Dialect } from '../../../dialect/dialect.js';
import { QueryError, ValidationError } from '../../../errors/index.js';
import { isIntegerType } from '../../../model/column-types/column-type.js';
import { createOperandEncoder } from '../../../model/column-types/encode.js';
import type { BoundValue } from '../../../model/values/field-type.js';
import { isUnixTime } from '../../../model/values/stored-instant.js';
import { call } from '../../../sql/build.js';
import { jsonArrayColumn } from '../../../sql/json-list.js';
import { boundScalar } from '../../../sql/raw.js';
import type { Input, SqlExpression } from '../../../sql/tree.js';
import { runtimeTypeOf } from '../../input.js';
import { fitsJson, toJson } from '../json/json-values.js';
import { JSON_FAMILIES, jsonCall, jsonRoot, readJson } from '../json/json.js';
import { BOOLEAN, condition, familyOf, isStoredList, optional, scalar, TEXT } from '../scalar-types.js';
import { choose } from '../scalars/choice.js';
import { checkComparable, equals } from '../scalars/comparison.js';
import { absence, anyOf, asJsonPath, NEVER } from '../scalars/logic.js';
import {
  constantValue,
  isAbsent,
  plainList,
  toInstant,
  toScalar,
  unify,
  withoutFineDigits,
} from '../scalars/scalars.js';
import { type ClientValue, type Condition, describeValue, type JsonPath, type Scalar, type Value } from '../value.js';
import { isText, textCall } from './string-methods.js';

const JS_TYPES = { number: 'number', text: 'string', boolean: 'boolean' } as const;

/** Translates `includes` or `has` on a list. Gives undefined if the receiver is text. */
export function membership(receiver: Value, method: string, needle: Value, dialect: Dialect): Value | undefined {
  const list = asJsonPath(receiver);
  if (list.kind === 'array')
    return choose(absence(list), constantValue(undefined), anyOf(list.items.map(item => equals(item, needle))));
  if (list.kind === 'client' && list.runtimeType.startsWith('list')) return inClientList(list, needle);
  if (list.kind === 'client' && method === 'has') throw new ValidationError(`${list.label} must be a list or a query.`);
  if (list.kind === 'json') return jsonIncludes(list, needle);
  return list.kind === 'scalar' && isStoredList(list) ? arrayIncludes(list, needle, dialect) : undefined;
}

function arrayIncludes(list: Scalar, needle: Value, dialect: Dialect): Scalar {
  const plain = plainList(list);
  const itemType = { ...plain.type, array: false };
  if (isAbsent(needle)) throw new QueryError(`Looking for null in ${describeValue(list)} does not translate.`);
  const [, item] = unify({ ...list, type: itemType }, needle, true);
  let sql: SqlExpression;
  if (dialect.capabilities.nativeArrays) {
    sql = call('arrayIncludes', plain.sql, item.sql);
  } else {
    const encode = createOperandEncoder(item.type);
    const wanted = oneItemList(needle, value => jsonArrayColumn([encode(value)]));
    sql = jsonCall('jsonArrayIncludes', jsonRoot(list), wanted);
  }
  return optional(scalar(sql, BOOLEAN, [list, item]));
}

/** A JSON value may be an array or text, and `includes` means something for each. */
function jsonIncludes(json: JsonPath, needle: Value): Scalar {
  const { type } = toScalar(needle);
  if (
    familyOf(type) === 'instant' ||
    type.type === 'binary' ||
    (needle.kind === 'client' && needle.runtimeType === 'bigint')
  )
    throw new QueryError('JSON holds no Dates, bytes or bigints to look for.');
  // JSON.stringify would spell NaN and the infinities as null, and null would then be found.
  const encode = (value: unknown): string => JSON.stringify([boundScalar(value ?? null, type.label)]);
  const inArray = jsonCall('jsonArrayIncludes', json, oneItemList(needle, encode));
  const inText =
    isText(needle) || asJsonPath(needle).kind === 'json' ? textCall(json, 'includes', [needle]) : undefined;
  const sql = inText ? call('coalesce', inText.sql, inArray) : inArray;
  return optional(scalar(sql, BOOLEAN, [readJson(json, 'text')]));
}

/** The JSON text of a list that holds only the needle. */
function oneItemList(needle: Value, encode: (value: unknown) => string): SqlExpression {
  if (needle.kind === 'client')
    return { kind: 'parameter', read: (input: Input) => encode(needle.read(input)), type: TEXT };
  const item = asJsonPath(needle);
  if (item.kind === 'json' || fitsJson(item)) return call('jsonArrayOf', toJson(item));
  throw new QueryError(
    `Looking for ${describeValue(needle)} in a stored list does not translate. Use text, a number or a boolean.`,
  );
}

function inClientList(list: ClientValue, input: Value): Condition {
  const items = (values: Input): unknown[] => (list.read(values) as unknown[]).filter(item => item !== null);
  const holdsNull = (): Condition => (list.runtimeType === 'listWithNull' ? absence(input) : NEVER);
  if (isAbsent(input)) return holdsNull();
  const needle = asJsonPath(input);
  if (needle.kind === 'client') {
    // With nothing from the database in it, the answer is itself a parameter.
    const read = (values: Input): boolean => items(values).some(item => isSameValue(item, needle.read(values)));
    return condition(toScalar({ ...list, runtimeType: 'boolean', read }).sql);
  }
  if (needle.kind !== 'json') return anyOf([inList(toScalar(needle), items, list.label), holdsNull()]);
  const tests = JSON_FAMILIES.map(family => {
    const ofFamily = (values: Input): unknown[] =>
      items(values).filter(item => typeof boundScalar(item, list.label) === JS_TYPES[family]);
    return inList(readJson(needle, family), ofFamily, list.label);
  });
  return anyOf([...tests, holdsNull()]);
}

/** Dates and bytes compare by value, as they do in the database. */
function isSameValue(a: unknown, b: unknown): boolean {
  if (a instanceof Date && b instanceof Date) return a.getTime() === b.getTime();
  if (a instanceof Uint8Array && b instanceof Uint8Array) return Buffer.compare(a, b) === 0;
  return a === b || Object.is(a, b);
}

/** A Date in the list stands for all that is stored within its millisecond. */
function asListed(needle: Scalar): Scalar {
  const { storedAs, info } = needle.type;
  return (storedAs ? !isUnixTime(storedAs) : info?.isFine) ? toInstant(withoutFineDigits(needle)) : needle;
}

function inList(given: Scalar, items: (input: Input) => unknown[], label: string): Condition {
  checkComparable(given);
  const needle = asListed(given);
  const { sql, type, untyped } = needle;
  if (untyped) {
    const read = (input: Input): BoundValue[] => items(input).map(item => boundScalar(item, label));
    return condition({ kind: 'text', parts: ['(', sql, ' ', { kind: 'inList', operands: [], types: [], read }, ')'] }, [
      needle,
    ]);
  }
  const encode = createOperandEncoder(type);
  const wholeOnly = isIntegerType(type) && !type.codec;
  const canMatch = (item: unknown): boolean =>
    item instanceof Date
      ? type.storedAs !== 'unixSeconds' || !item.getUTCMilliseconds()
      : !(wholeOnly && runtimeTypeOf(item) === 'fraction' && Number.isFinite(item));
  const { labels } = type.info ?? {};
  const read = (input: Input): BoundValue[] => {
    const values = items(input)
      .filter(canMatch)
      .map(item => encode(item));
    return labels ? values.filter(value => labels.includes(value as string)) : values;
  };
  return condition({ kind: 'inList', operands: [sql], types: [type], read }, [needle]);
}
