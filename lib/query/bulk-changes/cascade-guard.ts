// Refuses a filtered root's write whose ON DELETE or ON UPDATE actions would change a hidden row. Rows are locked
// before their children are read, so until the transaction ends nothing new can come to point at them.
import type { Executor } from '../../connection/executor.js';
import type { DriverResult, RunOptions } from '../../dialect/driver.js';
import { ForeignKeyViolationError, quoteName } from '../../errors/index.js';
import { type FilterRules, rulesOf } from '../../model/filters/filter-rules.js';
import type { FilterCondition } from '../../model/filters/filters.js';
import type { RelationAction, Row, TableName } from '../../model/metadata/entity-definition.js';
import type { EntityKey, JunctionKey, KeyTarget } from '../../model/metadata/foreign-keys.js';
import type { Column, EntityModel } from '../../model/metadata/model.js';
import type { BoundValue } from '../../model/values/field-type.js';
import { and, column, FALSE } from '../../sql/build.js';
import type { DeleteNode, Input, SelectedColumn, SelectNode, SqlExpression, UpdateNode } from '../../sql/tree.js';
import type { Limits } from '../plan/run.js';
import { mapKey } from '../row-keys.js';
import type { ActiveFilter } from '../translate/filters/active-filters.js';
import { FilterTests, namesAt, oneIf, pointsAt, rowAt } from '../translate/filters/visibility.js';

/** What happens to some rows of an entity. */
export interface RowEvent {
  readonly entity: EntityModel;
  /** The columns that get new values. Without them the rows are deleted. */
  readonly changed?: readonly Column[] | undefined;
}

/** The filters that a write runs under, with an input in which they find their values. */
export interface GuardedRun {
  readonly executor: Executor;
  readonly filters: readonly ActiveFilter[];
  readonly input: Input;
  readonly limits?: Limits | undefined;
}

/** What an event does, by one foreign key, to the rows that point at its own. */
interface Effect {
  readonly key: EntityKey;
  readonly event: RowEvent;
  /** The action would move even a visible row out of the filters. */
  readonly movesOut: boolean;
}

const [PARENT, CHILD] = ['tenon_parent', 'tenon_child'];

function actionOn(key: KeyTarget, { changed }: RowEvent): RelationAction | undefined {
  if (changed && !key.referenced.some(column => changed.includes(column))) return undefined;
  const action = changed ? key.onUpdate : key.onDelete;
  return action === 'restrict' || action === 'noAction' ? undefined : action;
}

function effectsOf(rules: FilterRules, cause: RowEvent): Effect[] {
  return rules.graph.to(cause.entity).flatMap((key): Effect[] => {
    const action = actionOn(key, cause);
    if (!action || key.child.definition.isView) return [];
    const { child: entity, columns, referenced } = key;
    if (action === 'cascade' && !cause.changed) return [{ key, event: { entity }, movesOut: false }];
    const changed = columns.filter(
      (_, position) => action !== 'cascade' || cause.changed!.includes(referenced[position]!),
    );
    const setsFiltered = rules.of(entity).tests.some(test => changed.includes(test.column));
    // A default may be the key of a hidden row, and so may a changed column that another foreign key shares.
    const isRepointed = (other: EntityKey): boolean =>
      other === key
        ? action === 'setDefault' && columns.some(column => column.hasDefault)
        : action !== 'setNull' && other.columns.some(column => changed.includes(column));
    return [{ key, event: { entity, changed }, movesOut: setsFiltered || rules.guardedKeys(entity).some(isRepointed) }];
  });
}

/** The junctions whose links the event changes, where the other end may be hidden. */
function junctionsOf(rules: FilterRules, event: RowEvent): (readonly [near: JunctionKey, far: JunctionKey])[] {
  return rules.graph.junctions
    .flatMap(([a, b]) => [[a, b] as const, [b, a] as const])
    .filter(([near, far]) => near.parent === event.entity && actionOn(near, event) && rules.over(far.parent));
}

/** Whether a row that points at a visible one by this key can be hidden all the same. */
function mayBeHidden(rules: FilterRules, key: EntityKey): boolean {
  const { tests, parents, loops } = rules.of(key.child);
  const ofParent = rules.of(key.parent).tests;
  const isImplied = ({ column, condition }: (typeof tests)[number]): boolean =>
    ofParent.some(
      test =>
        test.column === key.referenced[key.columns.indexOf(column)] && test.condition.position === condition.position,
    );
  return [...parents, ...loops].some(other => other !== key) || !tests.every(isImplied);
}

function eventName({ entity, changed }: RowEvent): string {
  return `${entity.name} ${changed?.map(column => column.index).join() ?? 'deleted'}`;
}

/** Whether the model lets the event's actions reach a hidden row. Where it does not, a write needs no guard. */
export function mayReachHidden(filters: readonly FilterCondition[], start: RowEvent): boolean {
  const rules = rulesOf(filters);
  const events = new Map([[eventName(start), start]]);
  for (const event of events.values()) {
    if (junctionsOf(rules, event).length > 0) return true;
    for (const effect of effectsOf(rules, event)) {
      if (effect.movesOut || mayBeHidden(rules, effect.key)) return true;
      events.set(eventName(effect.event), effect.event);
    }
  }
  return false;
}

/** What a statement does to the entity's rows. A filtered column can only be set to the value that it has. */
export function eventOf(filters: readonly FilterCondition[], entity: EntityModel, set?: readonly Column[]): RowEvent {
  const { tests } = rulesOf(filters).of(entity);
  return { entity, changed: set?.filter(column => !tests.some(test => test.column === column)) };
}

/** Locks last only as long as a transaction. A refusal comes before any write, so it needs no savepoint. */
export function holdingLocks<T>(executor: Executor, work: (executor: Executor) => Promise<T>): Promise<T> {
  return executor.inTransaction ? work(executor) : executor.atomic(work);
}

