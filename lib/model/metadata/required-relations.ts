// The type of a required to-one relation has no null, so no read may give one.
import { NotFoundError } from '../../errors/index.js';
import { areRequired } from './key-graph.js';
import type { Relation } from './model.js';

/** The generator types a relation by the same rule. */
export function isRequired({ many, owning, localColumns }: Relation): boolean {
  return !many && owning && areRequired(localColumns);
}

/** What a to-one relation holds when no row was found for it. */
export function noParent(relation: Relation): null {
  if (!isRequired(relation)) return null;
  const { source, name, target } = relation;
  throw new NotFoundError(
    `${source.name}.${name} is required, but the ${target.name} that its key names is gone, or hidden by a filter. ` +
      `Load it with the filters that read the ${source.name}. If such rows may be missing, make the key nullable.`,
  );
}
