// Which rows `forUpdate` locks.
import { QueryError, quoteName, UnsupportedError } from '../../errors/index.js';
import type { EntityModel } from '../../model/metadata/model.js';
import { keyOf } from '../translate/rows/entities.js';
import type { Locking, Selection } from '../translate/rows/selection.js';
import { type EntityValue, entriesOf, type Value } from '../translate/value.js';

/** A table of the selection. Unless `isLockedByDefault`, only `of` locks it. */
interface LockableTable {
  readonly alias: string;
  readonly name: string;
  readonly entity: EntityModel | undefined;
  readonly isLockedByDefault: boolean;
}

/** Locks the table's rows, if the query asks for that. */
export function lockTable(selection: Selection, { alias, name, entity, isLockedByDefault }: LockableTable): void {
  const { locking } = selection;
  if (!locking) return;
  const named = locking.of?.filter(item => item === entity || item === alias || item === name);
  if (named ? named.length === 0 : !isLockedByDefault) return;
  locking.locked.push(...(named ?? [alias]));
  lockSource(selection, alias);
}

/** Locks a joined entity. A database view may have no rows of its own to lock. */
export function lockJoined(selection: Selection, row: EntityValue): void {
  const { entity } = row;
  const { sql } = keyOf(row)[0]!;
  const join = selection.joins.find(({ source }) => sql.kind === 'column' && source.alias === sql.table);
  if (join?.source.kind !== 'table') return;
  const isLockedByDefault = !entity.definition.isView;
  lockTable(selection, { alias: join.source.alias!, name: entity.table.name, entity, isLockedByDefault });
}

/** A to-one relation is a join too, and is locked where the result holds its entity. */
export function lockSelected(selection: Selection, value: Value): void {
  if (!selection.locking) return;
  if (value.kind === 'entity') lockJoined(selection, value);
  for (const item of entriesOf(value)?.values() ?? []) lockSelected(selection, item);
}

/** Adds the selection's own source, or one that is joined to it, to its lock. */
export function lockSource(selection: Selection, alias: string): void {
  const { wait, of } = selection.locking!;
  if (selection.joins.some(({ type, source }) => type === 'LEFT' && source.alias === alias))
    refuseSkippingOuterJoin(selection);
  const aliases = new Set([selection.lock?.of ?? [], alias].flat());
  selection.lock = { of: [...aliases], wait, only: of !== undefined };
}

/** For a lock on the side of an outer join that may be missing. */
export function refuseSkippingOuterJoin({ locking, translation }: Selection): void {
  if (locking?.wait !== 'SKIP LOCKED') return;
  throw new UnsupportedError(
    translation.dialect.name,
    'skipLocked on the optional side of a join',
    'A locked row would look like a missing one. Name the rows to lock, as in forUpdate({ skipLocked: true, of: Job }).',
  );
}

export function checkAllLocked({ of = [], locked }: Locking): void {
  const missing = of.find(item => !locked.includes(item));
  if (missing === undefined) return;
  throw new QueryError(
    `forUpdate() cannot lock ${typeof missing === 'string' ? quoteName(missing) : missing.name}, ` +
      'which the query neither starts from, joins nor selects whole.',
  );
}