/** Runs a statement that chooses its rows by any condition, on those that were locked and found safe. */
export function runGuarded(run: GuardedRun, event: RowEvent, node: UpdateNode | DeleteNode): Promise<DriverResult> {
  const { entity } = event;
  const { name } = entity.table;
  if (run.executor.isPretending) return send(run, node);
  return holdingLocks(run.executor, async executor => {
    const locked = { ...run, executor };
    const from = { kind: 'table', table: entity.table } as const;
    const columns = keyColumns(entity, name);
    const { rows } = await send(locked, { kind: 'select', columns, from, where: node.where, lock: { of: name } });
    await guardCascades(locked, event, rows);
    const where = and(hasKeyIn(entity, name, keysIn(entity, rows)), ...(node.where ? [node.where] : []));
    return send(locked, { ...node, where });
  });
}

/** `rows` start with their primary key. They are visible, and this transaction has locked them. */
export async function guardCascades(run: GuardedRun, start: RowEvent, rows: readonly Row[]): Promise<void> {
  const rules = rulesOf(run.filters);
  const seen = new Map<string, Set<unknown>>();
  const waiting: { event: RowEvent; keys: BoundValue[] }[] = [];
  const reach = (event: RowEvent, reached: readonly Row[]): void => {
    const met = seen.get(eventName(event)) ?? new Set();
    seen.set(eventName(event), met);
    const keys = keysIn(event.entity, reached).filter(key => !met.has(mapKey(key)) && met.add(mapKey(key)));
    if (keys.length > 0) waiting.push({ event, keys });
  };
  reach(start, rows);
  const { type: engine } = run.executor.dialect;
  const exists = ({ definition }: EntityModel): boolean => (definition.dbType ?? engine) === engine;
  for (const { event, keys } of waiting) {
    const tests = new FilterTests(run.filters, { sharesLock: true });
    for (const [near, far] of junctionsOf(rules, event)) {
      if (!exists(far.parent)) continue;
      const isSafe = tests.target(far, namesAt(CHILD, far.names));
      const links = await lockChildren(run, near, near.table, near.names, keys, [], isSafe);
      if (!links) throw refusal(start, near, near.table, rules.over(far.parent)!);
    }
    for (const { key, event: next, movesOut } of effectsOf(rules, event)) {
      const goesOn = mayReachHidden(run.filters, next);
      if (!exists(key.child) || !(goesOn || movesOut || mayBeHidden(rules, key))) continue;
      const { child } = key;
      const isSafe = movesOut ? FALSE : tests.row(child, rowAt(CHILD));
      const names = key.columns.map(({ name }) => name);
      const columns = goesOn ? keyColumns(child, CHILD) : [];
      const children = await lockChildren(run, key, child.table, names, keys, columns, isSafe);
      if (!children) throw refusal(start, key, child.table, rules.over(child) ?? run.filters[0]!);
      if (goesOn) reach(next, children);
    }
  }
}

/** The rows of a table that point at the parents with these keys, or undefined if one of them is not safe to change. */
async function lockChildren(
  run: GuardedRun,
  key: KeyTarget,
  table: TableName,
  names: readonly string[],
  parentKeys: readonly BoundValue[],
  columns: readonly SelectedColumn[],
  isSafe: SqlExpression,
): Promise<Row[] | undefined> {
  const on = pointsAt(key, rowAt(PARENT), namesAt(CHILD, names));
  const { rows } = await send(run, {
    kind: 'select',
    columns: [...columns, { expression: oneIf(isSafe) }],
    from: { kind: 'table', table: key.parent.table, alias: PARENT },
    joins: [{ type: 'INNER', source: { kind: 'table', table, alias: CHILD }, on }],
    where: hasKeyIn(key.parent, PARENT, parentKeys),
    lock: { of: CHILD },
  });
  return rows.every(row => Number(row.at(-1)) === 1) ? rows : undefined;
}

async function send(run: GuardedRun, node: SelectNode | UpdateNode | DeleteNode): Promise<DriverResult> {
  const { executor, input, limits } = run;
  const options: RunOptions = { values: 'wireExact', ...limits, remember: undefined };
  return executor.run(executor.dialect.renderer().compile(node)(input), options);
}

function keyColumns({ primaryKey }: EntityModel, alias: string): SelectedColumn[] {
  return primaryKey.map(type => ({ expression: column(type.name, alias), type }));
}

function hasKeyIn({ primaryKey }: EntityModel, alias: string, keys: readonly BoundValue[]): SqlExpression {
  return { kind: 'inList', operands: primaryKey.map(rowAt(alias)), types: primaryKey, read: () => keys };
}

function keysIn({ primaryKey }: EntityModel, rows: readonly Row[]): BoundValue[] {
  // A Date would lose a timestamp's microseconds, and the key would then miss its row's children.
  const bound = (type: Column, wire: unknown): BoundValue =>
    type.type === 'timestamp' && !(wire instanceof Date) ? String(wire) : type.encodeOperand(type.decode(wire));
  return rows.map(row => {
    const key = primaryKey.map((type, position) => bound(type, row[position]));
    return key.length === 1 ? key[0]! : key;
  });
}

function refusal(
  { entity, changed }: RowEvent,
  { label }: KeyTarget,
  table: TableName,
  { name }: FilterCondition,
): ForeignKeyViolationError {
  return new ForeignKeyViolationError(
    `${entity.name} cannot be ${changed ? 'given a new key' : 'deleted'} under a filter: by ${label} the database would ` +
      `change rows that the filter ${quoteName(name)} hides, or move rows out of it. Where that is meant, write through the root.`,
    { table: table.name },
  );
}
