// One call of a write method, from its start to its end.
import type { Executor } from '../../connection/executor.js';
import { andThen } from '../../connection/maybe-promise.js';
import { Journal } from '../../connection/transactions/journal.js';
import type { UndoLog } from '../../connection/transactions/undo-log.js';
import type { MaybePromise } from '../../dialect/driver.js';
import { TransactionError } from '../../errors/index.js';
import { isInstance } from '../../model/metadata/instances.js';
import type { Column, EntityModel } from '../../model/metadata/model.js';
import { type Fields, holdsKey, propertyTreeOf } from '../../model/metadata/property-tree.js';
import type { Key } from '../../model/values/key.js';
import type { QueryContext } from '../../query/context.js';
import { ensureOrigin, type Origin, originOf } from '../../query/origin.js';
import { dirtyFields, Entry } from '../changes/entry.js';
import { Tracker } from '../changes/tracker.js';

/** A row that was updated or, with no columns, deleted or only looked at. */
interface WrittenRow {
  readonly key: Key;
  readonly columns?: readonly Column[];
}

export class Operation {
  /** Where its statements go now: the caller's executor, or that of its own transaction. */
  executor: Executor;
  readonly journal: Journal;
  /** The stored rows that it has written, which only a Unit of Work's repository asks for. */
  written: (readonly [EntityModel, readonly WrittenRow[]])[] | undefined;
  readonly #outer: UndoLog | undefined;
  /** Its own outermost transaction or savepoint. */
  #own: { readonly executor: Executor; readonly log: UndoLog | undefined } | undefined;
  /** The caller's outermost transaction. */
  readonly #transaction: UndoLog | undefined;
  #waiters: (() => void)[] | undefined;

  /** `isLast` marks the last work of the caller's transaction. Its failure ends that, so it needs no savepoint. */
  constructor(
    readonly context: QueryContext,
    private readonly isLast = false,
  ) {
    const { executor } = context;
    const log = executor.undoLog;
    this.executor = executor;
    this.#transaction = log?.outermost;
    this.#outer = isLast && !log?.parent ? undefined : log;
    this.journal = new Journal(this.#outer);
    if (!isLast) return;
    this.#own = { executor, log };
    this.journal.join(log);
  }

  /** Whether the caller's transaction may still take back a write that has succeeded. */
  get mayBeUndone(): boolean {
    return this.#outer !== undefined;
  }

  /** The journal, if a transaction could still roll the write back. */
  get undoable(): Journal | undefined {
    return this.#outer || this.executor !== this.context.executor ? this.journal : undefined;
  }

  /** Runs `work` all or nothing. Inside its own transaction an operation needs no second one. */
  async atomic<T>(work: () => MaybePromise<T>): Promise<T> {
    const { executor } = this;
    if (this.isLast || executor !== this.context.executor) return work();
    return executor.atomic(async inner => {
      this.#own = { executor: inner, log: inner.undoLog };
      this.journal.join(inner.undoLog);
      this.executor = inner;
      try {
        return await work();
      } finally {
        this.executor = executor;
      }
    });
  }

  /** Whether the running code was started by one of its hooks. */
  get isCalling(): boolean {
    return this.#own?.executor.isAmbient ?? false;
  }

  /** Runs the write once no other is writing these objects, and so two saves of one new entity insert one row. */
  run<T>(entity: EntityModel, inputs: readonly Fields[], write: (operation: this) => MaybePromise<T>): MaybePromise<T> {
    return this.inTurn(() => originsToWrite(entity, inputs, this.executor), write);
  }

  inTurn<T>(originsOf: () => readonly Origin[], write: (operation: this) => MaybePromise<T>): MaybePromise<T> {
    const origins = originsOf();
    for (const origin of origins) {
      const wait = origin.runningWrite && (origin.runningWrite as Operation).#ended(this, origin.source.entity);
      if (wait) return wait.then(() => this.inTurn(originsOf, write));
    }
    const claimed = origins.length === 0 ? origins : origins.filter(origin => (origin.runningWrite ??= this) === this);
    let result: MaybePromise<T>;
    try {
      result = this.#start(write);
    } catch (error) {
      this.#end(claimed);
      throw error;
    }
    if (claimed.length > 0) {
      if (result instanceof Promise) result = result.finally(() => this.#end(claimed));
      else this.#end(claimed);
    }
    return result;
  }

  /** Runs the write once the traits of the tables are known. */
  #start<T>(write: (operation: this) => MaybePromise<T>): MaybePromise<T> {
    const { executor } = this;
    const learning = executor.tables.learn(executor);
    const result = learning ? learning.then(() => write(this)) : write(this);
    return this.#outer ? andThen(result, value => andThen(this.#outer!.pause(), () => value)) : result;
  }

  /** Resolves when this write ends. Its own hooks and `afterCommit` callbacks get no wait, which would deadlock. */
  #ended(waiter: Operation, { name }: EntityModel): Promise<void> | undefined {
    if (this.isCalling || this.#own?.log?.isCommitted) return undefined;
    // This write may be waiting for a lock of the waiter's, in a deadlock that no database can see.
    if (waiter.#transaction && waiter.#transaction !== this.#transaction) {
      throw new TransactionError(
        `This ${name} is being written outside the transaction. Await that write first, or read the row in the transaction.`,
      );
    }
    return new Promise(resolve => (this.#waiters ??= []).push(resolve));
  }

  #end(claimed: readonly Origin[]): void {
    for (const origin of claimed) origin.runningWrite = undefined;
    for (const resolve of this.#waiters ?? []) resolve();
  }
}

/** The origins of the given entities, and of the new and the changed entities in their relations. */
function originsToWrite(entity: EntityModel, inputs: readonly Fields[], executor: Executor): Origin[] {
  const origins: Origin[] = [];
  let reached: Map<Fields, EntityModel> | undefined;
  const reachFrom = (owner: Fields, type: EntityModel): void => {
    for (const relation of propertyTreeOf(type).relations) {
      if (!owner[relation.name]) continue;
      for (const member of [owner[relation.name]].flat() as Fields[]) {
        if (typeof member !== 'object' || member === null) continue;
        const isLeftAlone = originOf(member)?.row && (holdsKey(relation) || Tracker.of(member));
        if (!isLeftAlone) (reached ??= new Map()).set(member, relation.target);
      }
    }
  };
  for (const input of inputs) {
    if (isInstance(entity, input)) origins.push(ensureOrigin(entity, input, executor));
    reachFrom(input, entity);
  }
  for (const [object, type] of reached ?? []) {
    const origin = isInstance(type, object) && ensureOrigin(type, object, executor);
    if (origin && (!origin.row || dirtyFields(new Entry(origin.source.entity, object, origin)).length > 0))
      origins.push(origin);
    reachFrom(object, type);
  }
  return origins;
}
