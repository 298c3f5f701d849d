import type { Executor } from '../../connection/executor.js';
import type { MaybePromise } from '../../dialect/driver.js';
import { groupBy } from '../../model/helpers/lists-and-maps.js';
import type { Column, EntityModel, Relation } from '../../model/metadata/model.js';
import { type Fields, propertyTreeOf } from '../../model/metadata/property-tree.js';
import type { Key } from '../../model/values/key.js';
import type { Entry } from '../../persistence/changes/entry.js';
import { Tracker } from '../../persistence/changes/tracker.js';
import { membersOf } from '../../persistence/input/nested.js';
import { refuseOtherFields, hasMoreThanKey } from '../../persistence/input/plain-references.js';
import { Operation } from '../../persistence/operations/operation.js';
import { findRows } from '../../persistence/statements/find-rows.js';
import { checkEngine, type QueryContext } from '../../query/context.js';
import { findKeyInObject } from '../../query/row-keys.js';
import { reachedByDelete } from '../unit-of-work/cascade-reach.js';
import { reload } from '../unit-of-work/reload.js';
import { trackWritten } from '../unit-of-work/track-written.js';

interface Deletion {
  readonly keys: readonly Key[];
  readonly removesRows: boolean;
}

/** Runs a repository's write of these objects. In a Unit of Work it writes at once, and refreshes the tracker. */
export function runWrite<Result>(
  context: QueryContext,
  entity: EntityModel,
  inputs: readonly Fields[],
  write: (operation: Operation) => MaybePromise<Result>,
  deletion?: Deletion,
): MaybePromise<Result> {
  const { executor, tracking } = context;
  checkEngine(entity, executor.dialect);
  entity.checkWritable();
  const run = (): MaybePromise<Result> =>
    new Operation(context).run(
      entity,
      inputs,
      tracking instanceof Tracker ? operation => writeAndRefresh(tracking, operation, entity, write, deletion) : write,
    );
  const parents = parentsToCheck(entity, inputs);
  return parents.length === 0 || executor.isPretending ? run() : checkParents(executor, parents).then(run);
}

/** The parents given with a key and other fields. A write uses only the key, so the rest must match the row. */
function parentsToCheck(entity: EntityModel, inputs: readonly Fields[]): [Relation, Fields][] {
  const found: [Relation, Fields][] = [];
  for (const relation of propertyTreeOf(entity).references) {
    for (const input of inputs) {
      const parent = input[relation.name] ? membersOf(relation, input)[0] : undefined;
      if (parent && hasMoreThanKey(relation, parent)) found.push([relation, parent]);
    }
  }
  return found;
}

async function checkParents(executor: Executor, parents: readonly [Relation, Fields][]): Promise<void> {
  for (const [relation, own] of groupBy(parents, ([relation]) => relation)) {
    const { target } = relation;
    const keys = own.map(([, parent]) => findKeyInObject(target, parent, target.primaryKey)!);
    const rows = await findRows(executor, target, keys, { trashed: 'with' });
    rows.forEach((row, position) => row && refuseOtherFields(relation, own[position]![1], row));
  }
}

async function writeAndRefresh<Result>(
  tracker: Tracker,
  operation: Operation,
  entity: EntityModel,
  write: (operation: Operation) => MaybePromise<Result>,
  { keys, removesRows }: Deletion = { keys: [], removesRows: false },
): Promise<Result> {
  const { executor, journal } = operation;
  const reached = removesRows ? await reachedByDelete(executor, tracker, entity, keys) : [];
  operation.written = [[entity, keys.map(key => ({ key }))]];
  const result = await write(operation);
  const ownColumns = new Map<Entry, readonly Column[]>(reached.map(entry => [entry, []]));
  for (const [type, rows] of operation.written) {
    for (const { key, columns = [] } of rows) {
      const entry = tracker.find(type, key);
      if (entry) ownColumns.set(entry, [...(ownColumns.get(entry) ?? []), ...columns]);
    }
  }
  await reload(executor, tracker, [...ownColumns.keys()], entry => ownColumns.get(entry), journal);
  if (typeof result !== 'object') return result;
  const tracked = trackWritten(tracker, entity, [result].flat() as Fields[], journal);
  return (Array.isArray(result) ? tracked : tracked[0]) as Result;
}
