// The parents that a before-hook assigns, in a write that has no tracker to find them.
import type { EntityModel } from '../model/model.js';
import { type Draft, readDraft, refuseOverruled } from './input/draft.js';
import { type Fields, shapeOf } from './input/shape.js';

/** Puts into the draft the keys of the relations that differ from those in `before`, a shallow copy of the object. */
export function draftAssignedParents(
  entity: EntityModel,
  object: Fields,
  before: Fields,
  draft: Draft,
  { clears }: { readonly clears: boolean },
): void {
  for (const { name, localColumns } of shapeOf(entity).references) {
    const parent = object[name];
    if (parent === before[name] || parent === undefined || (parent === null && !clears)) continue;
    const assigned: Fields = { [name]: parent };
    // A key field that was assigned as well must agree.
    for (const { field } of localColumns) {
      if (field !== undefined && object[field] !== before[field]) assigned[field] = object[field];
    }
    const own = readDraft(entity, assigned, 'patch');
    refuseOverruled(own);
    for (const { index } of localColumns) {
      if (own.values[index] === undefined) continue;
      draft.given[index] = undefined;
      draft.values[index] = own.values[index];
    }
  }
}
