// Orders changes into few steps that no constraint refuses. It is a pure function of the changes.
import { ValidationError } from '../../errors/index.js';
import { groupBy } from '../../model/helpers/lists-and-maps.js';
import { type ForeignKey, foreignKeysOf } from '../../model/metadata/foreign-keys.js';
import type { Column, EntityModel } from '../../model/metadata/model.js';
import type { DeferrableKey } from '../../schema/drift/live-schema.js';
import type { RowChange } from '../changes/detect.js';
import { type Dependency, findDependencies, setsColumn } from './dependencies.js';

/** Changes of one kind to one table, none of which waits for another. */
export interface Step {
  readonly kind: RowChange['kind'];
  readonly entity: EntityModel;
  /** In the order given. */
  readonly changes: readonly RowChange[];
}

export interface FlushPlan {
  /** To break a cycle, these columns are set to NULL before all steps. */
  readonly cleared: { readonly change: RowChange; readonly columns: readonly Column[] }[];
  readonly steps: readonly Step[];
  /** To break a cycle, these keys are NULL in their step, and set after all steps. */
  readonly postponed: { readonly change: RowChange; readonly foreignKey: ForeignKey; readonly parent: RowChange }[];
}

type Breaks = Omit<FlushPlan, 'steps'>;

/** Orders the changes. Updates may swap values of the unique keys that `deferrableOf` gives, which are checked late. */
export function planFlush(
  changes: readonly RowChange[],
  deferrableOf: (entity: EntityModel) => readonly DeferrableKey[] | undefined = () => [],
): FlushPlan {
  const breaks: Breaks = { cleared: [], postponed: [] };
  const canWait = (dependency: Dependency): boolean =>
    dependency.reason === 'unique' &&
    [dependency.first, dependency.then].every(({ kind }) => kind === 'update') &&
    (deferrableOf(dependency.first.entity) ?? []).some(
      ({ columns }) =>
        columns.length === dependency.columns.length && dependency.columns.every(({ name }) => columns.includes(name)),
    );
  const dependencies = withoutCycles(
    changes,
    findDependencies(changes).filter(dependency => !canWait(dependency)),
    breaks,
  );
  return { ...breaks, steps: schedule(changes, dependencies) };
}

/** What each change still waits for. */
class Waits {
  readonly blocked = new Map<RowChange, Set<Dependency>>();
  readonly #byFirst: Map<RowChange, Dependency[]>;

  constructor(dependencies: readonly Dependency[]) {
    this.#byFirst = groupBy(dependencies, dependency => dependency.first);
    for (const [then, own] of groupBy(dependencies, dependency => dependency.then))
      this.blocked.set(then, new Set(own));
  }

