import { QueryError, ValidationError } from '../../errors/index.js';
import { refuseOtherEntity } from '../../model/entity-classes.js';
import type { ComparisonOperator } from '../../linq/expression.js';
import { call } from '../../sql/build.js';
import type { Input } from '../../sql/tree.js';
import { keyOf } from './entities.js';
import { JSON_FAMILIES, readJson } from './json.js';
import { absence, allOf, anyOf, asPlace, negate, NEVER } from './logic.js';
import { isAbsent, knownConstant, unify } from './scalars.js';
import { comparableOf, condition, familyOf } from './types.js';
import { type Condition, describeValue, type EntityValue, type Scalar, type Value } from './values.js';

export function compare(left: Value, operator: ComparisonOperator, right: Value): Condition {
  if (operator === '===') return equals(left, right);
  if (operator === '!==') return negate(equals(left, right));
  // `isAbsent` is asked of both, so that an undefined parameter is always an error.
  if ([left, right].map(isAbsent).includes(true)) return NEVER;
  const [a, b] = [asPlace(left), asPlace(right)];
  if (a.kind === 'json' && b.kind === 'json') {
    return anyOf(JSON_FAMILIES.map(family => compare(readJson(a, family), operator, readJson(b, family))));
  }
  const [leftSign, rightSign] = [infinitySign(a), infinitySign(b)];
  if (!leftSign === !rightSign) return sqlCompare(a, operator, b);
  // No engine but PostgreSQL can be sent an infinity, and every stored number lies between the two.
  const isNumber = negate(absence(comparablePair(leftSign ? b : a, knownConstant(0))[0]));
  return leftSign < rightSign === operator.startsWith('<') ? isNumber : NEVER;
}

function infinitySign(value: Value): number {
  return value.kind !== 'known' ? 0 : value.shape === 'Infinity' ? 1 : value.shape === '-Infinity' ? -1 : 0;
}

/** SQL's own comparison, under which null matches nothing. Joins use it. */
export function sqlCompare(left: Value, operator: '=' | '<' | '<=' | '>' | '>=', right: Value): Condition {
  const [a, b] = comparablePair(left, right);
  return condition({ kind: 'binary', operator, left: comparableOf(a), right: comparableOf(b) }, [a, b]);
}

function comparablePair(left: Value, right: Value): [Scalar, Scalar] {
  const pair = unify(left, right, true);
  checkComparable(pair[0]);
  return pair;
}

export function checkComparable(value: Scalar): void {
  const family = familyOf(value.type);
  if (family === 'json' || family === 'list') {
    throw new QueryError(`${describeValue(value)} cannot be compared or sorted as a whole. Use a part of it.`);
  }
}

export function equals(left: Value, right: Value): Condition {
  // A lambda may test a parameter for undefined on purpose, against a literal.
  for (const [value, other] of [
    [left, right],
    [right, left],
  ] as const) {
    if (other.kind === 'known' && other.constant && isAbsent(other)) return absence(value);
  }
  const [leftIsNull, rightIsNull] = [isAbsent(left), isAbsent(right)];
  if (leftIsNull || rightIsNull) return absence(leftIsNull ? right : left);
  if (left.kind === 'entity') return sameEntity(left, right);
  if (right.kind === 'entity') return sameEntity(right, left);
  const [a, b] = [asPlace(left), asPlace(right)];
  const bothAbsent = (): Condition => allOf([absence(a), absence(b)]);
  if (a.kind === 'json' && b.kind === 'json') {
    return anyOf([
      ...JSON_FAMILIES.map(family => sqlCompare(readJson(a, family), '=', readJson(b, family))),
      bothAbsent(),
    ]);
  }
  // A typed read of JSON is also NULL where the place holds another type, so it cannot stand for absence.
  if (a.kind === 'json' || b.kind === 'json') return anyOf([sqlCompare(a, '=', b), bothAbsent()]);
  const [x, y] = comparablePair(a, b);
  if (x.type.nullable && y.type.nullable) return condition(call('same', comparableOf(x), comparableOf(y)));
  return sqlCompare(x, '=', y);
}

function sameEntity(value: EntityValue, other: Value): Condition {
  const { entity } = value;
  if (other.kind === 'entity' && other.entity === entity) {
    const otherKey = keyOf(other);
    return allOf(keyOf(value).map((key, index) => equals(key, otherKey[index]!)));
  }
  if (other.kind !== 'known' || other.shape !== 'object') {
    throw new ValidationError(`A ${entity.name} cannot be compared with ${describeValue(other)}. Compare its key.`);
  }
  const tests = entity.primaryKey.map(({ index }) => {
    const read = (input: Input): unknown => {
      const object = other.read(input) as object;
      refuseOtherEntity(entity, object, `What a ${entity.name} is compared with`);
      return entity.values(object)[index];
    };
    return sqlCompare(value.columns[index]!, '=', { ...other, read });
  });
  return allOf(tests);
}
