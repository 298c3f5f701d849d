// Choices between two values: `?:` and `??`, on which `&&` and `||` build.
import { QueryError } from '../../../errors/index.js';
import { call, FALSE, literal, NULL, TRUE } from '../../../sql/build.js';
import type { Input } from '../../../sql/tree.js';
import { chooseAsJson, fitsJson } from '../json/json-values.js';
import { mapScalars } from '../map-value.js';
import { keyOf, spreadOf } from '../rows/entities.js';
import { familyOf, INTEGER, nullable, scalar } from '../scalar-types.js';
import {
  type ClientValue,
  type Condition,
  describeValue,
  type EntityValue,
  entriesOf,
  type Scalar,
  type Value,
} from '../value.js';
import { absence, allOf, anyOf, asJsonPath, negate } from './logic.js';
import { commonType, detached, isAbsent, toScalar, unify } from './scalars.js';

function isComposite({ kind }: Value): boolean {
  return kind === 'object' || kind === 'entity' || kind === 'embedded';
}

/** `test ? then : otherwise`. */
export function choose(test: Condition, then: Value, otherwise: Value): Value {
  if (test.sql === TRUE || test.sql === FALSE) return test.sql === TRUE ? then : otherwise;
  if ([then, otherwise].map(isAbsent).every(Boolean)) return then;
  if ((isComposite(then) || then.kind === 'array') && isAbsent(otherwise)) return onlyWhere(test, then);
  if ((isComposite(otherwise) || otherwise.kind === 'array') && isAbsent(then))
    return onlyWhere(negate(test), otherwise);
  if (then.kind === 'entity' && otherwise.kind === 'entity') return chooseEntity(test, then, otherwise);
  if (isComposite(then) && isComposite(otherwise)) return chooseObject(test, then, otherwise);
  if (then.kind === 'array' && otherwise.kind === 'array' && then.items.length === otherwise.items.length) {
    const items = then.items.map((item, index) => choose(test, item, otherwise.items[index]!));
    return unlessChosenIsAbsent(test, then, otherwise, { kind: 'array', items });
  }
  const [first, second] = [asClientValue(then) ?? asJsonPath(then), asClientValue(otherwise) ?? asJsonPath(otherwise)];
  if (areOfOpenType(first, second)) return chooseAsJson(test, first, second);
  const [a, b] = unify(first, second);
  return {
    kind: 'scalar',
    sql: call('if', test.sql, detached(a), detached(b)),
    type: commonType(a, b),
    untyped: a.untyped || b.untyped,
  };
}

/** `value ?? fallback`. The fallback is translated only if it can be needed. */
export function coalesce(value: Value, fallback: () => Value): Value {
  const absent = absence(value);
  if (absent.sql === FALSE) return value;
  const other = fallback();
  if (absent.sql === TRUE) return other;
  if (value.kind === 'collection' && other.kind === 'array' && other.items.length === 0)
    return { ...value, orEmpty: true };
  if (value.kind !== 'scalar' && value.kind !== 'json' && isAbsent(other)) return value;
  if (value.kind !== 'scalar' || areOfOpenType(asJsonPath(value), asJsonPath(other)))
    return choose(absent, other, value);
  const [a, b] = unify(value, asClientValue(other) ?? other);
  const type = commonType({ ...a, type: { ...a.type, nullable: false } }, b);
  return { kind: 'scalar', sql: call('coalesce', detached(a), detached(b)), type, untyped: a.untyped || b.untyped };
}

/** Whether the type of the result differs from row to row, which in SQL only JSON can do. */
function areOfOpenType(a: Value, b: Value): boolean {
  if (a.kind === 'json' || b.kind === 'json') return true;
  if (!fitsJson(a) || !fitsJson(b)) return false;
  return familyOf(toScalar(a).type) !== familyOf(toScalar(b).type);
}

/** An array or object literal that holds nothing from the database, such as the `[]` of `?? []`, as a client value. */
export function asClientValue(value: Value): ClientValue | undefined {
  if (value.kind === 'client') return value;
  if ((value.kind !== 'array' && value.kind !== 'object') || value.presence) return undefined;
  const entries = [...entriesOf(value)!];
  const parts = entries.map(([, item]) => asClientValue(item));
  if (parts.includes(undefined)) return undefined;
  const read = (input: Input): unknown => {
    const items = parts.map(part => part!.read(input));
    return value.kind === 'array' ? items : Object.fromEntries(entries.map(([name], index) => [name, items[index]]));
  };
  return { kind: 'client', read, runtimeType: value.kind === 'array' ? 'list' : 'object', label: 'The literal' };
}

function chooseEntity(test: Condition, then: EntityValue, otherwise: EntityValue): Value {
  if (then.entity !== otherwise.entity || then.host !== otherwise.host) throw mismatch(then, otherwise);
  const columns = then.columns.map((value, index): Scalar => {
    const other = otherwise.columns[index]!;
    const type = { ...value.type, nullable: value.type.nullable || other.type.nullable };
    return { kind: 'scalar', sql: call('if', test.sql, detached(value), detached(other)), type };
  });
  const chosen = { ...then, columns, joined: new Map(), includes: new Map(), extras: new Map() };
  return { ...chosen, nullable: keyOf(chosen).some(key => key.type.nullable) };
}

function chooseObject(test: Condition, then: Value, otherwise: Value): Value {
  const [a, b] = [then, otherwise].map(value => {
    if (value.kind === 'entity' || value.kind === 'embedded') return spreadOf(value).fields;
    return (value as Extract<Value, { kind: 'object' }>).fields;
  }) as [ReadonlyMap<string, Value>, ReadonlyMap<string, Value>];
  if (a.size !== b.size || [...a.keys()].some(name => !b.has(name))) throw mismatch(then, otherwise);
  const fields = new Map([...a].map(([name, value]) => [name, choose(test, value, b.get(name)!)]));
  return unlessChosenIsAbsent(test, then, otherwise, { kind: 'object', fields });
}

function unlessChosenIsAbsent(test: Condition, then: Value, otherwise: Value, merged: Value): Value {
  const missing = anyOf([allOf([test, absence(then)]), allOf([negate(test), absence(otherwise)])]);
  return missing.sql === FALSE ? merged : onlyWhere(negate(missing), merged);
}

function mismatch(then: Value, otherwise: Value): QueryError {
  return new QueryError(
    `A choice between ${describeValue(then)} and ${describeValue(otherwise)} needs the same fields on both sides. ` +
      'Choose each field by itself.',
  );
}

function onlyWhere(test: Condition, value: Value): Value {
  const masked = (item: Scalar): Scalar => ({ ...nullable(item), sql: call('if', test.sql, detached(item), NULL) });
  const result = mapScalars(value, masked);
  if ((result.kind !== 'object' && result.kind !== 'array') || result.presence) return result;
  return { ...result, presence: masked(scalar(literal(1), INTEGER, [])) };
}
