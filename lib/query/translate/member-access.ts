// What `a.b` in a lambda stands for.
import type { Dialect } from '../../dialect/dialect.js';
import { didYouMean, QueryError, quoteName } from '../../errors/index.js';
import { isIntegerType } from '../../model/column-types/column-type.js';
import { call, column, literal } from '../../sql/build.js';
import { jsonMember } from './json/json-operations.js';
import { fitsJson } from './json/json-values.js';
import { jsonArrayLength, jsonLength, jsonRoot, readJson } from './json/json.js';
import { characterAt, textLength } from './methods/string-methods.js';
import { collectionTotal } from './rows/collections.js';
import { fieldNames, fieldOf } from './rows/entities.js';
import { navigate } from './rows/entity-sources.js';
import { familyOf, INTEGER, isStoredList, nullable, optional, scalar, TEXT } from './scalar-types.js';
import { choose } from './scalars/choice.js';
import { absence, asJsonPath } from './scalars/logic.js';
import { constantValue, isAbsent, plainList } from './scalars/scalars.js';
import {
  type ArrayLiteral,
  describeValue,
  type EntityValue,
  type ObjectValue,
  type Scalar,
  type TableRow,
  type Value,
} from './value.js';

function entityMember(owner: EntityValue, name: string): Value | undefined {
  const relation = owner.entity.relations.get(name);
  if (relation)
    return relation.many ? { kind: 'collection', source: { owner, relation }, calls: [] } : navigate(owner, relation);
  return fieldOf(owner, name) ?? owner.extras.get(name);
}

function memberUnlessNull(owner: ObjectValue | ArrayLiteral, found: Value | undefined): Value | undefined {
  // Such a list does not depend on the owner's row, so it could not become null where the owner is missing.
  if (owner.presence && found?.kind === 'collection' && (found.orEmpty || 'open' in found.source))
    throw new QueryError('This list cannot be read from an object that may be null. Read it where the object is made.');
  // Its scalars are NULL where the owner is missing, but a constant or an inner object would not know.
  const needsTest = found?.kind === 'client' || found?.kind === 'object' || found?.kind === 'array';
  return needsTest ? choose(absence(owner), constantValue(null), found) : found;
}

/** A property that the value really has, as opposed to a built-in such as `length`. */
export function ownMember(input: Value, name: string | number): Value | undefined {
  const value = asJsonPath(input);
  switch (value.kind) {
    case 'entity':
      return entityMember(value, String(name));
    case 'embedded':
      return fieldOf(value.owner, `${value.field}.${name}`);
    case 'object':
      return memberUnlessNull(value, value.fields.get(String(name)));
    case 'table':
      return tableColumn(value, String(name));
    case 'group':
      return name === 'key' ? value.key : undefined;
    case 'json':
      return jsonMember(value, name);
    case 'array':
      return typeof name === 'number'
        ? memberUnlessNull(value, value.items[name] ?? constantValue(undefined))
        : undefined;
    default:
      return undefined;
  }
}

function memberNames(value: Value): string[] {
  if (value.kind === 'entity')
    return [...fieldNames(value.entity), ...value.entity.relations.keys(), ...value.extras.keys()];
  if (value.kind === 'embedded') return fieldNames(value.owner.entity, value.field);
  return value.kind === 'object' ? [...value.fields.keys()] : [];
}

export function noSuchField(value: Value, name: string): QueryError {
  if (value.kind === 'collection') {
    return new QueryError(`A list of rows has no field ${quoteName(name)}. Test its rows with some, every or none.`);
  }
  const owner =
    value.kind === 'entity' ? value.entity.name : value.kind === 'object' ? 'The selected row' : describeValue(value);
  const advice = value.kind === 'object' ? ' A step after select sees only what was selected.' : '';
  return new QueryError(`${owner} has no field ${quoteName(name)}.${advice}${didYouMean(name, memberNames(value))}`);
}

export function member(value: Value, name: string | number, dialect: Dialect): Value {
  const json = asJsonPath(value);
  if (name === 'length' && json.kind === 'json') return jsonLength(json);
  const own = ownMember(value, name);
  if (own) return own;
  if (isAbsent(value)) return constantValue(undefined);
  if (Number.isInteger(name) && value.kind !== 'collection') return itemAt(value, name as number, dialect);
  if (name !== 'length') throw noSuchField(value, String(name));
  if (value.kind === 'collection') return collectionTotal(value);
  if (value.kind === 'array') return memberUnlessNull(value, constantValue(value.items.length))!;
  if (value.kind !== 'scalar' || !isStoredList(value)) return textLength(value);
  const { nativeArrays } = dialect.capabilities;
  return optional(
    nativeArrays ? scalar(call('arrayLength', value.sql), INTEGER, [value]) : jsonArrayLength(jsonRoot(value)),
  );
}

/** `text[index]` or `list[index]`. */
function itemAt(value: Value, index: number, dialect: Dialect): Scalar {
  if (value.kind !== 'scalar' || !isStoredList(value)) return characterAt(value, index);
  const list = plainList(value);
  const item = optional(nullable({ ...list, type: { ...list.type, array: false } }));
  if (!fitsJson(item) || item.type.type === 'decimal') {
    throw new QueryError(`An item of ${describeValue(value)} cannot be read by position. Select the whole list.`);
  }
  if (dialect.capabilities.nativeArrays) return { ...item, sql: call('arrayItem', list.sql, literal(index)) };
  const read = readJson({ ...jsonRoot(value), path: [index] }, familyOf(item.type));
  return { ...item, sql: isIntegerType(item.type) ? call('toInteger', read.sql) : read.sql };
}

export function untypedColumn(name: string, table?: string): Scalar {
  return {
    kind: 'scalar',
    sql: column(name, table),
    type: { ...TEXT, label: quoteName(name), nullable: true },
    untyped: true,
  };
}

export function tableColumn({ alias, columns }: TableRow, name: string): Scalar {
  if (!columns.has(name)) columns.set(name, untypedColumn(name, alias));
  return columns.get(name)!;
}
