// Reads, inserts and deletes links. `readLinks` also serves a relation with no junction, from the target's table.
import type { Executor } from '../../connection/executor.js';
import { ValidationError } from '../../errors/index.js';
import type { Filters } from '../../model/filters/filters.js';
import type { TableName } from '../../model/metadata/entity-definition.js';
import type { Column, EntityModel, Relation } from '../../model/metadata/model.js';
import { type Fields, relationLabel } from '../../model/metadata/property-tree.js';
import { distinctKeys, isSameValue, type Key, keyText } from '../../model/values/key.js';
import { keyFromRow, type Link } from '../../query/row-keys.js';
import { and, column, compare, literal, TRUE } from '../../sql/build.js';
import { chunks } from '../../sql/chunks.js';
import type { SqlExpression } from '../../sql/tree.js';
import { type Draft, readDraft, refuseOverruled, timestamp } from '../input/draft.js';
import { newInstance } from '../input/instantiate.js';
import { insertRows } from '../statements/insert-rows.js';
import {
  filteredStatement,
  matchesAnyKey,
  matchesKey,
  namesOf,
  optionsToRead,
  parameter,
  selectFrom,
} from '../statements/key-statements.js';
import { isVisible } from '../statements/row-match.js';
import { nextVersion, type Write } from '../statements/row-statements.js';
import { rowsMatched, send, sendAll } from '../statements/send.js';

/** A junction or, for a relation without one, the target's own table. */
interface LinkTable {
  readonly table: TableName;
  /** The table's columns that hold the relation's `localColumns`. */
  readonly ownerNames: readonly string[];
  /** The table's columns that hold the target's `memberColumns`. */
  readonly memberNames: readonly string[];
  readonly memberColumns: readonly Column[];
}

export function linksOf({ junction, target, targetColumns }: Relation): LinkTable {
  if (junction) {
    const { table, localColumns: ownerNames, targetColumns: memberNames } = junction;
    return { table, ownerNames, memberNames, memberColumns: targetColumns };
  }
  const { table, primaryKey } = target;
  return { table, ownerNames: namesOf(targetColumns), memberNames: namesOf(primaryKey), memberColumns: primaryKey };
}

/** Whether a constraint refuses a second link between the same two rows. */
export function hasUniqueLinks(relation: Relation): boolean {
  const { through } = relation;
  if (!through) return true;
  const { ownerNames, memberNames } = linksOf(relation);
  return [through.primaryKey, ...through.uniqueKeys].some(columns =>
    columns.every(({ name }) => ownerNames.includes(name) || memberNames.includes(name)),
  );
}

interface LinkFilter {
  /** Only these members; all by default. */
  readonly among?: readonly Key[] | undefined;
  /** Lock the links, which also reads past an older snapshot. */
  readonly lock?: boolean;
  /** Leave out the members that are soft-deleted, or that a filter hides. */
  readonly liveOnly?: boolean;
}

/** The members that are linked to the owner, by their `keyText`. */
export async function readLinks(
  executor: Executor,
  relation: Relation,
  owner: Key,
  { among, lock = false, liveOnly = false }: LinkFilter,
): Promise<Map<string, Key>> {
  const { table, ownerNames, memberNames, memberColumns } = linksOf(relation);
  const cacheKey = `readLinks ${relation.name} ${among !== undefined} ${lock} ${liveOnly}`;
  const compiled = filteredStatement(executor, relation.source, cacheKey, filters => {
    const where = and(
      matchesKey(relation.localColumns, 0, ownerNames),
      among ? matchesAnyKey(memberColumns, 1, memberNames) : TRUE,
      isLiveLink(relation, filters),
      liveOnly ? hasLiveMember(relation, filters) : TRUE,
    );
    return selectFrom(table, memberColumns, where, lock, memberNames);
  });
  const { rows } = await executor.run(compiled([owner, among]), optionsToRead(memberColumns));
  return distinctKeys(rows.map(row => keyFromRow(memberColumns, row)));
}

