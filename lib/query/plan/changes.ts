// Plans for `executeUpdate` and `executeDelete`.
import { QueryError, UnsupportedError, ValidationError } from '../../errors/index.js';
import { isIntegerType, isTextType, jsTypeOf } from '../../model/column-type.js';
import { isSameCodec } from '../../model/declared-type.js';
import type { Column } from '../../model/model.js';
import { valueAt } from '../../model/value-at.js';
import { WIDEST_DECIMAL } from '../../model/values/decimal.js';
import { createEncoder } from '../../model/values/encode.js';
import type { FieldType } from '../../model/values/field-type.js';
import { and, call, isNull, literal, TRUE } from '../../sql/build.js';
import type { CompiledStatement } from '../../sql/statement.js';
import type { Assignment, DeleteNode, SqlExpression, UpdateNode } from '../../sql/tree.js';
import type { BoundClause } from '../compose/bound-clause.js';
import { bindClause } from '../compose/compose.js';
import type { QueryContext } from '../context.js';
import type { QueryInput } from '../input.js';
import type { ChangeKind, Step } from '../steps.js';
import { entityAt, keyOf } from '../translate/entities.js';
import { readJson } from '../translate/json.js';
import { combineNumbers, takenAsNumber } from '../translate/numbers.js';
import { bindAs, isAbsent, knownConstant, toScalar } from '../translate/scalars.js';
import { Selection } from '../translate/selection.js';
import { familyOf, isWhole } from '../translate/types.js';
import { describeValue, type EntityValue, type Known, type Scalar, type Value } from '../translate/values.js';
import { selectionFor } from './cache.js';

const NOW: Known = { kind: 'known', read: () => new Date(), shape: 'Date', label: 'The time' };

/** The rows of the selection, as a condition on their own table. `host` is a selection of the row being changed. */
function targetRows(selection: Selection): { host: Selection; where: SqlExpression } {
  const { shape, translation } = selection;
  if (shape.kind !== 'entity')
    throw new QueryError(`Only a query of entities can change rows, and this one gives ${describeValue(shape)}.`);
  const { table } = shape.entity;
  // A `select` may give another row than the one that it reads, or none.
  const givesOwnRow =
    selection.from.kind === 'table' &&
    keyOf(shape).every(({ sql }) => sql.kind === 'column' && sql.table === table.name);
  const isPlain = givesOwnRow && !translation.hasAliases && selection.joins.length === 0 && !selection.isReshaped;
  const { where = TRUE } = selection.toNode([], false);
  // Its to-one relations are joined to one row of nothing, since an UPDATE has no joins that all engines take.
  const host = new Selection(translation, {
    kind: 'derived',
    query: { kind: 'select', columns: [{ expression: literal(1), alias: 'one' }] },
    alias: translation.alias(),
  });
  const row = entityAt(host, shape.entity, table.name, false);
  host.shape = row;
  if (isPlain) return { host, where };
  selection.settle();
  selection.shape = { kind: 'array', items: keyOf(selection.shape as EntityValue) };
  selection.lock = undefined;
  // MySQL reads the table that it changes only through a derived table that it cannot merge, as one with a limit.
  selection.limit ??= Number.MAX_SAFE_INTEGER;
  selection.nest();
  const keys = (selection.shape as { items: readonly Scalar[] }).items.map(key => ({ expression: key.sql }));
  const operands = keyOf(row).map(key => key.sql);
  const isChosen: SqlExpression = { kind: 'inQuery', operands, query: selection.toNode(keys, false) };
  // After waiting for a row's lock an engine tests the row again, but keeps what the subquery found before.
  return { host, where: and(isChosen, ...(givesOwnRow ? testsOfOwnColumns(where, table.name) : [])) };
}

/** The parts of a condition that read nothing but this table's row. SQL text might read anything. */
function testsOfOwnColumns(where: SqlExpression, table: string): SqlExpression[] {
  const readsMore = (node: SqlExpression): boolean =>
    node.kind === 'column' ? node.table !== table : node.kind === 'text' || 'query' in node;
  const tests = where.kind === 'logical' && where.operator === 'AND' ? where.operands : [where];
  return tests.filter(test => !someNode(test, readsMore));
}

/** `query` ends in a `change` step. */
export function planChange(context: QueryContext, query: QueryInput): CompiledStatement {
  return context.executor.dialect.renderer().compile(changeNode(context, query));
}

export function changeNode(context: QueryContext, query: QueryInput): UpdateNode | DeleteNode {
  const selection = selectionFor(context, query);
  const { operation } = query.state.last as Step & { operation: { kind: 'change' } };
  const { host, where } = targetRows(selection);
  const row = host.shape as EntityValue;
  row.entity.checkWritable();
  const { table } = row.entity;
  if (operation.change !== 'delete' && operation.change !== 'forceDelete') {
    return { kind: 'update', table, set: assignments(host, assignedBy(query, host)), where };
  }
  const deletedAt = operation.change === 'delete' ? row.entity.columnWithRole('deletedAt') : undefined;
  if (!deletedAt) return { kind: 'delete', table, where };
  // A row that is soft-deleted already keeps the time of that.
  const live = and(where, isNull(row.columns[deletedAt.index]!.sql));
  return { kind: 'update', table, set: assignments(host, new Map([[deletedAt, NOW]])), where: live };
}

