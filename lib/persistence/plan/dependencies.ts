// Finds which changes must come before which.
import { groupBy } from '../../model/helpers/lists-and-maps.js';
import { type ForeignKey, foreignKeysOf } from '../../model/metadata/foreign-keys.js';
import { type Column, perEntity } from '../../model/metadata/model.js';
import { keyText } from '../../model/values/key.js';
import { type RowChange, valueBefore } from '../changes/detect.js';

/**
 * `then` waits for `first`, because:
 * - `parent`: it is to point at it;
 * - `child`: it is deleted, and `first` points at it until then;
 * - `unique`: it takes a unique value that `first` has until then.
 */
export type Dependency = { readonly first: RowChange; readonly then: RowChange } & (
  | { readonly reason: 'parent' | 'child'; readonly foreignKey: ForeignKey }
  | { readonly reason: 'unique'; readonly columns: readonly Column[] }
);

export function findDependencies(changes: readonly RowChange[]): Dependency[] {
  // Most updates set no key, and so can have no dependencies.
  const keyed = changes.filter(change => change.kind !== 'update' || setsAny(change, keyColumnsOf(change.entity)));
  const byEntity = groupBy(keyed, change => change.entity);
  const dependencies: Dependency[] = [];
  for (const [entity, own] of byEntity) {
    for (const columns of [entity.primaryKey, ...entity.uniqueKeys]) {
      for (const [first, then] of pairs(own, columns, givenUp, own, columns, taken)) {
        if (first !== then) dependencies.push({ reason: 'unique', columns, first, then });
      }
    }
    for (const foreignKey of foreignKeysOf(entity.model).byChild.get(entity)!) {
      const { columns, referenced } = foreignKey;
      const parents = byEntity.get(foreignKey.parent) ?? [];
      const byValue = own.filter(change => !change.newParents.has(foreignKey));
      for (const then of own) {
        const first = then.newParents.get(foreignKey);
        if (first) dependencies.push({ reason: 'parent', foreignKey, first, then });
      }
      for (const [first, then] of pairs(parents, referenced, taken, byValue, columns, taken)) {
        if (first !== then) dependencies.push({ reason: 'parent', foreignKey, first, then });
      }
      const deleted = parents.filter(change => change.kind === 'delete');
      for (const [then, first] of pairs(deleted, referenced, givenUp, own, columns, givenUp)) {
        dependencies.push({ reason: 'child', foreignKey, first, then });
      }
    }
  }
  return dependencies;
}

const keyColumnsOf = perEntity((entity): Column[] => {
  const { byChild, byParent } = foreignKeysOf(entity.model);
  const held = byChild.get(entity)!.map(({ columns }) => columns);
  const referenced = byParent.get(entity)!.map(({ referenced }) => referenced);
  return [...new Set([entity.primaryKey, ...entity.uniqueKeys, ...held, ...referenced].flat())];
});

type KeyOf = (change: RowChange, columns: readonly Column[]) => string | undefined;

/** Each of `others` with the one of `holders` that has the same key. */
function pairs(
  holders: readonly RowChange[],
  heldColumns: readonly Column[],
  heldKey: KeyOf,
  others: readonly RowChange[],
  otherColumns: readonly Column[],
  otherKey: KeyOf,
): [RowChange, RowChange][] {
  const byKey = new Map<string | undefined, RowChange>();
  for (const holder of others.length > 0 ? holders : []) {
    const key = heldKey(holder, heldColumns);
    if (key !== undefined) byKey.set(key, holder);
  }
  if (byKey.size === 0) return [];
  return others.flatMap((other): [RowChange, RowChange][] => {
    const holder = byKey.get(otherKey(other, otherColumns));
    return holder ? [[holder, other]] : [];
  });
}

export function setsColumn(change: RowChange, column: Column): boolean {
  return change.draft.values[column.index] !== undefined || awaits(change, column);
}

export function setsAny(change: RowChange, columns: readonly Column[]): boolean {
  for (const column of columns) if (setsColumn(change, column)) return true;
  return false;
}

function awaits({ newParents }: RowChange, column: Column): boolean {
  if (newParents.size === 0) return false;
  for (const { columns } of newParents.keys()) if (columns.includes(column)) return true;
  return false;
}

/** The value that the row has in these columns before the change, and not after it. */
function givenUp(change: RowChange, columns: readonly Column[]): string | undefined {
  const { kind } = change;
  if (kind === 'insert' || (kind === 'update' && !setsAny(change, columns))) return undefined;
  return textOf(columns.map(column => valueBefore(change, column)));
}

/** The value that the row has in these columns after the change, and not before it. */
function taken(change: RowChange, columns: readonly Column[]): string | undefined {
  if (change.kind === 'delete' || !setsAny(change, columns)) return undefined;
  const { values } = change.draft;
  return textOf(
    columns.map(column => (setsColumn(change, column) ? values[column.index] : valueBefore(change, column))),
  );
}

function textOf(values: ReturnType<typeof valueBefore>[]): string | undefined {
  return values.every(value => value !== undefined && value !== null) ? keyText(values) : undefined;
}
