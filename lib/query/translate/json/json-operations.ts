// Operators whose meaning depends on what type a JSON value turns out to have.
import { call, isNotNull } from '../../../sql/build.js';
import type { SqlExpression } from '../../../sql/tree.js';
import { arithmetic } from '../methods/math-and-arithmetic.js';
import { characterAt, toDisplayText } from '../methods/string-methods.js';
import { optional } from '../scalar-types.js';
import { toDouble } from '../scalars/scalars.js';
import type { JsonPath, Value } from '../value.js';
import { computed, firstAsJson, toJson } from './json-values.js';
import { jsonCall, jsonRoot, readJson } from './json.js';

const ARRAY_INDEX = /^(0|[1-9]\d{0,8})$/;

/** `a + b` where a side is JSON and neither is known to be text: it adds numbers, and joins text. */
export function jsonPlus(left: Value, right: Value): JsonPath {
  const number = toDouble(arithmetic(left, '+', right)).sql;
  const asText = (value: Value): SqlExpression =>
    (value.kind === 'json' ? readJson(value, 'text') : toDisplayText(value)).sql;
  const text = call('concat', asText(left), asText(right));
  const sum = firstAsJson([left, right], ['number', number], ['text', text]);
  return computed(sum.document.sql, [left, right], { number, text });
}

/** `json.name` or `json[index]`. In JavaScript an index also reads an object or text, which engines do not do. */
export function jsonMember(json: JsonPath, name: string | number): JsonPath {
  const { document, path } = json.container ?? json;
  const step = (key: string | number): JsonPath => ({ kind: 'json', document, path: [...path, key] });
  if (!ARRAY_INDEX.test(String(name))) return step(String(name));
  const isArray = isNotNull(jsonCall('jsonArrayLength', { kind: 'json', document, path }));
  const item = call('if', isArray, toJson(step(Number(name))), toJson(step(String(name))));
  const character = toJson(characterAt(json, Number(name)));
  const { document: found } = computed(call('coalesce', item, character), [json]);
  return { ...jsonRoot(optional(found)), container: computed(item, [json]) };
}