/** The new values of a query that ends in a `change` step which sets fields. */
export function assignedBy(query: QueryInput, host: Selection): Map<Column, Value> {
  const { operation, clauses } = query.state.last as Step & { operation: { kind: 'change' } };
  return newValues(host, operation.change, bindClause(host.translation, query, clauses[0]!, query.filters ? 1 : 0));
}

/** `clause` gives an object of the new values, or of the amounts to add or take away. */
function newValues(host: Selection, kind: ChangeKind, clause: BoundClause): Map<Column, Value> {
  const row = host.shape as EntityValue;
  const given = assignedValues(row, clause.value(host), '');
  if (given.length === 0) throw new QueryError(`The update of ${row.entity.name} sets no field.`);
  return new Map(
    given.map(([column, value]) => [column, kind === 'set' ? value : shifted(row.columns[column.index]!, kind, value)]),
  );
}

function assignments(host: Selection, values: Map<Column, Value>): Assignment[] {
  const row = host.shape as EntityValue;
  const { entity } = row;
  const [stamp, version] = [entity.columnWithRole('updatedAt'), entity.columnWithRole('version')];
  if (stamp && !values.has(stamp)) values.set(stamp, NOW);
  if (version && !values.has(version))
    values.set(version, shifted(row.columns[version.index]!, 'increment', knownConstant(1)));
  const set = [...values].map(([column, value]): Assignment => ({
    column: column.name,
    value: stored(column, value, host),
  }));
  const { dialect } = host.translation;
  return dialect.capabilities.simultaneousAssignment ? set : readersFirst(set, entity.table.name, dialect.name);
}

function assignedValues(row: EntityValue, patch: Value, prefix: string): [Column, Value][] {
  if (patch.kind !== 'object')
    throw new QueryError(`An update is an object of new values, not ${describeValue(patch)}.`);
  return [...patch.fields].flatMap(([name, value]): [Column, Value][] => {
    const path = prefix + name;
    const isEmbedded = row.entity.embedded.some(embedded => embedded.field === path);
    if (!isEmbedded) return [[row.entity.column(path), value]];
    if (value.kind !== 'known') return assignedValues(row, value, `${path}.`);
    return row.entity.columns.flatMap((column): [Column, Value][] => {
      return column.field?.startsWith(`${path}.`) ? [[column, partOf(value, column.field.slice(path.length + 1))]] : [];
    });
  });
}

/** One field of an embedded value that is replaced whole. */
function partOf(whole: Known, path: string): Known {
  if (isAbsent(whole)) return whole;
  if (whole.shape !== 'object') throw new QueryError(`${whole.label} must be an object or null.`);
  const names = path.split('.');
  return { ...whole, read: input => valueAt(whole.read(input), names) ?? null };
}

export function shifted(current: Scalar, kind: ChangeKind, amount: Value): Scalar {
  if (familyOf(current.type) !== 'number' || current.type.codec)
    throw new QueryError(`${describeValue(current)} is not a number.`);
  if (amount.kind !== 'known') throw new ValidationError(`The amount to ${kind} by is a number, not a query.`);
  if (isAbsent(amount)) throw new QueryError(`The amount to ${kind} by is null.`);
  const isTextual = jsTypeOf(current.type) === 'string' && amount.shape === 'integer';
  const given: Known = isTextual ? { ...amount, read: input => String(amount.read(input)) } : amount;
  return combineNumbers(
    current,
    kind === 'increment' ? '+' : '-',
    bindAs(withinScale(given, current.type), current.type),
  );
}

/** The sum is rounded to the field's scale, which would drop a smaller amount without a word. */
function withinScale(amount: Known, type: FieldType): Known {
  if (type.type !== 'decimal' || type.precision === undefined) return amount;
  const check = createEncoder({ ...type, precision: WIDEST_DECIMAL.precision });
  const read: Known['read'] = input => {
    const value = amount.read(input);
    check(value);
    return value;
  };
  return { ...amount, read };
}

/** The SQL that stores the value in the column, with the checks that a write through a repository has. */
function stored(column: Column, value: Value, host: Selection): SqlExpression {
  if (value.kind === 'known') {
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
  if (column.type !== 'integer' && column.type !== 'smallint') return sql;
  return call('fitInteger', sql, literal(column.type === 'integer' ? 32 : 16));
}

function usesJoins(sql: SqlExpression, host: Selection): boolean {
  const aliases = new Set(host.joins.map(join => join.source.alias));
  return someNode(sql, node => node.kind === 'column' && aliases.has(node.table));
}

function someNode(node: object, test: (node: SqlExpression) => boolean): boolean {
  if (test(node as SqlExpression)) return true;
  return Object.entries(node).some(([name, child]: [string, unknown]) => {
    return !name.startsWith('type') && typeof child === 'object' && child !== null && someNode(child, test);
  });
}

/** For engines where an assignment sees the ones before it: each column is read before it is set. */
export function readersFirst(set: readonly Assignment[], table: string, engine: string): Assignment[] {
  const reads = (reader: Assignment, written: Assignment): boolean =>
    reader !== written &&
    someNode(reader.value, node => node.kind === 'column' && node.table === table && node.name === written.column);
  const waiting = new Set(set);
  const ordered: Assignment[] = [];
  while (waiting.size > 0) {
    const next = [...waiting].find(candidate => ![...waiting].some(other => reads(other, candidate)));
    if (!next)
      throw new UnsupportedError(
        engine,
        'an update whose columns are set from each other',
        'Read the rows, and save them.',
      );
    waiting.delete(next);
    ordered.push(next);
  }
  return ordered;
}
