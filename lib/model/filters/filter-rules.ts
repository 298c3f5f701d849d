// Which rows a list of filter conditions hides: those that fail one, and those whose required key leads to a hidden row.
import { memoize } from '../helpers/lists-and-maps.js';
import { type EntityKey, KeyGraph } from '../metadata/foreign-keys.js';
import type { Column, EntityModel } from '../metadata/model.js';
import type { FilterCondition } from './filters.js';

/** A column that must equal a condition's value: the filtered column, or a foreign key column that copies it. */
interface ColumnTest<Condition> {
  readonly column: Column;
  readonly condition: Condition;
}

/** What a row of one entity must meet to be visible. */
interface Rule<Condition> {
  readonly tests: readonly ColumnTest<Condition>[];
  /** The required foreign keys whose parent row must be checked, since `tests` do not prove that it is visible. */
  readonly parents: readonly EntityKey[];
  /** The required foreign keys that lie on a cycle, and so must be followed recursively. They are not in `parents`. */
  readonly loops: readonly EntityKey[];
}

const NO_KEYS = new KeyGraph([], []);

/** The rules of a list of conditions, worked out once for each list. */
export const rulesOf = memoize((conditions: readonly FilterCondition[]) => new FilterRules(conditions)) as <
  Condition extends FilterCondition,
>(
  conditions: readonly Condition[],
) => FilterRules<Condition>;

export class FilterRules<Condition extends FilterCondition = FilterCondition> {
  readonly graph: KeyGraph;
  readonly #rules = new Map<EntityModel, Rule<Condition>>();

  constructor(private readonly conditions: readonly Condition[]) {
    this.graph = conditions[0]?.graph ?? NO_KEYS;
  }

  /** A condition that may hide rows of the entity, if any does. */
  over(entity: EntityModel): Condition | undefined {
    if (this.conditions.length === 0) return undefined;
    const ancestors = this.graph.ancestors(entity);
    return (
      this.conditions.find(condition => condition.entity === entity) ??
      this.conditions.find(condition => ancestors.has(condition.entity))
    );
  }

  /** The foreign keys of `child`, optional ones too, by which a write could point at a hidden row. */
  guardedKeys(child: EntityModel): EntityKey[] {
    return this.graph.from(child).filter(key => this.over(key.parent));
  }

  of(entity: EntityModel): Rule<Condition> {
    let rule = this.#rules.get(entity);
    if (!rule) this.#rules.set(entity, (rule = this.#derive(entity)));
    return rule;
  }

  /** Whether the values of these columns alone tell if a row is visible. */
  isSettledBy(entity: EntityModel, columns: readonly Column[]): boolean {
    const { tests, parents, loops } = this.of(entity);
    return parents.length + loops.length === 0 && tests.every(({ column }) => columns.includes(column));
  }

  #derive(entity: EntityModel): Rule<Condition> {
    const keys = this.graph.requiredFrom(entity).filter(key => this.over(key.parent));
    const isLoop = (key: EntityKey): boolean => this.graph.ancestors(key.parent).has(entity);
    const outward = keys.filter(key => !isLoop(key));
    const own = this.conditions.filter(condition => condition.entity === entity);
    const all = [
      ...own.map(condition => ({ column: condition.column, condition })),
      ...outward.flatMap(key => this.#repeatedBy(key)),
    ];
    const tests = all.filter((test, position) => all.findIndex(other => isSameTest(test, other)) === position);
    const parents = outward.filter(key => !this.isSettledBy(key.parent, key.referenced));
    // With a key such as `(tenantId, parentId)`, a row always has its parent's tenant, so the parent needs no check.
    const tested = [...tests.map(({ column }) => column), ...parents.flatMap(({ columns }) => columns)];
    const addsNothing = ({ parent, columns, referenced }: EntityKey): boolean =>
      parent === entity && tested.every(column => referenced[columns.indexOf(column)] === column);
    const loops = keys.filter(isLoop);
    return { tests, parents, loops: loops.every(addsNothing) ? [] : loops };
  }

  /** The parent's tests on the columns that the foreign key copies, restated on the child's columns. */
  #repeatedBy({ parent, columns, referenced }: EntityKey): ColumnTest<Condition>[] {
    return this.of(parent).tests.flatMap(({ column, condition }) =>
      referenced.includes(column) ? [{ column: columns[referenced.indexOf(column)]!, condition }] : [],
    );
  }
}

function isSameTest(a: ColumnTest<FilterCondition>, b: ColumnTest<FilterCondition>): boolean {
  return (
    a.column === b.column && a.condition.position === b.condition.position && a.condition.query === b.condition.query
  );
}