/** Those of the links that the junction does not have. */
export async function missingLinks(executor: Executor, relation: Relation, links: readonly Link[]): Promise<Link[]> {
  const { table, ownerNames, memberNames, memberColumns } = linksOf(relation);
  const names = [...ownerNames, ...memberNames];
  const columns = [...relation.localColumns, ...memberColumns];
  const compiled = filteredStatement(executor, relation.source, `findLinks ${relation.name}`, filters =>
    selectFrom(table, columns, and(matchesAnyKey(columns, 0, names), isLiveLink(relation, filters)), false, names),
  );
  const keys = links.map(([owner, member]) => [...owner, ...member]);
  const present = new Set<string>();
  for (const part of chunks(keys)) {
    const { rows } = await executor.run(compiled([part]), optionsToRead(columns));
    for (const row of rows) present.add(keyText(keyFromRow(columns, row)));
  }
  return links.filter((_, position) => !present.has(keyText(keys[position]!)));
}

/** Gives the number of links deleted. A long list takes several statements, so the caller makes it atomic. */
export async function deleteLinks(executor: Executor, relation: Relation, links: readonly Link[]): Promise<number> {
  return rowsMatched(await sendAll(executor, unlinkWrite(relation, 'one', matchesLink(relation)), links));
}

/** Deletes the owner's links, but for those to members that are soft-deleted or that a filter hides. */
export async function deleteLinksOf(executor: Executor, relation: Relation, owner: Key): Promise<number> {
  const where = and(
    matchesKey(relation.localColumns, 0, linksOf(relation).ownerNames),
    hasLiveMember(relation, executor.filters),
  );
  return (await send(executor, unlinkWrite(relation, 'all', where), [owner])).affectedRows;
}

/** Removes soft-deleted links for good, since their unique key would refuse the new ones. */
export async function purgeTrashedLinks(executor: Executor, relation: Relation, links: readonly Link[]): Promise<void> {
  const { source, name, through } = relation;
  if (!through?.columnWithRole('deletedAt')) return;
  const where = and(matchesLink(relation), isVisible(through, executor.filters, 'only'));
  const tree: Write['tree'] = () => ({ kind: 'delete', table: through.table, where });
  await sendAll(executor, { entity: source, key: `purgeLinks ${name}`, tree }, links);
}

/** Deletes the matching links, softly if the `through` entity has `@DeletedAt`. */
function unlinkWrite(relation: Relation, form: string, matches: SqlExpression): Write {
  const { source, name, through } = relation;
  const tree: Write['tree'] = filters => {
    const { table } = linksOf(relation);
    const where = and(matches, isLiveLink(relation, filters));
    if (!through?.columnWithRole('deletedAt')) return { kind: 'delete', table, where };
    const timestamps = through.columns
      .filter(({ role }) => role === 'deletedAt' || role === 'updatedAt')
      .map(type => ({ column: type.name, value: parameter(type, () => timestamp(type, Date.now())) }));
    return { kind: 'update', table, set: [...timestamps, ...nextVersion(through)], where };
  };
  return { entity: source, key: `unlink ${name} ${form}`, tree };
}

function matchesLink(relation: Relation): SqlExpression {
  const { ownerNames, memberNames, memberColumns } = linksOf(relation);
  return and(matchesKey(relation.localColumns, 0, ownerNames), matchesKey(memberColumns, 1, memberNames));
}

function isLiveLink({ through }: Relation, filters: Filters | undefined): SqlExpression {
  return through ? isVisible(through, filters) : TRUE;
}

function hasLiveMember(relation: Relation, filters: Filters | undefined): SqlExpression {
  const alias = 'tenon_member';
  const isLive = isVisible(relation.target, filters, undefined, alias);
  if (isLive === TRUE) return TRUE;
  const { table, memberNames, memberColumns } = linksOf(relation);
  const joins = memberColumns.map((type, position) =>
    compare(column(type.name, alias), '=', column(memberNames[position]!, table.name), type),
  );
  const from = { kind: 'table', table: relation.target.table, alias } as const;
  return {
    kind: 'exists',
    query: { kind: 'select', columns: [{ expression: literal(1) }], from, where: and(...joins, isLive) },
  };
}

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
