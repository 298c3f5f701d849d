// Reads paths inside JSON values. Each typed read gives NULL where the path holds another type.
import { QueryError } from '../../../errors/index.js';
import { call, or, TRUE } from '../../../sql/build.js';
import type { PortableFunction } from '../../../sql/functions.js';
import type { SqlExpression } from '../../../sql/tree.js';
import { BOOLEAN, condition, DOUBLE, type Family, INTEGER, nullable, optional, scalar, TEXT } from '../scalar-types.js';
import type { Condition, JsonPath, Scalar } from '../value.js';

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

export function jsonCall(name: PortableFunction, json: JsonPath, ...args: SqlExpression[]): SqlExpression {
  return call(name, json.document.sql, { kind: 'jsonPath', path: json.path }, ...args);
}

export function readJson(json: JsonPath, family: Family): Scalar {
  if (family === 'json' && json.path.length === 0) return json.document;
  if (family === 'instant' || family === 'bytes' || family === 'list') {
    throw new QueryError(`A place in ${json.document.type.label} compares with text, numbers and booleans only.`);
  }
  const typedRead = json.typedReads?.[family];
  if (typedRead) return typedRead;
  const [name, type] = READS[family];
  return optional(nullable(scalar(jsonCall(name, json), type, [json.document])));
}

/** Missing, or JSON's null. */
export function jsonIsAbsent(json: JsonPath): Condition {
  return condition(jsonCall('jsonIsNull', json));
}

export function jsonTruthiness(json: JsonPath): Condition {
  const [number, text, boolean] = JSON_FAMILIES.map(family => readJson(json, family)) as [Scalar, Scalar, Scalar];
  const tests = or(
    call('isNonZero', number.sql),
    call('isNonEmpty', text.sql),
    { kind: 'binary', operator: '=', left: boolean.sql, right: TRUE },
    jsonCall('jsonIsContainer', json),
  );
  return condition(tests, [number]);
}

/** `.length`, which may be that of an array or of text, or an object's field of that name. */
export function jsonLength(json: JsonPath): Scalar {
  const text = readJson(json, 'text');
  const field = readJson({ kind: 'json', document: json.document, path: [...json.path, 'length'] }, 'number');
  const lengths = [jsonCall('jsonArrayLength', json), call('textLength', text.sql)];
  return optional(
    scalar(call('coalesce', ...lengths.map(length => call('toDouble', length)), field.sql), DOUBLE, [text]),
  );
}

export function jsonArrayLength(json: JsonPath): Scalar {
  return scalar(jsonCall('jsonArrayLength', json), INTEGER, [json.document]);
}
