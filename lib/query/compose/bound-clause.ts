import type { Clause } from '../../linq/clause.js';
import { evaluate, evaluateCondition, type Scope, type Slot } from '../translate/evaluate.js';
import type { Locking, Selection } from '../translate/rows/selection.js';
import type { Condition, NestedInput, Value } from '../translate/value.js';

/** Another query, given as a value. */
export interface InnerQuery extends NestedInput {
  open(locking?: Locking): Selection;
}

/** A clause whose slots know where their values will be in the input. */
export class BoundClause {
  constructor(
    readonly clause: Clause,
    readonly slots: readonly Slot[],
    /** The clause's first value, where that is a query. */
    readonly query: InnerQuery | undefined,
  ) {}

  scope(selection: Selection, rows: readonly Value[] = [selection.shape]): Scope {
    return { selection, slots: this.slots, variables: new Map(rows.map((row, id) => [id, row])) };
  }

  value(selection: Selection, rows?: readonly Value[]): Value {
    return evaluate(this.clause.body, this.scope(selection, rows));
  }

  condition(selection: Selection): Condition {
    return evaluateCondition(this.clause.body, this.scope(selection));
  }
}
