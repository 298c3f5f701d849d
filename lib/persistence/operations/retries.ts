// A rollback takes back a save, but not the edit that it saved. A callback that runs again would make that edit twice.
import type { Executor } from '../../connection/executor.js';
import { TransactionError } from '../../errors/index.js';
import { shapeOf } from '../../model/shape.js';
import { keyText } from '../../model/values/key.js';
import { dirtyFields, type Entry, relationDifference } from '../changes/entry.js';
import { changedColumns } from '../changes/snapshot.js';

/** For each transaction with `retries`, the unsaved edits that its first try found on older entities. */
const firstEdits = new WeakMap<object, WeakMap<object, string>>();

/** An entity that was not read in this try is saved only with the very edits that the first try would have saved. */
export function refuseRepeatedEdits({ attempt }: Executor, entries: Iterable<Entry>): void {
  if (!attempt) return;
  const first = firstEdits.get(attempt.series) ?? new WeakMap<object, string>();
  firstEdits.set(attempt.series, first);
  for (const entry of entries) {
    const { entity, object, origin, isStored, isPassive } = entry;
    if (!isStored || isPassive || origin.source.attempt === attempt || dirtyFields(entry).length === 0) continue;
    const edits = describeEdits(entry);
    if (attempt.isFirst && !first.has(object)) first.set(object, edits);
    if (attempt.isFirst || first.get(object) === edits) continue;
    throw new TransactionError(
      `The transaction is being retried, but this ${entity.name} was read before it and still has the changes of the ` +
        'try that failed, so they could be made twice. Read it inside the callback.',
    );
  }
}

function describeEdits(entry: Entry): string {
  const { entity, object, snapshot } = entry;
  const values = entity.values(object);
  const fields = changedColumns(entity, object, snapshot!).map(({ index, encodeOperand }) => [
    index,
    encodeOperand(values[index] ?? null),
  ]);
  const added = shapeOf(entity).relations.map(relation => relationDifference(entry, relation)?.added.length ?? 0);
  return keyText([...fields, added]);
}
