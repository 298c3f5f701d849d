import { QueryError, ValidationError } from '../../../errors/index.js';
import type { ComparisonOperator } from '../../../linq/expression.js';
import { createOperandEncoder } from '../../../model/column-types/encode.js';
import { canHold } from '../../../model/metadata/column-info.js';
import { refuseOtherEntity } from '../../../model/metadata/model.js';
import type { BoundValue } from '../../../model/values/field-type.js';
import { boundOf } from '../../../model/values/stored-instant.js';
import { call } from '../../../sql/build.js';
import type { Input, SqlExpression } from '../../../sql/tree.js';
import { JSON_FAMILIES, readJson } from '../json/json.js';
import { keyOf } from '../rows/entities.js';
import { comparableOf, condition, familyOf, nullable } from '../scalar-types.js';
import { type Condition, describeValue, type EntityValue, type Scalar, type Value } from '../value.js';
import { absence, allOf, anyOf, asJsonPath, negate, NEVER } from './logic.js';
import { constantValue, inTextOrder, isAbsent, unify, withoutFineDigits } from './scalars.js';

type Operator = '=' | '<' | '<=' | '>' | '>=';

const MIRRORED: Readonly<Record<Operator, Operator>> = { '=': '=', '<': '>', '<=': '>=', '>': '<', '>=': '<=' };

export function compare(left: Value, operator: ComparisonOperator, right: Value): Condition {
  if (operator === '===') return equals(left, right);
  if (operator === '!==') return negate(equals(left, right));
  // `isAbsent` is asked of both, so that an undefined parameter is always an error.
  if ([left, right].map(isAbsent).includes(true)) return NEVER;
  const [a, b] = [asJsonPath(left), asJsonPath(right)];
  if (a.kind === 'json' && b.kind === 'json') {
    return anyOf(JSON_FAMILIES.map(family => compare(readJson(a, family), operator, readJson(b, family))));
  }
  const [leftSign, rightSign] = [infinitySign(a), infinitySign(b)];
  if (!leftSign === !rightSign) return sqlCompare(a, operator, b);
  // No engine but PostgreSQL can be sent an infinity, and every stored number lies between the two.
  const isNumber = negate(absence(comparablePair(leftSign ? b : a, constantValue(0))[0]));
  return leftSign < rightSign === operator.startsWith('<') ? isNumber : NEVER;
}

function infinitySign(value: Value): number {
  return value.kind !== 'client'
    ? 0
    : value.runtimeType === 'Infinity'
      ? 1
      : value.runtimeType === '-Infinity'
        ? -1
        : 0;
}

/** SQL's own comparison, under which null matches nothing. Joins use it. */
export function sqlCompare(left: Value, operator: Operator, right: Value): Condition {
  const inBounds = withinBounds(left, operator, right) ?? withinBounds(right, MIRRORED[operator], left);
  if (inBounds) return inBounds;
  const ordered = (value: Value): Value => (operator !== '=' && value.kind === 'scalar' ? inTextOrder(value) : value);
  const [a, b] = comparablePair(ordered(left), ordered(right));
  const [x, y] = [heldOrNull(a), heldOrNull(b)];
  return condition({ kind: 'binary', operator, left: comparableOf(x), right: comparableOf(y) }, [x, y]);
}

/** A Date may stand for several stored values, or for none, so it is compared with the first and the last of them. */
function withinBounds(stored: Value, operator: Operator, date: Value): Condition | undefined {
  if (stored.kind !== 'scalar' || date.kind !== 'client' || date.runtimeType !== 'Date') return undefined;
  const { type } = stored;
  if (!type.storedAs && !type.info?.isFine) return undefined;
  const encode = createOperandEncoder({ type: 'timestamp', label: type.label, isKey: type.isKey });
  const test = (sign: Operator, side: 'first' | 'last'): Condition => {
    const read = (input: Input): BoundValue => boundOf(encode(date.read(input)) as Date, type, side);
    const right: SqlExpression = { kind: 'parameter', read, type, besideColumn: stored.sql.kind === 'column' };
    return condition({ kind: 'binary', operator: sign, left: stored.sql, right }, [stored]);
  };
  if (operator === '=') return allOf([test('>=', 'first'), test('<=', 'last')]);
  return test(operator, operator === '<' || operator === '>=' ? 'first' : 'last');
}

/** A parameter that the column's enum type lacks is bound as NULL, and so equals no row. */
function heldOrNull(value: Scalar): Scalar {
  const { sql, type } = value;
  if (sql.kind !== 'parameter' || !type.info?.labels) return value;
  const read = (input: Input): BoundValue => (canHold(type.info!, sql.read(input)) ? sql.read(input) : null);
  return nullable({ ...value, sql: { ...sql, read } });
}

export function comparablePair(left: Value, right: Value): [Scalar, Scalar] {
  // Two stored instants compare as their Dates do. Keys, and the values of a cursor, keep every digit.
  const isStored = (value: Value): value is Scalar => value.kind === 'scalar' && value.sql.kind !== 'parameter';
  const pair =
    isStored(left) && isStored(right) && !(left.type.isKey && right.type.isKey)
      ? unify(withoutFineDigits(left), withoutFineDigits(right), true)
      : unify(left, right, true);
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
  if (right.kind === 'client' && right.constant && isAbsent(right)) return absence(left);
  if (left.kind === 'client' && left.constant && isAbsent(left)) return absence(right);
  const [leftIsNull, rightIsNull] = [isAbsent(left), isAbsent(right)];
  if (leftIsNull || rightIsNull) return absence(leftIsNull ? right : left);
  if (left.kind === 'entity') return sameEntity(left, right);
  if (right.kind === 'entity') return sameEntity(right, left);
  const [a, b] = [asJsonPath(left), asJsonPath(right)];
  const bothAbsent = (): Condition => allOf([absence(a), absence(b)]);
  if (a.kind === 'json' && b.kind === 'json') {
    return anyOf([
      ...JSON_FAMILIES.map(family => sqlCompare(readJson(a, family), '=', readJson(b, family))),
      bothAbsent(),
    ]);
  }
  // A typed read of JSON is also NULL where the path holds another type, so it cannot stand for absence.
  if (a.kind === 'json' || b.kind === 'json') return anyOf([sqlCompare(a, '=', b), bothAbsent()]);
  const [x, y] = comparablePair(a, b);
  if (x.type.nullable && y.type.nullable) return condition(call('same', comparableOf(x), comparableOf(y)));
  return a.kind === 'client' || b.kind === 'client' ? sqlCompare(a, '=', b) : sqlCompare(x, '=', y);
}

function sameEntity(value: EntityValue, other: Value): Condition {
  const { entity } = value;
  if (other.kind === 'entity' && other.entity === entity) {
    const otherKey = keyOf(other);
    return allOf(keyOf(value).map((key, index) => equals(key, otherKey[index]!)));
  }
  if (other.kind !== 'client' || other.runtimeType !== 'object') {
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
