// Guards retried transactions. A rollback undoes a save but not the edit to the object, which a retry would repeat.
import { inspect } from 'node:util';
import type { Executor } from '../../connection/executor.js';
import { TransactionError } from '../../errors/index.js';
import { propertyTreeOf } from '../../model/metadata/shape.js';
import { dirtyFields, type Entry, relationDifference } from '../changes/entry.js';
import { changedColumns } from '../changes/snapshot.js';

/** For each transaction with `retries`, the unsaved edits that its first try found on older entities. */
const firstEdits = new WeakMap<object, WeakMap<object, string>>();

/** Refuses an entity from before this try, unless its edits are exactly those that the first try would have saved. */
export function refuseRepeatedEdits({ transactionState }: Executor, entries: Iterable<Entry>): void {
  const attempt = transactionState?.attempt;
  if (!attempt) return;
  const first = firstEdits.get(attempt.series) ?? new WeakMap<object, string>();
  firstEdits.set(attempt.series, first);
  for (const entry of entries) {
    const { entity, object, origin, isStored, isPassive } = entry;
    if (isPassive || (isStored && origin.source.transaction?.attempt === attempt)) continue;
    const edits = describeEdits(entry);
    // A new entity that no earlier try has seen was made by this one.
    const mayRecord = attempt.isFirst || !isStored || dirtyFields(entry).length === 0;
    if (mayRecord && !first.has(object)) first.set(object, edits);
    if (attempt.isFirst || first.get(object) === edits) continue;
    throw new TransactionError(
      `The transaction is being retried, but this ${entity.name} is older than this try and has unsaved changes, ` +
        'which an earlier try may have made too. Read or make it inside the callback, and change it there.',
    );
  }
}

function describeEdits(entry: Entry): string {
  const { entity, object, snapshot } = entry;
  const values = entity.values(object);
  const fields = (snapshot ? changedColumns(entity, object, snapshot) : entity.columns).map(({ index }) => [
    index,
    values[index],
  ]);
  const added = propertyTreeOf(entity).relations.map(
    relation => relationDifference(entry, relation)?.added.length ?? 0,
  );
  return inspect([fields, added], { depth: null, maxArrayLength: null, maxStringLength: null });
}
