// Reads paths inside JSON values. Each typed read gives NULL where the path holds another type.
import { QueryError } from '../../../errors/index.js';
import { call, or, TRUE } from '../../../sql/build.js';
import type { PortableFunction } from '../../../sql/functions.js';
import type { SqlExpression } from '../../../sql/tree.js';
import { BOOLEAN, condition, DOUBLE, type Family, INTEGER, nullable, optional, scalar, TEXT } from '../types.js';
import type { Condition, JsonPath, Scalar } from '../values.js';

const READS = {
  text: ['jsonText', TEXT],
  number: ['jsonNumber', DOUBLE],
  boolean: ['jsonBoolean', BOOLEAN],
  json: ['jsonValue', { type: 'json' }],
} as const;

/** The types that a JSON value can be compared in. */
export const JSON_FAMILIES = ['number', 'text', 'boolean'] as const;

export type JsonFamily = (typeof JSON_FAMILIES)[number];

/** A whole JSON column, or an array column on an engine that stores it as JSON. */
export function jsonRoot(document: Scalar): JsonPath {
  return { kind: 'json', document, path: [] };
}

export function jsonCall(name: PortableFunction, place: JsonPath, ...args: SqlExpression[]): SqlExpression {
  return call(name, place.document.sql, { kind: 'jsonPath', path: place.path }, ...args);
}

export function readJson(place: JsonPath, family: Family): Scalar {
  if (family === 'json' && place.path.length === 0) return place.document;
  if (family === 'instant' || family === 'bytes' || family === 'list') {
    throw new QueryError(`A place in ${place.document.type.label} compares with text, numbers and booleans only.`);
  }
  const view = place.views?.[family];
  if (view) return view;
  const [name, type] = READS[family];
  return optional(nullable(scalar(jsonCall(name, place), type, [place.document])));
}

/** Missing, or JSON's null. */
export function jsonIsAbsent(place: JsonPath): Condition {
  return condition(jsonCall('jsonIsNull', place));
}

export function jsonTruthiness(place: JsonPath): Condition {
  const [number, text, boolean] = JSON_FAMILIES.map(family => readJson(place, family)) as [Scalar, Scalar, Scalar];
  const tests = or(
    call('isNonZero', number.sql),
    call('isNonEmpty', text.sql),
    { kind: 'binary', operator: '=', left: boolean.sql, right: TRUE },
    jsonCall('jsonIsContainer', place),
  );
  return condition(tests, [number]);
}

/** `.length`, which may be that of an array or of text, or an object's field of that name. */
export function jsonLength(place: JsonPath): Scalar {
  const text = readJson(place, 'text');
  const field = readJson({ kind: 'json', document: place.document, path: [...place.path, 'length'] }, 'number');
  const lengths = [jsonCall('jsonArrayLength', place), call('textLength', text.sql)];
  return optional(
    scalar(call('coalesce', ...lengths.map(length => call('toDouble', length)), field.sql), DOUBLE, [text]),
  );
}

export function jsonArrayLength(place: JsonPath): Scalar {
  return scalar(jsonCall('jsonArrayLength', place), INTEGER, [place.document]);
}
