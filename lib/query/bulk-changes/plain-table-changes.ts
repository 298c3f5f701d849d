// Plans for `executeUpdate` and `executeDelete` on a table that has no entity.
import { QueryError, quoteName, ValidationError } from '../../errors/index.js';
import type { Assignment, SqlExpression } from '../../sql/tree.js';
import type { QueryContext } from '../context.js';
import type { QueryInput } from '../input.js';
import { selectionFor } from '../plan/planner.js';
import { stepsOf } from '../query-steps.js';
import { member } from '../translate/member-access.js';
import { isAbsent, toScalar } from '../translate/scalars/scalars.js';
import type { ClientValue, Scalar, Value } from '../translate/value.js';
import { changeStep, computedFor, inAssignmentOrder, patchValues, shifted } from './entity-changes.js';
import { type ChangePlan, compileChange } from './run-change.js';

const ALLOWED_STEPS = ['where', 'orWhere', 'orderBy', 'thenBy', 'ignoreFilters', 'change'];

/** `query` ends in a `change` step. */
export function planTableChange(context: QueryContext, query: QueryInput): ChangePlan {
  const plain = query.state.table!;
  const { table, name } = plain;
  if (stepsOf(query.state).some(step => !ALLOWED_STEPS.includes(step.operation.kind))) {
    throw new QueryError(
      `The rows of ${name} to change are chosen by where alone. For other steps, read their keys first.`,
    );
  }
  const selection = selectionFor(context, query);
  const { translation, shape } = selection;
  const { dialect } = translation;
  const { where } = selection.toNode([], false);
  const { change } = changeStep(query).operation;
  if (change === 'delete' || change === 'forceDelete')
    return compileChange(dialect, { kind: 'delete', table, where }, plain.primaryKey);

  const { values, written } = patchValues(query, selection, selection);

  function newValue(column: string, value: Value): SqlExpression {
    const type = plain.typeOf(column);
    if (change !== 'set') {
      const current = member(shape, column, dialect) as Scalar;
      if (type) return computedFor(type, shifted(current, change, value));
      const amount = value as ClientValue;
      if (!['integer', 'fraction', 'bigint'].includes(amount.runtimeType))
        throw new ValidationError(`The amount to ${change} ${quoteName(column)} by must be a number.`);
      const operator = change === 'increment' ? '+' : '-';
      return { kind: 'binary', operator, left: current.sql, right: toScalar(amount).sql };
    }
    if (value.kind === 'client') return plain.parameter(column, isAbsent(value) ? () => null : value.read);
    return type ? computedFor(type, value) : toScalar(value).sql;
  }

  const set = [...values.fields].map(([column, value]): Assignment => ({ column, value: newValue(column, value) }));
  for (const [column, sql] of written) {
    const type = plain.typeOf(column);
    set.push({ column, value: type ? computedFor(type, { kind: 'scalar', sql, type }) : sql });
  }
  if (set.length === 0) throw new QueryError(`The update of ${name} sets no column.`);
  return compileChange(dialect, inAssignmentOrder({ kind: 'update', table, set, where }, dialect), plain.primaryKey);
}
