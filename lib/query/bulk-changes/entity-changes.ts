// Plans for `executeUpdate` and `executeDelete`.
import type { Dialect } from '../../dialect/dialect.js';
import { QueryError, UnsupportedError, ValidationError } from '../../errors/index.js';
import { isIntegerType, isTextType, jsTypeOf } from '../../model/column-types/column-type.js';
import { isSameCodec } from '../../model/column-types/declared-type.js';
import { createEncoder } from '../../model/column-types/encode.js';
import { valueAt } from '../../model/helpers/property-paths.js';
import { refuseInstruction } from '../../model/instructions/instructions.js';
import type { Column } from '../../model/metadata/model.js';
import { WIDEST_DECIMAL } from '../../model/values/decimal.js';
import type { FieldType } from '../../model/values/field-type.js';
import { and, call, isNull, literal, TRUE } from '../../sql/build.js';
import type { Assignment, ChangeNode, SelectNode, SqlExpression } from '../../sql/tree.js';
import { hasWord, someNode } from '../../sql/walk.js';
import { bindClauses } from '../compose/compose.js';
import type { QueryContext } from '../context.js';
import type { QueryInput } from '../input.js';
import { selectionFor } from '../plan/planner.js';
import type { ChangeKind, Step } from '../query-steps.js';
import { readJson } from '../translate/json/json.js';
import { inStoredForm } from '../translate/methods/date-methods.js';
import { combineNumbers, takenAsNumber } from '../translate/methods/math-and-arithmetic.js';
import { entityAt, keyOf } from '../translate/rows/entities.js';
import { selectEntity } from '../translate/rows/entity-sources.js';
import { Selection } from '../translate/rows/selection.js';
import { familyOf, isWhole } from '../translate/scalar-types.js';
import { bindAs, constantValue, isAbsent, isSameForm, toInstant, toScalar } from '../translate/scalars/scalars.js';
import {
  type ClientValue,
  describeValue,
  type EntityValue,
  type ObjectValue,
  type Scalar,
  type Value,
} from '../translate/value.js';
import { joinChange } from './joined-changes.js';
import { type ChangePlan, compileChange } from './run-change.js';

const NOW: ClientValue = { kind: 'client', read: () => new Date(), runtimeType: 'Date', label: 'The time' };

interface Target {
  /** A selection of the row being changed. */
  readonly host: Selection;
  /** The rows are those that meet this condition on their own table, and whose key is among `keys`. */
  readonly where: SqlExpression;
  readonly keys?: SelectNode;
}

function targetRows(selection: Selection): Target {
  const { shape, translation } = selection;
  if (shape.kind !== 'entity')
    throw new QueryError(`Only a query of entities can change rows, and this one gives ${describeValue(shape)}.`);
  const { table } = shape.entity;
  // A `select` may give another row than the one that it reads, or none.
  const givesOwnRow =
    selection.from.kind === 'table' &&
    keyOf(shape).every(({ sql }) => sql.kind === 'column' && sql.table === table.name);
  const isPlain = givesOwnRow && !translation.hasAliases && selection.joins.length === 0 && !selection.isReshaped;
  // Its to-one relations are joined to one row of nothing, since an UPDATE has no joins that all engines take.
  const host = new Selection(translation, {
    kind: 'derived',
    query: { kind: 'select', columns: [{ expression: literal(1), alias: 'one' }] },
    alias: translation.alias(),
  });
  host.shape = entityAt(host, shape.entity, table.name, false);
  if (isPlain) return { host, where: selection.toNode([], false).where ?? TRUE };
  selection.settle();
  selection.shape = { kind: 'array', items: keyOf(selection.shape as EntityValue) };
  // MySQL reads the table that it changes only through a derived table that it cannot merge, as one with a limit.
  selection.limit ??= Number.MAX_SAFE_INTEGER;
  selection.nest();
  const keys = (selection.shape as { items: readonly Scalar[] }).items.map(key => ({ expression: key.sql }));
  return { host, where: TRUE, keys: selection.toNode(keys, false) };
}

/** `query` ends in a `change` step. */
export function planChange(context: QueryContext, query: QueryInput): ChangePlan {
  const { dialect } = context.executor;
  const target = targetRows(selectionFor(context, query));
  const { entity } = target.host.shape as EntityValue;
  const change =
    dialect.capabilities.changeSubqueries === 'locking'
      ? joinChange(changeOf(query, target), entity, target.keys)
      : byCondition(query, target);
  const key = entity.primaryKey.map(({ name }) => name);
  return compileChange(dialect, inAssignmentOrder(change, dialect), key);
}

/** The same change as one statement whose `where` alone chooses its rows. */
export function changeNode(context: QueryContext, query: QueryInput): ChangeNode {
  return inAssignmentOrder(byCondition(query, targetRows(selectionFor(context, query))), context.executor.dialect);
}

