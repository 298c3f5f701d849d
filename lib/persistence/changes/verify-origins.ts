// An origin that was read in a transaction which was rolled back, or that `fromRow` was handed, may never have been
// stored. A save would then take a value for unchanged that is not, so it compares the whole row first.
import type { Executor } from '../../connection/executor.js';
import { ConcurrencyError } from '../../errors/index.js';
import { groupBy } from '../../model/helpers/grouping.js';
import { isSameStored } from '../../model/values/compare.js';
import { needsVerifying, sourceAfter, sourceOf } from '../../query/origin.js';
import { spelledKey } from '../../query/row-keys.js';
import { findRows } from '../statements/find-rows.js';
import { dirtyFields, type Entry } from './entry.js';
import type { Tracker } from './tracker.js';

export function unverifiedAmong({ entries }: Tracker): Entry[] {
  const found: Entry[] = [];
  entries.forEach(
    entry => needsVerifying(entry.origin.source) && entry.isStored && !entry.isPassive && found.push(entry),
  );
  return found;
}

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
