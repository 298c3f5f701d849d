// A relation loads as null when its row is soft-deleted or filtered out. A save must not take that for a wish to clear it.
import type { Relation } from './model.js';

const unseen = new WeakMap<object, Set<string>>();

/** Notes whether the relation is null on this entity only because the row that its key names was not shown. */
export function noteUnseenParent(owner: object, { name }: Relation, isUnseen: boolean): void {
  if (isUnseen) unseen.set(owner, (unseen.get(owner) ?? new Set<string>()).add(name));
  else unseen.get(owner)?.delete(name);
}

export function hasUnseenParent(owner: object, { name }: Relation): boolean {
  return unseen.get(owner)?.has(name) ?? false;
}