function byCondition(query: QueryInput, target: Target): ChangeNode {
  const change = changeOf(query, target);
  if (!target.keys) return change;
  const operands = keyOf(target.host.shape as EntityValue).map(key => key.sql);
  return { ...change, where: and({ kind: 'inQuery', operands, query: target.keys }, change.where ?? TRUE) };
}

function changeOf(query: QueryInput, { host, where }: Target): ChangeNode {
  const { change } = changeStep(query).operation;
  const row = host.shape as EntityValue;
  const { table } = row.entity;
  row.entity.checkWritable();
  if (change !== 'delete' && change !== 'forceDelete')
    return { kind: 'update', table, set: assignments(host, assignedBy(query, host)), where };
  const deletedAt = change === 'delete' ? row.entity.columnWithRole('deletedAt') : undefined;
  if (!deletedAt) return { kind: 'delete', table, where };
  // A row that is soft-deleted already keeps the time of that.
  const live = and(where, isNull(row.columns[deletedAt.index]!.sql));
  return { kind: 'update', table, set: assignments(host, new Map([[deletedAt, NOW]])), where: live };
}

export function changeStep({ state }: QueryInput): Step & { operation: { kind: 'change' } } {
  return state.last as Step & { operation: { kind: 'change' } };
}

/** What a `change` step gives for each name: values or amounts for the row of `host`, and SQL over `table`. */
export function patchValues(
  query: QueryInput,
  host: Selection,
  table: Selection,
): { values: ObjectValue; written: [string, SqlExpression][] } {
  const { operation, clauses } = changeStep(query);
  const [first, ...templates] = bindClauses(host.translation, query, clauses, query.filters ? 1 : 0);
  const values = asPatch(first!.value(host));
  return { values, written: templates.map((sql, index) => [operation.sqlFields[index]!, sql.condition(table).sql]) };
}

function asPatch(value: Value): ObjectValue {
  if (value.kind === 'object') return value;
  throw new QueryError(`An update is an object of new values, not ${describeValue(value)}.`);
}

/** The new values of a query that ends in a `change` step which sets fields. */
export function assignedBy(query: QueryInput, host: Selection): Map<Column, Value> {
  const { change } = changeStep(query).operation;
  const row = host.shape as EntityValue;
  const { values, written } = patchValues(query, host, selectEntity(host.translation, row.entity));
  const assigned = new Map<Column, Value>();
  for (const [column, value] of assignedValues(row, values, ''))
    assigned.set(column, change === 'set' ? value : shifted(row.columns[column.index]!, change, value));
  for (const [name, sql] of written) {
    const type = row.entity.column(name);
    assigned.set(type, { kind: 'scalar', sql, type });
  }
  if (assigned.size === 0) throw new QueryError(`The update of ${row.entity.name} sets no field.`);
  return assigned;
}

function assignments(host: Selection, values: Map<Column, Value>): Assignment[] {
  const row = host.shape as EntityValue;
  const { entity } = row;
  const [updatedAt, version] = [entity.columnWithRole('updatedAt'), entity.columnWithRole('version')];
  if (updatedAt && !values.has(updatedAt)) values.set(updatedAt, NOW);
  if (version && !values.has(version))
    values.set(version, shifted(row.columns[version.index]!, 'increment', constantValue(1)));
  return [...values].map(([column, value]) => ({
    column: column.name,
    value: stored(column, value, host),
    ...(value.kind !== 'client' && { type: column }),
  }));
}

function assignedValues(row: EntityValue, patch: Value, prefix: string): [Column, Value][] {
  return [...asPatch(patch).fields].flatMap(([name, value]): [Column, Value][] => {
    const path = prefix + name;
    const isEmbedded = row.entity.embedded.some(embedded => embedded.field === path);
    if (!isEmbedded) return [[row.entity.column(path), value]];
    if (value.kind !== 'client') return assignedValues(row, value, `${path}.`);
    return row.entity.columns.flatMap((column): [Column, Value][] => {
      return column.field?.startsWith(`${path}.`)
        ? [[column, embeddedField(value, column.field.slice(path.length + 1))]]
        : [];
    });
  });
}

/** One field of an embedded value that is replaced whole. */
function embeddedField(whole: ClientValue, path: string): ClientValue {
  if (isAbsent(whole)) return whole;
  if (whole.runtimeType !== 'object') throw new QueryError(`${whole.label} must be an object or null.`);
  const names = path.split('.');
  const partIn = (owner: unknown, name: string): unknown => {
    refuseInstruction(owner, whole.label);
    return valueAt(owner, [name]);
  };
  return { ...whole, read: input => names.reduce(partIn, whole.read(input)) ?? null };
}

