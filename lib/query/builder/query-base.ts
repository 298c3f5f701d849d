import type { MaybePromise } from '../../dialect/driver.js';
import { TransactionError } from '../../errors/index.js';
import { type Clause, STATE } from '../../linq/clause.js';
import { markInstruction } from '../../model/instructions/instructions.js';
import { type QueryContext, readerOf } from '../context.js';
import { QueryInput } from '../input.js';
import { planFor } from '../plan/planner.js';
import type { Plan } from '../plan/read-plan.js';
import { type Limits, type Run, runPlan } from '../plan/run.js';
import { append, CONTEXT, type QueryState, type StepOperation } from '../query-steps.js';
import type { rowTag } from './query-types.js';

type Constructor<T> = new (context: QueryContext, state: QueryState, limits: Limits | undefined) => T;

/** A builder's state. Each call gives a new builder, and nothing is translated until one is run. */
export abstract class QueryBase<Ref> {
  declare readonly [rowTag]: Ref;

  /** @internal */
  constructor(
    /** @internal */ protected readonly context: QueryContext,
    /** @internal */ protected readonly state: QueryState,
    /** @internal */ protected readonly limits?: Limits,
  ) {}

  /** @internal */
  get [STATE](): QueryState {
    return this.state;
  }

  /** @internal */
  get [CONTEXT](): QueryContext {
    return this.context;
  }

  /** @internal */
  protected derive<Next = this>(state: QueryState, limits = this.limits, context = this.context): Next {
    return new (this.constructor as Constructor<Next>)(context, state, limits);
  }

  /** @internal */
  protected step<Next = this>(operation: StepOperation, clauses?: readonly Clause[]): Next {
    return this.derive(append(this.state, operation, clauses));
  }

  /** @internal */
  protected prepare(state: QueryState, isStream = false): { plan: Plan; run: Run } {
    const executor = readerOf(this.context);
    const query = new QueryInput(state, this.context);
    const tracking = state.lock ? this.context.tracking?.locking : this.context.tracking;
    return {
      plan: planFor(this.context, query, isStream ? 'stream' : this.limits?.remember === undefined ? 'list' : 'cache'),
      run: { executor, input: query.values, limits: this.limits, tracking },
    };
  }

  /** @internal */
  protected checkLock(): void {
    if (this.state.lock && !this.context.executor.inTransaction) {
      throw new TransactionError(
        'forUpdate() holds its locks until the transaction ends, so run it inside db.transaction(…).',
      );
    }
  }

  /** @internal */
  protected fetch<T>(state: QueryState): MaybePromise<T[]> {
    const { executor } = this.context;
    const learning = executor.tables.learn(executor);
    return learning ? learning.then(() => this.#fetch<T>(state)) : this.#fetch(state);
  }

  #fetch<T>(state: QueryState): MaybePromise<T[]> {
    const { plan, run } = this.prepare(state);
    this.checkLock();
    return runPlan(plan, run) as MaybePromise<T[]>;
  }
}
markInstruction(QueryBase, 'a query');
