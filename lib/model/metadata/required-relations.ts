import { NotFoundError } from '../../errors/index.js';
import { areRequired } from './key-graph.js';
import type { Relation } from './model.js';

/** Whether a to-one relation always has a row. The generator leaves null out of its type by the same rule. */
export function isRequired({ many, owning, localColumns }: Relation): boolean {
  return !many && owning && areRequired(localColumns);
}

/** The value of a to-one relation whose row was not found. A required one throws, since its type has no null. */
export function noParent(relation: Relation): null {
  if (!isRequired(relation)) return null;
  const { source, name, target } = relation;
  throw new NotFoundError(
    `${source.name}.${name} is required, but the ${target.name} that its key names is gone, or hidden by a filter. ` +
      `Load it with the filters that read the ${source.name}. If such rows may be missing, make the key nullable.`,
  );
}
