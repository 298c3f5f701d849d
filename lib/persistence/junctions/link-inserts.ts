// Adds rows to a junction.
import type { Executor } from '../../connection/executor.js';
import { ValidationError } from '../../errors/index.js';
import type { Filters } from '../../model/filters/filters.js';
import type { EntityModel, Relation } from '../../model/metadata/model.js';
import { type Fields, relationLabel } from '../../model/metadata/shape.js';
import { isSameValue, type Key } from '../../model/values/key.js';
import type { Link } from '../../query/row-keys.js';
import { type Draft, readDraft, refuseOverruled } from '../input/draft.js';
import { newInstance } from '../input/instantiate.js';
import { insertRows } from '../statements/insert-rows.js';
import { parameter } from '../statements/key-statements.js';
import type { Write } from '../statements/row-statements.js';
import { sendAll } from '../statements/send.js';
import { hasUniqueLinks, linksOf, purgeTrashedLinks } from './link-table.js';

/**
 * Checks `data`, which fills the other fields of a `through` entity, and gives the function that writes.
 * The caller makes that atomic.
 */
export function linkInserts(
  relation: Relation,
  links: readonly Link[],
  filters: Filters | undefined,
  data: Fields = {},
): (executor: Executor) => Promise<unknown> {
  const { through } = relation;
  if (!through) {
    if (Object.keys(data).length === 0) return executor => sendAll(executor, junctionInsert(relation), links);
    throw new ValidationError(`${relationLabel(relation)} has no junction data. Map its junction with "through".`);
  }
  // Initializers run for each row.
  const drafts = links.map(link => draftLink(relation, through, [...link[0], ...link[1]], data, filters));
  return async executor => {
    if (hasUniqueLinks(relation)) await purgeTrashedLinks(executor, relation, links);
    await insertRows(executor, through, drafts, { readsBack: false });
  };
}

function junctionInsert(relation: Relation): Write {
  const { table, ownerNames, memberNames } = linksOf(relation);
  const columns = [...ownerNames, ...memberNames];
  const values = [relation.localColumns, relation.targetColumns].flatMap((types, side) =>
    types.map((type, position) => {
      const name = (side === 0 ? ownerNames : memberNames)[position]!;
      return parameter(type, input => (input[side] as Key)[position], name);
    }),
  );
  return {
    entity: relation.source,
    key: `insertLink ${relation.name}`,
    tree: () => ({ kind: 'insert', table, columns, rows: [values] }),
  };
}

function draftLink(
  relation: Relation,
  through: EntityModel,
  link: Key,
  data: Fields,
  filters: Filters | undefined,
): Draft {
  const { ownerNames, memberNames } = linksOf(relation);
  const instance = newInstance(through, data, filters);
  const draft = readDraft(through, instance, 'new');
  if (instance !== data) refuseOverruled(draft);
  through.columnsNamed([...ownerNames, ...memberNames]).forEach((column, position) => {
    const own = column.field !== undefined && data[column.field] === undefined ? undefined : draft.values[column.index];
    if (own !== undefined && !isSameValue(own, link[position]!)) {
      throw new ValidationError(`${column.label} comes from the two keys. Leave it out of the junction data.`);
    }
    draft.values[column.index] = link[position];
  });
  return draft;
}
