// JavaScript's truthiness and null tests.
import { QueryError } from '../../../errors/index.js';
import { isTextType, jsTypeOf } from '../../../model/column-types/column-type.js';
import { call, FALSE, isNull, logical, not, TRUE } from '../../../sql/build.js';
import { jsonIsAbsent, jsonRoot, jsonTruthiness } from '../json/json.js';
import { embeddedColumns, isMissing } from '../rows/entities.js';
import { BOOLEAN, condition, familyOf } from '../scalar-types.js';
import { type ClientValue, type Condition, describeValue, type Value } from '../value.js';
import { bindAs, toDouble, toText } from './scalars.js';

export const ALWAYS = condition(TRUE);
export const NEVER = condition(FALSE);

export function negate({ sql, canBeUnknown }: Condition): Condition {
  return condition(canBeUnknown && sql !== TRUE && sql !== FALSE ? call('isNotTrue', sql) : not(sql));
}

export function allOf(conditions: readonly Condition[]): Condition {
  return combined('AND', conditions);
}

export function anyOf(conditions: readonly Condition[]): Condition {
  return combined('OR', conditions);
}

function combined(operator: 'AND' | 'OR', conditions: readonly Condition[]): Condition {
  const operands = conditions.map(item => item.sql);
  const sql = logical(operator, operands);
  return { kind: 'condition', sql, canBeUnknown: conditions.some(item => item.canBeUnknown) };
}

/** A JSON column as the path to its root. Any other value is unchanged. */
export function asJsonPath(value: Value): Value {
  const isDocument = value.kind === 'scalar' && familyOf(value.type) === 'json' && !value.type.codec;
  return isDocument ? jsonRoot(value) : value;
}

/** `value == null`. */
export function absence(input: Value): Condition {
  const value = asJsonPath(input);
  switch (value.kind) {
    case 'scalar':
      // Asked of the database even for a required column, so that the answer holds on a schema that has drifted.
      return condition(isNull(value.sql));
    case 'client':
      return value.runtimeType === 'null' || value.runtimeType === 'undefined' ? ALWAYS : NEVER;
    case 'json':
      return jsonIsAbsent(value);
    case 'entity':
      return condition(isMissing(value));
    case 'object':
    case 'array':
      return value.presence ? absence(value.presence) : NEVER;
    case 'embedded': {
      const canBeAbsent = value.owner.entity.embedded.some(({ field, absent }) => field === value.field && absent);
      return canBeAbsent
        ? allOf(embeddedColumns(value).map(column => condition(isNull(column.sql))))
        : absence(value.owner);
    }
    case 'collection':
      return 'owner' in value.source && !value.orEmpty ? absence(value.source.owner) : NEVER;
    default:
      return NEVER;
  }
}

export function truthiness(input: Value): Condition {
  const value = asJsonPath(input);
  if (value.kind === 'condition') return value;
  if (value.kind === 'client') return clientTruthiness(value);
  if (value.kind === 'json') return jsonTruthiness(value);
  if (value.kind !== 'scalar') return negate(absence(value));
  const { sql, type } = value;
  if (value.untyped || type.codec)
    throw new QueryError(`Compare ${describeValue(value)} with something: its truth is not known.`);
  const js = type.array ? 'list' : jsTypeOf(type);
  if (js === 'boolean') {
    return condition(sql.kind === 'column' ? { kind: 'binary', operator: '=', left: sql, right: TRUE } : sql, [value]);
  }
  if (js === 'number' || js === 'bigint') {
    return condition(call('isNonZero', type.type === 'decimal' ? toDouble(value).sql : sql), [value]);
  }
  return js === 'string' && isTextType(type)
    ? condition(call('isNonEmpty', toText(value).sql), [value])
    : negate(absence(value));
}

/** Whether null is the only falsy value that it can have. */
export function isFalsyOnlyIfAbsent(value: Value): boolean {
  if (value.kind !== 'scalar') return value.kind !== 'client' && value.kind !== 'condition' && value.kind !== 'json';
  const js = value.type.array ? 'list' : jsTypeOf(value.type);
  return js === 'string' ? !isTextType(value.type) : js === 'list' || js === 'Date' || js === 'bytes';
}

function clientTruthiness(client: ClientValue): Condition {
  if (client.constant) return client.constant.value ? ALWAYS : NEVER;
  if (client.runtimeType === 'null' || client.runtimeType === 'undefined') return NEVER;
  const truth: ClientValue = { ...client, runtimeType: 'boolean', read: input => Boolean(client.read(input)) };
  return condition(bindAs(truth, { ...BOOLEAN, label: client.label }).sql);
}
