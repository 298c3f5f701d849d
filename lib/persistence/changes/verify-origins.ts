// Checks that run before a save, for origins and edits that a rollback or `fromRow` may have made misleading.
import { inspect } from 'node:util';
import type { Executor } from '../../connection/executor.js';
import { ConcurrencyError, TransactionError } from '../../errors/index.js';
import { groupBy } from '../../model/helpers/lists-and-maps.js';
import { propertyTreeOf } from '../../model/metadata/property-tree.js';
import { isSameStored } from '../../model/values/compare.js';
import { needsVerifying, sourceAfter, sourceOf } from '../../query/origin.js';
import { spelledKey } from '../../query/row-keys.js';
import { findRows } from '../statements/find-rows.js';
import { dirtyFields, type Entry, relationDifference } from './entry.js';
import { changedColumns } from './field-snapshot.js';
import type { Tracker } from './tracker.js';

export function unverifiedAmong({ entries }: Tracker): Entry[] {
  const found: Entry[] = [];
  entries.forEach(
    entry => needsVerifying(entry.origin.source) && entry.isStored && !entry.isPassive && found.push(entry),
  );
  return found;
}

/**
 * Compares whole rows with origins that may never have been stored: read in a transaction that was rolled back, or
 * handed to `fromRow`. Otherwise a save could take a changed value for an unchanged one.
 */
export async function verifyOrigins(executor: Executor, tracker: Tracker, all: readonly Entry[]): Promise<void> {
  for (const [entity, entries] of groupBy(executor.isPretending ? [] : all, entry => entry.entity)) {
    const keys = entries.map(({ origin }) => spelledKey(entity.primaryKey, origin.row!));
    const rows = await findRows(executor, entity, keys, { trashed: 'with' });
    entries.forEach((entry, position) => {
      const [{ origin, isAssumed, removal }, row] = [entry, rows[position]];
      const isSame =
        row && entity.columns.every(column => isSameStored(column, origin.row![column.index], row[column.index]));
      if (isSame) origin.source = sourceAfter(origin.source, sourceOf(entity, executor));
      if (isSame || isAssumed || removal || (!row && tracker.isUnitOfWork && dirtyFields(entry).length === 0)) return;
      const [cause, wayOut] = origin.source.isFromCaller
        ? [
            'was made by fromRow()',
            'Read it again or, to overwrite the row, name the fields: upsert(entity, { update: […] })',
          ]
        : ['was read in a transaction that was rolled back', 'Read it again, or refresh it in its Unit of Work'];
      throw new ConcurrencyError(
        `This ${entity.name} ${cause}, and differs from its row, so nothing was written. ${wayOut}.`,
      );
    });
  }
}

/** For each transaction with `retries`, the unsaved edits that its first try found on older entities. */
const firstEdits = new WeakMap<object, WeakMap<object, string>>();

/**
 * Refuses an entity from before this try, unless its edits are those that the first try would have saved. A rollback
 * undoes a save but not the edit to the object, which a retry would then make twice.
 */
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
