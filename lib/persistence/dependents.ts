// An update writes one row, so it cannot store what an object's collections or inverse relations hold.
// They may come along as they were loaded; anything added to them would be lost, and is refused.
import type { Executor } from '../connection/executor.js';
import type { MaybePromise } from '../dialect/driver.js';
import { ValidationError } from '../errors/index.js';
import type { EntityModel, Relation } from '../model/model.js';
import { type Draft, keyOfDraft, relationLabel } from './input/draft.js';
import { isInstance } from './input/objects.js';
import { distinctKeys, findKeyInObject, type Key, keyText } from './input/keys.js';
import { linksOf, readLinks } from './junctions/link-table.js';
import { membersOf } from './input/nested.js';
import { referencedKey } from './junctions/referenced-keys.js';
import { type Fields, shapeOf } from './input/shape.js';

/** It reads from the database only where the related objects do not show whom they belong to. */
export function checkDependents(
  executor: Executor,
  entity: EntityModel,
  key: Key,
  input: Fields,
  draft: Draft,
): MaybePromise<void> {
  const unproven: [Relation, Key[]][] = [];
  for (const relation of shapeOf(entity).dependents) {
    const members = membersOf(relation, input);
    if (members.length === 0 || pointAtOwner(relation, members, draft)) continue;
    const { memberColumns } = linksOf(relation);
    const keys = members.map(member => findKeyInObject(relation.target, member, memberColumns));
    if (keys.includes(undefined)) throw notStored(relation);
    unproven.push([relation, keys as Key[]]);
  }
  return unproven.length > 0 ? checkLinked(executor, key, unproven) : undefined;
}

async function checkLinked(executor: Executor, key: Key, unproven: readonly [Relation, Key[]][]): Promise<void> {
  for (const [relation, keys] of unproven) {
    const owner = await referencedKey(executor, relation.source, key, relation.localColumns);
    const among = [...distinctKeys(keys).values()];
    const linked = owner && (await readLinks(executor, relation, owner, { among }));
    if (!linked || linked.size < among.length) throw notStored(relation);
  }
}

/** Whether all are entities with a key of their own, and a foreign key that points at the owner. */
function pointAtOwner(relation: Relation, members: readonly Fields[], draft: Draft): boolean {
  const { target, targetColumns, localColumns, junction } = relation;
  const owner = junction ? undefined : keyOfDraft(draft, localColumns);
  if (!owner) return false;
  const expected = keyText(owner);
  return members.every(member => {
    const foreignKey = isInstance(target, member) && findKeyInObject(target, member, targetColumns);
    return foreignKey && keyText(foreignKey) === expected && findKeyInObject(target, member, target.primaryKey);
  });
}

function notStored(relation: Relation): ValidationError {
  const { source, target, junction } = relation;
  const wayOut = junction
    ? "link it with the owning repository's add… or set… method"
    : `save it through its own repository, with its key to this ${source.name}`;
  return new ValidationError(
    `${relationLabel(relation)} holds a ${target.name} that the database does not relate to this ${source.name}, ` +
      `and this call writes only the ${source.name}. Leave "${relation.name}" out, and ${wayOut}; or use a Unit of Work.`,
  );
}
