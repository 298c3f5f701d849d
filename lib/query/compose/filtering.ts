import { QueryError, ValidationError } from '../../errors/index.js';
import type { BoundValue } from '../../model/values/field-type.js';
import { and, or, TRUE } from '../../sql/build.js';
import type { Input, SqlExpression } from '../../sql/tree.js';
import { keyOf } from '../translate/rows/entities.js';
import type { Selection } from '../translate/rows/selection.js';
import { sqlCompare } from '../translate/scalars/comparison.js';
import { bindAs } from '../translate/scalars/scalars.js';
import type { ClientValue, EntityValue } from '../translate/value.js';
import type { BoundClause } from './bound-clause.js';

export function where(selection: Selection, clause: BoundClause, isAlternative: boolean): void {
  const { shape } = selection;
  if (shape.kind === 'raw') throw new QueryError('where cannot follow selectRaw. Filter before it, or use having.');
  const isOnGroups = shape.kind === 'group' && !selection.isPaged;
  if (selection.isReshaped && !isOnGroups) {
    if (isAlternative)
      throw new QueryError('orWhere cannot follow take, skip, distinct or a grouped select. Move it before them.');
    selection.nest();
  }
  const { sql } = clause.condition(selection);
  const target = isOnGroups ? 'having' : 'where';
  const before = selection[target];
  if (isAlternative && before === undefined && selection.isFiltered) {
    throw new QueryError(
      'orWhere cannot reach the conditions before it past the step between them. Move it next to them.',
    );
  }
  selection.isFiltered = true;
  selection[target] = before === undefined ? sql : isAlternative ? or(before, sql) : and(before, sql);
}

export function having(selection: Selection, clause: BoundClause): void {
  if (!selection.groupBy || selection.isPaged || selection.distinct) {
    throw new QueryError('having goes after groupBy, and before take, skip and distinct. Elsewhere, use where.');
  }
  selection.isFiltered = true;
  selection.having = and(selection.having ?? TRUE, clause.condition(selection).sql);
}

export function whereKey(selection: Selection, { slots }: BoundClause): void {
  const tests = keyOf(selection.shape as EntityValue).map((key, index) => {
    const slot = slots[index]!;
    if (slot.kind !== 'client') throw new ValidationError(`${key.type.label} needs a value, not a query.`);
    return sqlCompare(key, '=', bindAs(slot, key.type, true)).sql;
  });
  selection.restriction = and(selection.restriction, ...tests);
}

export function whereKeys(selection: Selection, { slots }: BoundClause): void {
  const row = selection.shape as EntityValue;
  const { primaryKey } = row.entity;
  const encode = (key: readonly unknown[]): BoundValue => {
    const parts = primaryKey.map((column, index) => column.encodeOperand(key[index]));
    return parts.length === 1 ? parts[0]! : parts;
  };
  const read = (input: Input): BoundValue[] => ((slots[0] as ClientValue).read(input) as unknown[][]).map(encode);
  const test: SqlExpression = { kind: 'inList', operands: keyOf(row).map(key => key.sql), types: primaryKey, read };
  selection.restriction = and(selection.restriction, test);
}
