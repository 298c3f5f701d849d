// Grouping, DISTINCT and set operations compare whole rows, so they need each value of a row as a plain column.
import { QueryError } from '../../errors/index.js';
import { call, literal, NULL } from '../../sql/build.js';
import { jsonCall } from '../translate/json/json.js';
import { inStoredForm } from '../translate/methods/date-methods.js';
import { spreadOf } from '../translate/rows/entities.js';
import { comparableOf, nullable } from '../translate/scalar-types.js';
import { choose } from '../translate/scalars/choice.js';
import { absence, asJsonPath } from '../translate/scalars/logic.js';
import {
  constantValue,
  detached,
  hasFineDigits,
  isAbsent,
  toScalar,
  withoutFineDigits,
  withoutInfo,
} from '../translate/scalars/scalars.js';
import type { Scalar, Value } from '../translate/value.js';

/** The same value, made of scalars, entities, objects and arrays only. */
export function flatten(value: Value): Value {
  switch (value.kind) {
    case 'entity':
      return value;
    case 'client':
      // Null has no type until it meets one.
      return isAbsent(value) ? value : toScalar(value);
    case 'embedded':
      return flatten(choose(absence(value), constantValue(null), spreadOf(value)));
    case 'object':
      return { ...value, fields: new Map([...value.fields].map(([name, item]) => [name, flatten(item)])) };
    case 'array':
      return { ...value, items: value.items.map(flatten) };
    case 'collection':
      throw new QueryError(
        'Rows that hold a child list cannot be compared with each other. Select the list afterwards.',
      );
    default:
      return toScalar(value);
  }
}

/** `canonical` for a value that a GROUP BY could not take as it is. */
export function groupable(value: Scalar): Scalar {
  const { type } = value;
  return type.info?.comparesAs || hasFineDigits(type) || asJsonPath(value).kind === 'json' ? canonical(value) : value;
}

/** The value in its canonical spelling, for an engine that can store equal values in several. */
export function canonical(value: Scalar): Scalar {
  const { sql, type } = value;
  if (type.info?.comparesAs) return withoutInfo(value, comparableOf(value));
  if (type.array || value.untyped) return value;
  if (hasFineDigits(type) && !type.isKey)
    return type.storedAs ? { ...value, sql: inStoredForm(value, type) } : withoutFineDigits(value);
  const json = asJsonPath(value);
  // JSON's null and a missing path are both read as null.
  if (json.kind === 'json')
    return nullable({ ...value, sql: call('if', absence(json).sql, NULL, jsonCall('jsonValue', json)) });
  if (type.type === 'timestamp') return { ...value, sql: call('canonicalInstant', sql) };
  if (type.type === 'decimal') return { ...value, sql: call('canonicalDecimal', sql, literal(type.scale ?? null)) };
  return type.type === 'date' ? { ...value, sql: comparableOf(value) } : { ...value, sql: detached(value) };
}
