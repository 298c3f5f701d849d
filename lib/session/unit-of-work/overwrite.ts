import { assign, type Journal } from '../../connection/transactions/journal.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import type { Column } from '../../model/metadata/model.js';
import { type Fields, propertyTreeOf } from '../../model/metadata/property-tree.js';
import { isSameField, isSameStored } from '../../model/values/compare.js';
import { adoptOrigin, type Entry, relationDifference, resetOrigin } from '../../persistence/changes/entry.js';
import { changedColumns } from '../../persistence/changes/field-snapshot.js';
import type { Source } from '../../query/origin.js';

/**
 * Brings a stored entity in line with its row as it is now. `own` are the columns that a repository has just written
 * directly. Without that list, unsaved changes are dropped.
 */
export function overwrite(entry: Entry, read: Row, source: Source, own?: readonly Column[], journal?: Journal): void {
  const { entity, object, origin } = entry;
  const { row: before, related } = origin;
  const [fresh, row, values] = [entity.read(read) as Fields, [...read], entity.values(object)];
  const isWritten = (column: Column): boolean =>
    own!.includes(column) && isSameField(column, values[column.index], column.decode(read[column.index]));
  const changed = own ? changedColumns(entity, object, entry.snapshot!) : [];
  const kept = new Set(changed.filter(column => !isWritten(column)));
  const { fields, embedded, references } = propertyTreeOf(entity);
  const repointed = references.filter(relation => relationDifference(entry, relation));
  if (own && (kept.size > 0 || entry.removal || repointed.length > 0) && isOvertaken(entry, read, own))
    kept.add(entity.columnWithRole('version')!);
  for (const { columns } of embedded.values()) {
    if (columns.some(column => kept.has(column))) for (const column of columns) kept.add(column);
  }
  // The origin of a column with an unsaved change stays as it was, so that the save still detects a conflict.
  for (const { index } of [...kept, ...repointed.flatMap(({ localColumns }) => localColumns)])
    row[index] = before![index];
  for (const [name, column] of fields) if (!kept.has(column)) assign(object, name, fresh[name], journal);
  for (const [name, { columns }] of embedded) if (!kept.has(columns[0]!)) assign(object, name, fresh[name], journal);
  resetOrigin(origin, source, row, journal).related = related && { ...related };
  for (const { name, localColumns } of references) {
    if (localColumns.every(column => isSameStored(column, row[column.index], before![column.index]))) continue;
    // The foreign key has changed, so the relation becomes null if the key is null, and otherwise unloaded.
    const isEmpty = related?.[name] && localColumns.some(({ index }) => row[index] === null);
    if (object[name] !== undefined) assign(object, name, isEmpty ? null : undefined, journal);
    if (origin.related) origin.related[name] = isEmpty ? [] : undefined;
  }
  if (entry.isAssumed && kept.size === 0) adoptOrigin(entry, journal);
}

/** Whether the row has a version that neither the entity has, nor the caller's own write accounts for. */
function isOvertaken({ entity, object, snapshot }: Entry, row: Row, own: readonly Column[]): boolean {
  const column = entity.columnWithRole('version');
  const stored = column?.decode(row[column.index]);
  if (!column || stored === entity.values(object)[column.index]) return false;
  return Number(stored) > Number(snapshot![column.index]) + Math.min(own.length, 1);
}