export function shifted(current: Scalar, kind: ChangeKind, amount: Value): Scalar {
  if (familyOf(current.type) !== 'number' || current.type.codec)
    throw new QueryError(`${describeValue(current)} is not a number.`);
  if (amount.kind !== 'client') throw new ValidationError(`The amount to ${kind} by is a number, not a query.`);
  if (isAbsent(amount)) throw new QueryError(`The amount to ${kind} by is null.`);
  const isTextual = jsTypeOf(current.type) === 'string' && amount.runtimeType === 'integer';
  const given: ClientValue = isTextual ? { ...amount, read: input => String(amount.read(input)) } : amount;
  return combineNumbers(
    current,
    kind === 'increment' ? '+' : '-',
    bindAs(withinScale(given, current.type), current.type),
  );
}

/** Refuses an amount with more decimals than the field, which rounding the sum would silently drop. */
function withinScale(amount: ClientValue, type: FieldType): ClientValue {
  if (type.type !== 'decimal' || type.precision === undefined) return amount;
  const check = createEncoder({ ...type, precision: WIDEST_DECIMAL.precision });
  const read: ClientValue['read'] = input => {
    const value = amount.read(input);
    check(value);
    return value;
  };
  return { ...amount, read };
}

/** The SQL that stores the value in the column, with the checks that a write through a repository has. */
function stored(column: Column, value: Value, host: Selection): SqlExpression {
  if (value.kind === 'client') {
    const isNull = isAbsent(value);
    return {
      kind: 'parameter',
      read: input => column.encode(isNull ? null : value.read(input)),
      type: column,
      besideColumn: true,
    };
  }
  const sql = computedFor(column, value);
  return host.joins.length > 0 && usesJoins(sql, host)
    ? { kind: 'subquery', query: host.toNode([{ expression: sql }], false) }
    : sql;
}

/** A value that the database works out, made to fit the column. */
export function computedFor(column: FieldType, value: Value): SqlExpression {
  const odd = value.kind === 'json' ? value.families?.find(family => family !== familyOf(column)) : undefined;
  if (odd && column.type !== 'json')
    throw new QueryError(`${column.label} cannot be set to a value that may be ${odd}.`);
  const given = value.kind === 'json' ? readJson(value, familyOf(column)) : toScalar(value);
  const computed = familyOf(column) === 'number' && jsTypeOf(column) === 'number' ? takenAsNumber(given) : given;
  if (familyOf(computed.type) !== familyOf(column) || !isSameCodec(computed.type, column)) {
    const isDecimalText = column.type === 'decimal' && familyOf(computed.type) === 'text' && !computed.untyped;
    const advice = isDecimalText ? ' Give the number itself, without String(…).' : '';
    throw new QueryError(`${column.label} cannot be set to ${describeValue(computed)}.${advice}`);
  }
  if (familyOf(column) === 'instant') {
    if (!column.storedAs) return toInstant(computed).sql;
    return isSameForm(column, computed.type)
      ? computed.sql
      : fitted(column, { ...computed, sql: inStoredForm(computed, column) });
  }
  if (isIntegerType(column) && !isWhole(computed.type)) {
    throw new QueryError(`${column.label} holds whole numbers. Round the value with Math.round, floor or ceil.`);
  }
  const isRounded = isIntegerType(column) && !isIntegerType(computed.type);
  return fitted(column, isRounded ? { ...computed, sql: call('toInteger', computed.sql) } : computed);
}

function fitted(column: FieldType, { sql }: Scalar): SqlExpression {
  if (column.array) return sql;
  if (column.type === 'decimal')
    return call('fitDecimal', sql, literal(column.precision ?? null), literal(column.scale ?? null));
  if (isTextType(column) && column.length !== undefined) return call('fitText', sql, literal(column.length));
  if (!isIntegerType(column)) return sql;
  const bits = column.type === 'smallint' ? 16 : column.type === 'integer' ? 32 : 64;
  if (column.unsigned) return call('fitUnsigned', sql, literal(2 ** bits));
  return bits === 64 ? sql : call('fitInteger', sql, literal(bits));
}

function usesJoins(sql: SqlExpression, host: Selection): boolean {
  const aliases = new Set(host.joins.map(join => join.source.alias));
  return someNode(sql, node => node.kind === 'column' && aliases.has(node.table));
}

/** Where an assignment sees the ones before it, each column is read before it is set. */
export function inAssignmentOrder(change: ChangeNode, dialect: Dialect): ChangeNode {
  if (change.kind === 'delete' || dialect.capabilities.simultaneousAssignment) return change;
  const { set, table } = change;
  const names = (node: SqlExpression, column: string): boolean =>
    node.kind === 'column' ? node.table === table.name && node.name === column : hasWord(node, column);
  const reads = (reader: Assignment, written: Assignment): boolean =>
    reader !== written && someNode(reader.value, node => names(node, written.column));
  const waiting = new Set(set);
  const ordered: Assignment[] = [];
  while (waiting.size > 0) {
    const next = [...waiting].find(candidate => ![...waiting].some(other => reads(other, candidate)));
    if (!next)
      throw new UnsupportedError(
        dialect.name,
        'an update whose columns are set from each other',
        'Read the rows, and save them.',
      );
    waiting.delete(next);
    ordered.push(next);
  }
  return { ...change, set: ordered };
}