  /** Marks these changes as done, and gives those that no longer wait for any. */
  finish(changes: readonly RowChange[]): RowChange[] {
    if (this.blocked.size === 0) return [];
    return changes.flatMap(change => this.#byFirst.get(change) ?? []).flatMap(dependency => this.drop(dependency));
  }

  drop(dependency: Dependency): RowChange[] {
    const own = this.blocked.get(dependency.then);
    return own?.delete(dependency) && own.size === 0 && this.blocked.delete(dependency.then) ? [dependency.then] : [];
  }
}

function withoutCycles(
  changes: readonly RowChange[],
  dependencies: readonly Dependency[],
  breaks: Breaks,
): readonly Dependency[] {
  if (dependencies.length === 0) return dependencies;
  const kept = new Set(dependencies);
  const waits = new Waits(dependencies);
  const finishAll = (ready: RowChange[]): void => {
    while (ready.length > 0) ready = waits.finish(ready);
  };
  finishAll(changes.filter(change => !waits.blocked.has(change)));
  for (const change of changes) {
    while (waits.blocked.has(change)) {
      const broken = breakCycle(cycleBehind(change, waits), breaks);
      kept.delete(broken);
      finishAll(waits.drop(broken));
    }
  }
  return [...kept];
}

/** Everything that a blocked change waits for is blocked too, so the walk must come round. */
function cycleBehind(start: RowChange, { blocked }: Waits): Dependency[] {
  const [path, positions] = [[] as Dependency[], new Map<RowChange, number>()];
  let change = start;
  while (!positions.has(change)) {
    const [dependency] = blocked.get(change)!;
    positions.set(change, path.push(dependency!) - 1);
    change = dependency!.first;
  }
  return path.slice(positions.get(change));
}

function breakCycle(cycle: readonly Dependency[], { cleared, postponed }: Breaks): Dependency {
  // Sorting makes similar cycles break at the same key, so that their extra writes share a statement.
  const candidates = cycle.toSorted((left, right) =>
    labelOf(left) < labelOf(right) ? -1 : Number(labelOf(left) > labelOf(right)),
  );
  for (const dependency of candidates) {
    const { first, then } = dependency;
    if (dependency.reason === 'parent') {
      const { foreignKey } = dependency;
      const knowsOwnKey =
        first === then && foreignKey.columns.every(({ index }) => then.draft.values[index] !== undefined);
      if (knowsOwnKey) return dependency;
      if (!foreignKey.columns.some(column => column.nullable)) continue;
      postponed.push({ change: then, foreignKey, parent: first });
      return dependency;
    }
    const columns = columnsOf(dependency).filter(column => canClear(first, column));
    if (columns.length === 0) continue;
    cleared.push({ change: first, columns });
    return dependency;
  }
  // A cascade, or a constraint that is checked late, may still let these rows go.
  if (cycle.every(({ reason }) => reason === 'child')) return cycle[0]!;
  const labels = [...new Set(cycle.map(labelOf))];
  const problem = cycle.some(({ reason }) => reason === 'unique')
    ? 'Rows take a unique value from each other'
    : 'New rows point at each other';
  throw new ValidationError(
    `${problem} in a cycle that no order of statements can write: ${[...labels, labels[0]].join(' -> ')}. ` +
      'Make one of these nullable, or save in two steps.',
  );
}

/** Whether the column can be nulled to break a cycle: the change must set it again, and no key may reference it. */
function canClear(change: RowChange, column: Column): boolean {
  const { kind, entity } = change;
  const isReferenced = foreignKeysOf(entity.model)
    .byParent.get(entity)!
    .some(({ referenced }) => referenced.includes(column));
  return Boolean(column.nullable) && !isReferenced && (kind === 'delete' || setsColumn(change, column));
}

function columnsOf(dependency: Dependency): readonly Column[] {
  return dependency.reason === 'unique' ? dependency.columns : dependency.foreignKey.columns;
}

function labelOf(dependency: Dependency): string {
  return dependency.reason === 'unique'
    ? dependency.columns.map(({ label }) => label).join(' and ')
    : dependency.foreignKey.label;
}

/**
 * Of what is ready, updates go first and inserts last. That frees values under constraints that the model does not
 * show, such as a partial index, and locks a parent before a new child takes a shared lock on it.
 */
function schedule(changes: readonly RowChange[], dependencies: readonly Dependency[]): Step[] {
  if (changes.length === 0) return [];
  const { order } = foreignKeysOf(changes[0]!.entity.model);
  const ranks = new Map(order.map((entity, rank) => [entity, rank]));
  const priorityOf = ({ kind, entity }: RowChange): number => {
    const rank = ranks.get(entity)!;
    return kind === 'update' ? rank : kind === 'delete' ? 2 * order.length - 1 - rank : 2 * order.length + rank;
  };
  // Waiting changes become ready in any order, so their positions are kept in order to sort each step.
  const positions = dependencies.length > 0 && new Map(changes.map((change, position) => [change, position]));
  const waits = new Waits(dependencies);
  const ready: Map<number, RowChange[]> = groupBy(
    positions ? changes.filter(change => !waits.blocked.has(change)) : changes,
    priorityOf,
  );
  const steps: Step[] = [];
  while (ready.size > 0) {
    const priority = Math.min(...ready.keys());
    const batch = ready.get(priority)!;
    ready.delete(priority);
    const { kind, entity } = batch[0]!;
    if (positions) batch.sort((left, right) => positions.get(left)! - positions.get(right)!);
    steps.push({ kind, entity, changes: batch });
    for (const [next, freed] of groupBy(waits.finish(batch), priorityOf)) {
      ready.set(next, (ready.get(next) ?? []).concat(freed));
    }
  }
  return steps;
}
