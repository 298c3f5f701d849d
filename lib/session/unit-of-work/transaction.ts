// Starts transactions and Units of Work, and makes the objects that their callbacks are given.
import { DatabaseConnection } from '../../connection/database-connection.js';
import type { Executor } from '../../connection/executor.js';
import { checkCallback } from '../../connection/transactions/callbacks.js';
import type { TransactionOptions } from '../../connection/transactions/transactions.js';
import { QueryError } from '../../errors/index.js';
import type { EntityClass } from '../../model/metadata/entity-definition.js';
import type { Model } from '../../model/metadata/model.js';
import type { QueryContext } from '../../query/context.js';
import { addLoading, type Loading } from '../repositories/loading.js';
import { repositoryProperty } from '../repositories/repository-set.js';
import { type FilterValues, withNamedFilter } from '../root/named-filters.js';
import { ScopedRepositories } from './scoped-repositories.js';
import { type TrackedRepositories, UnitOfWorkScope } from './unit-of-work.js';

/**
 * What `db.transaction` hands its callback, and a write its hooks: the root's repositories and raw SQL, tied to the
 * transaction.
 *
 * @example
 * const rename = (tx: Transaction<AppDbRepositories>) => tx.userRepository.update(id, { name });
 * await db.transaction(rename);
 */
export type Transaction<Repositories> = Repositories &
  ScopedRepositories<Repositories> &
  Nesting<Repositories> &
  Filtering<Repositories>;

/**
 * What `db.unitOfWork()` gives: the root's repositories, whose results are tracked, and the methods that save them.
 *
 * @example
 * const addPost = (uow: UnitOfWork<AppDbRepositories>) => uow.postRepository.create({ title: 'Notes', authorId: id });
 * await db.unitOfWork(addPost);
 */
export type UnitOfWork<Repositories> = TrackedRepositories<Repositories> &
  UnitOfWorkScope<Repositories> &
  Nesting<Repositories>;

type Work<Given, T> = (given: Given) => T | PromiseLike<T>;
type UnitOfWorkCall<Repositories> = [work?: Work<UnitOfWork<Repositories>, unknown>, options?: TransactionOptions];

/** The methods of a root that a transaction and a Unit of Work have too, and that there stay inside it. */
export interface Nesting<Repositories> extends Loading<Repositories> {
  /** A savepoint: when `work` throws, only what it did is undone. */
  transaction<T>(work: Work<Transaction<Repositories>, T>, options?: TransactionOptions): Promise<T>;

  /** A new Unit of Work in this transaction. With a callback, it runs under a savepoint and is saved at the end. */
  unitOfWork(): UnitOfWork<Repositories>;
  unitOfWork<T>(work: Work<UnitOfWork<Repositories>, T>, options?: TransactionOptions): Promise<T>;
}

export interface Filtering<Repositories> {
  /** The same transaction with one more named filter, as `db.withFilter` gives a filtered root. */
  withFilter<E extends object>(
    name: string,
    type: EntityClass<E>,
    values: FilterValues<Repositories, E>,
  ): Transaction<Repositories>;
}

type ScopeClass = new (context: QueryContext, connection: DatabaseConnection) => ScopedRepositories<unknown>;

const classesByModel = new WeakMap<Model, Map<ScopeClass, ScopeClass>>();

/** A subclass with `Nesting` and a getter for each repository, so that a transaction costs the same for any model. */
function completeClass(base: ScopeClass, model: Model): ScopeClass {
  const type = class extends base {
    transaction(work: Work<Transaction<unknown>, unknown>, options?: TransactionOptions): Promise<unknown> {
      return runInTransaction(this.context, this.connection, work, options);
    }

    unitOfWork(...call: UnitOfWorkCall<unknown>): unknown {
      return startUnitOfWork(this.context, this.connection, call);
    }

    withFilter(name: string, entity: EntityClass, values: unknown): unknown {
      // A Unit of Work has one set of entities and one save, so all its reads must have the same filters.
      if (this.context.tracking)
        throw new QueryError(
          'A Unit of Work takes no more filters. Open it on a filtered root: db.withFilter(…).unitOfWork().',
        );
      return create(ScopedRepositories, withNamedFilter(this.context, name, entity, values), this.connection);
    }
  };
  addLoading(type);
  for (const entity of model.entities) {
    Object.defineProperty(type.prototype, repositoryProperty(entity), {
      get(this: ScopedRepositories<unknown>): unknown {
        return this.repository(entity.type);
      },
    });
  }
  return type;
}

function create<Made>(base: ScopeClass, context: QueryContext, connection: DatabaseConnection): Made {
  const { model } = context;
  let classes = classesByModel.get(model);
  if (!classes) classesByModel.set(model, (classes = new Map<ScopeClass, ScopeClass>()));
  let type = classes.get(base);
  if (!type) classes.set(base, (type = completeClass(base, model)));
  return new type(context, connection) as Made;
}

/** The `tx` for a hook: tied to the executor's current transaction, with its filters. It tracks nothing. */
export function transactionOn<Repositories>(context: QueryContext, executor: Executor): Transaction<Repositories> {
  return create(ScopedRepositories, { ...context, executor, tracking: undefined }, DatabaseConnection.of(executor));
}

export function runInTransaction<Repositories, T>(
  context: QueryContext,
  connection: DatabaseConnection,
  work: Work<Transaction<Repositories>, T>,
  options: TransactionOptions | undefined,
): Promise<T> {
  const caller = { callback: work, filters: context.executor.filters };
  return connection.transaction(tx => work(create(ScopedRepositories, context, tx)), options, caller);
}

/** Opens a Unit of Work or, given a callback, runs that in a transaction with a new one for each try. */
export function startUnitOfWork<Repositories>(
  context: QueryContext,
  connection: DatabaseConnection,
  call: UnitOfWorkCall<Repositories>,
): unknown {
  if (call.length > 0) return runUnitOfWork(context, connection, call[0]!, call[1]);
  const uow = create<UnitOfWork<Repositories>>(UnitOfWorkScope, context, connection);
  uow.guardRetries();
  return uow;
}

async function runUnitOfWork<Repositories, T>(
  context: QueryContext,
  connection: DatabaseConnection,
  work: Work<UnitOfWork<Repositories>, T>,
  options: TransactionOptions | undefined,
): Promise<T> {
  checkCallback(work, 'unitOfWork');
  const runAndSave = async (tx: DatabaseConnection): Promise<T> => {
    const uow = create<UnitOfWork<Repositories>>(UnitOfWorkScope, context, tx);
    try {
      const result = await work(uow);
      await uow.saveAtEnd();
      return result;
    } finally {
      uow.end();
    }
  };
  return connection.transaction(runAndSave, options, { callback: work, filters: context.executor.filters });
}
