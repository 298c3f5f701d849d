import { describeKind, knownOptions, QueryError } from '../../errors/index.js';
import type { Clause } from '../../linq/clause.js';
import { type Trusted, unwrapTrusted } from '../../model/protected-fields/guarded.js';
import type { EntityRef, EntityTypes } from '../../model/types/entity-types.js';
import type { SqlTemplate } from '../../sql/template.js';
import { planFilteredChange } from '../bulk-changes/change-guards.js';
import { planChange } from '../bulk-changes/entity-changes.js';
import { planTableChange } from '../bulk-changes/plain-table-changes.js';
import type { ChangePlan } from '../bulk-changes/run-change.js';
import { QueryInput } from '../input.js';
import { append, type ChangeKind, stepsOf } from '../query-steps.js';
import { fieldsClause, patchClauses, propertyName } from './arguments.js';
import type { Lambda, Selector, TypesOf } from './query-types.js';
import { ReadableQuery } from './readable-query.js';

type Fields<Ref> = [TypesOf<Ref>] extends [never] ? Ref : TypesOf<Ref>['fields'];
type Patch<Ref> = { [Name in keyof Fields<Ref>]?: Fields<Ref>[Name] | NullIfOptional<Fields<Ref>[Name]> };
type NullIfOptional<V> = undefined extends V ? null : never;

type PatchOrSql<Ref> = { [Name in keyof Patch<Ref>]?: Patch<Ref>[Name] | Trusted<Patch<Ref>[Name]> | SqlTemplate };

/** A `Decimal` is a string, but one that is worked out is a number. */
type ComputedPatch<Ref> = {
  [Name in keyof Patch<Ref>]?: Patch<Ref>[Name] | (string extends Patch<Ref>[Name] ? number : never);
};

/** No argument has this type, so a write to a database view fails to compile with this name in the message. */
interface ViewsAreReadOnly {
  readonly readOnlyView: never;
}

type IfWritable<Ref> = [Ref] extends [EntityRef<EntityTypes & { isView: true }>] ? ViewsAreReadOnly : unknown;

/** The calls that change a query's rows in one statement, without reading them. Each gives how many matched. */
export abstract class ChangingQuery<Result, Ref> extends ReadableQuery<Result, Ref> {
  /**
   * Sets fields on all rows of the query, and moves their `@UpdatedAt` and `@Version` on.
   *
   * @example
   * await posts.where({ draft: true }).executeUpdate({ title: 'Untitled' });
   * await posts.executeUpdate((p, { by }) => ({ views: p.views + by }), { by: 2 });
   * await posts.executeUpdate({ title: sql`UPPER(title)` });
   */
  async executeUpdate<P = undefined>(
    patch: (PatchOrSql<Ref> | Lambda<Ref, P, ComputedPatch<Ref>>) & IfWritable<Ref>,
    parameters?: P,
  ): Promise<number> {
    const { entity } = this.state;
    const given =
      entity && describeKind(patch) === 'an object' ? unwrapTrusted(entity, patch as Record<string, unknown>) : patch;
    const { clauses, sqlFields } = patchClauses(given, parameters);
    return this.#change('set', clauses, sqlFields);
  }

  /** Adds to a column in the database, so that concurrent calls all count: `posts.increment('views')`. */
  async increment<Name extends string = never>(
    column: Selector<Ref, Name, unknown> & IfWritable<Ref>,
    by: number | bigint | string = 1,
  ): Promise<number> {
    return this.#change('increment', [fieldsClause([[propertyName(column), by]])]);
  }

  /** The opposite of `increment`: `products.decrement(p => p.stock, 3)`. */
  async decrement<Name extends string = never>(
    column: Selector<Ref, Name, unknown> & IfWritable<Ref>,
    by: number | bigint | string = 1,
  ): Promise<number> {
    return this.#change('decrement', [fieldsClause([[propertyName(column), by]])]);
  }

  /**
   * Deletes all rows of the query. With `@DeletedAt` it only soft-deletes them, unless `force` is set.
   *
   * @example
   * await sessions.where({ expiresAt: lt(now) }).executeDelete();
   * await posts.onlyTrashed().executeDelete({ force: true });
   */
  async executeDelete(
    ...options: unknown extends IfWritable<Ref> ? [options?: { force?: boolean }] : [ViewsAreReadOnly]
  ): Promise<number>;
  async executeDelete(...[options = {}]: unknown[]): Promise<number> {
    const { force } = knownOptions(options as { force?: boolean }, ['force'], 'executeDelete()', QueryError);
    if (force !== undefined && typeof force !== 'boolean') throw new QueryError('"force" must be true or false.');
    if (!force && this.state.trashed === 'only') {
      throw new QueryError('These rows are soft-deleted already. To remove them for good, pass { force: true }.');
    }
    return this.#change(force ? 'forceDelete' : 'delete', []);
  }

  async #change(change: ChangeKind, clauses: readonly Clause[], sqlFields: readonly string[] = []): Promise<number> {
    const conditions = stepsOf(this.state).filter(
      ({ operation }) => operation.kind === 'where' || operation.kind === 'orWhere',
    );
    if (conditions.some(step => step.clauses.length === 0)) {
      throw new QueryError(
        'A filter of this query is empty, so it would match every row. Where that is meant, leave the where out.',
      );
    }
    if (this.state.lock?.wait) {
      throw new QueryError(
        'A change waits for every lock, so it cannot take skipLocked or noWait. ' +
          'Read the rows with forUpdate first, and change them by key in the same transaction.',
      );
    }
    const { plans, executor } = this.context;
    // A change takes its own locks.
    const state = append({ ...this.state, lock: undefined }, { kind: 'change', change, sqlFields }, clauses);
    const query = new QueryInput(state, this.context);
    const plan =
      plans.find<ChangePlan>(executor.dialect, query.key) ??
      plans.keep(
        query.key,
        (this.state.table ? planTableChange : query.filters ? planFilteredChange : planChange)(this.context, query),
      );
    return plan(executor, query.values, this.limits);
  }
}
