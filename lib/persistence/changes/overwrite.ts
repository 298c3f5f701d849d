import type { Row } from '../../model/definition.js';
import { assign, type Journal } from '../journal.js';
import { type Fields, shapeOf } from '../input/shape.js';
import { type Entry, relationDifference } from './entry.js';
import { changedColumns, isSameField, type Snapshot, takeSnapshot } from './snapshot.js';

/** What becomes of unsaved changes. `keepAfterWrite` follows a write of the caller's own, which counted one version. */
export type Pending = 'discard' | 'keep' | 'keepAfterWrite';

/** Brings a stored entity in line with its row as it is now. */
export function overwrite(entry: Entry, row: Row, pending: Pending, journal?: Journal): void {
  const { entity, object } = entry;
  const before = entry.snapshot!;
  const fresh = entity.read(row) as Fields;
  const snapshot = takeSnapshot(entity, fresh, row);
  const set = (name: string, value: unknown): void => assign(object, name, value, journal);
  const changed = pending === 'discard' ? [] : changedColumns(entity, object, before);
  const unsaved = changed.length > 0 ? changedColumns(entity, object, snapshot) : [];
  const kept = new Set(changed.filter(column => unsaved.includes(column)));
  // Changes that were made before somebody else's write must still meet their conflict.
  if (
    pending !== 'discard' &&
    isOvertaken(entry, snapshot, pending) &&
    (changed.length > 0 || writesOtherwise(entry))
  ) {
    for (const column of [...changed, entity.columnWithRole('version')!]) {
      snapshot[column.index] = before[column.index];
      kept.add(column);
    }
  }
  const { fields, embedded, references } = shapeOf(entity);
  for (const [name, column] of fields) if (!kept.has(column)) set(name, fresh[name]);
  for (const [name, { columns }] of embedded) {
    if (!columns.some(column => kept.has(column))) set(name, fresh[name]);
    else for (const { index } of columns) snapshot[index] = before[index];
  }
  for (const relation of references) {
    const hasMoved = relation.localColumns.some(
      column => !isSameField(column, snapshot[column.index], before[column.index]),
    );
    if (!hasMoved || relationDifference(entry, relation)) continue;
    // What it holds is no longer the parent. With no key there is none, and another one is not loaded.
    const was = entry.related?.get(relation);
    const isEmpty = was && relation.localColumns.some(({ index }) => (snapshot[index] ?? null) === null);
    if (object[relation.name] !== undefined) set(relation.name, isEmpty ? null : undefined);
    if (isEmpty) entry.related!.set(relation, []);
    else entry.related?.delete(relation);
    if (was) journal?.record(() => entry.related!.set(relation, was));
  }
  entry.snapshot = snapshot;
  journal?.record(() => (entry.snapshot = before));
}

/** Whether the row has a version that neither the entity has, nor the caller's own write accounts for. */
function isOvertaken({ entity, object, snapshot }: Entry, stored: Snapshot, pending: Pending): boolean {
  const index = entity.columnWithRole('version')?.index;
  if (index === undefined || stored[index] === entity.values(object)[index]) return false;
  return Number(stored[index]) > Number(snapshot![index]) + (pending === 'keepAfterWrite' ? 1 : 0);
}

/** Whether a save would write the row even if no field has changed. */
function writesOtherwise(entry: Entry): boolean {
  return !!entry.removal || shapeOf(entry.entity).references.some(relation => relationDifference(entry, relation));
}
