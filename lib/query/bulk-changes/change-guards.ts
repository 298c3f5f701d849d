// Keeps `executeUpdate` and `executeDelete` inside the filters: they may not move rows out of one, point them at a
// hidden row, or change one by a foreign key's action.
import type { Executor } from '../../connection/executor.js';
import { ForeignKeyViolationError, QueryError, quoteName } from '../../errors/index.js';
import { rulesOf } from '../../model/filters/filter-rules.js';
import { leavesFilter } from '../../model/filters/filters.js';
import type { EntityKey } from '../../model/metadata/foreign-keys.js';
import type { Column } from '../../model/metadata/model.js';
import type { BoundValue } from '../../model/values/field-type.js';
import { and, compare } from '../../sql/build.js';
import type { Input } from '../../sql/tree.js';
import type { QueryContext } from '../context.js';
import type { QueryInput } from '../input.js';
import { selectionFor } from '../plan/planner.js';
import type { Limits } from '../plan/run.js';
import { mapKey } from '../row-keys.js';
import { type ActiveFilter, filterValueIn } from '../translate/filters/active-filters.js';
import { selectEntity } from '../translate/rows/entity-sources.js';
import type { Selection } from '../translate/rows/selection.js';
import { isAbsent } from '../translate/scalars/scalars.js';
import type { Translation } from '../translate/translation.js';
import type { EntityValue, Value } from '../translate/value.js';
import { eventOf, mayReachHidden, runGuarded } from './cascade-guard.js';
import { assignedBy, changeNode, planChange } from './entity-changes.js';
import type { ChangePlan } from './run-change.js';

type Guard = (executor: Executor, input: Input, limits: Limits | undefined) => Promise<void> | void;
type Read = (input: Input) => BoundValue;

/** One error for a hidden parent and a missing one, so that it does not reveal which rows exist. */
export function noRowToPointAt({ child, parent, columns, label }: EntityKey): ForeignKeyViolationError {
  const message = `${label} cannot be set: no ${parent.name} has the given key. Insert that row first.`;
  return new ForeignKeyViolationError(message, { table: child.table.name, columns: columns.map(({ name }) => name) });
}

/** Plans `executeUpdate` or `executeDelete` on a filtered root, with the checks that its filters need. */
export function planFilteredChange(context: QueryContext, query: QueryInput): ChangePlan {
  const node = changeNode(context, query);
  const selection = selectionFor(context, query);
  const { filters } = selection.translation;
  const { entity } = selection.shape as EntityValue;
  const guards = query.state.last!.clauses.length > 0 ? planGuards(selection, query) : [];
  const set = node.kind === 'update' ? entity.columnsNamed(node.set.map(({ column }) => column)) : undefined;
  const event = eventOf(filters, entity, set);
  const send: ChangePlan = mayReachHidden(filters, event)
    ? async (executor, input, limits) =>
        (await runGuarded({ executor, filters, input, limits }, event, node)).affectedRows
    : planChange(context, query);
  return async (executor, input, limits) => {
    for (const guard of guards) await guard(executor, input, limits);
    return send(executor, input, limits);
  };
}

function planGuards(selection: Selection, query: QueryInput): Guard[] {
  const { translation, shape } = selection;
  const { entity } = shape as EntityValue;
  const values = assignedBy(query, selection);
  const own = translation.filters.filter(filter => filter.entity === entity);
  const keys = rulesOf(translation.filters)
    .guardedKeys(entity)
    .filter(key => key.columns.some(column => values.has(column)));
  return [
    ...own.flatMap(filter => (values.has(filter.column) ? staysInside(filter, values.get(filter.column)!) : [])),
    ...keys.flatMap(key => pointsInside(translation, key, values) ?? []),
  ];
}

function reader(column: Column, value: Value, { name }: ActiveFilter): Read {
  if (value.kind === 'client') return isAbsent(value) ? () => null : input => column.encode(value.read(input));
  throw new QueryError(
    `${column.label} cannot be worked out in the database under the filter ${quoteName(name)}, which must check it. ` +
      'Set it to a value, or use ignoreFilters().',
  );
}

function staysInside(filter: ActiveFilter, value: Value): Guard {
  const read = reader(filter.column, value, filter);
  return (_, input) => {
    if (mapKey(read(input)) !== mapKey(filterValueIn(input, filter))) throw leavesFilter(filter);
  };
}

function pointsInside(translation: Translation, key: EntityKey, values: ReadonlyMap<Column, Value>): Guard | undefined {
  const assigned = key.columns.map(column => values.get(column));
  if (assigned.some(value => value?.kind === 'client' && isAbsent(value))) return undefined;
  const rules = rulesOf(translation.filters);
  const ofParent = rules.over(key.parent)!;
  const reads = key.columns.map((column, position): Read => {
    const [value, fixed] = [assigned[position], rules.of(key.child).tests.find(test => test.column === column)];
    if (value) return reader(column, value, ofParent);
    if (fixed) return input => filterValueIn(input, fixed.condition);
    throw new QueryError(
      `Under the filter ${quoteName(ofParent.name)}, ${key.label} is set whole. Set ${column.label} too.`,
    );
  });
  const parents = selectEntity(translation, key.parent, { trashed: 'with' });
  const { columns } = parents.shape as EntityValue;
  const tests = key.referenced.map((type, position) =>
    compare(
      columns[type.index]!.sql,
      '=',
      { kind: 'parameter', type, besideColumn: true, read: reads[position]! },
      type,
    ),
  );
  parents.where = and(...tests);
  const statement = translation.dialect.renderer().compile(parents.toNode([], false));
  return async (executor, input, limits) => {
    if (reads.some(read => read(input) === null)) return;
    // The result cache is skipped, since the parent may have left the filter since it was cached.
    const { rows } = await executor.run(statement(input), { values: 'wire', ...limits, remember: undefined });
    if (rows.length === 0 && !executor.isPretending) throw noRowToPointAt(key);
  };
}
