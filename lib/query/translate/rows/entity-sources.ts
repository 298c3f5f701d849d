// Every way by which an entity's table enters a statement.
import { isRequired } from '../../../model/metadata/foreign-keys.js';
import type { EntityModel, Relation } from '../../../model/metadata/model.js';
import { holdsKey } from '../../../model/metadata/property-tree.js';
import { and, column, TRUE } from '../../../sql/build.js';
import type { Join, SqlExpression, SqlSource } from '../../../sql/tree.js';
import { checkEngine } from '../../context.js';
import type { Trashed } from '../../query-steps.js';
import { isVisible } from '../filters/visibility.js';
import { storedForm } from '../scalar-types.js';
import { sqlCompare } from '../scalars/comparison.js';
import { allOf } from '../scalars/logic.js';
import type { Translation } from '../translation.js';
import type { EntityValue, Rows, Scalar } from '../value.js';
import { columnsOf, entityAt, keyOf } from './entities.js';
import { Selection } from './selection.js';

interface SourceOptions {
  readonly alias?: string | undefined;
  readonly trashed?: Trashed | undefined;
}

function tableOf(translation: Translation, entity: EntityModel, alias: string): SqlSource {
  checkEngine(entity, translation.dialect);
  return { kind: 'table', table: entity.table, alias };
}

/** All rows of an entity. Its table keeps its own name unless it needs an alias. */
export function selectEntity(
  translation: Translation,
  entity: EntityModel,
  { alias = entity.table.name, trashed }: SourceOptions = {},
): Selection {
  const selection = new Selection(translation, tableOf(translation, entity, alias));
  const row = entityAt(selection, entity, alias, false);
  selection.shape = row;
  selection.identity = keyOf(row);
  selection.restriction = isVisible(row, trashed);
  return selection;
}

/** Adds a join of the rows that are `visible`. */
export function addJoin(host: Rows, join: Join, visible: SqlExpression): void {
  // A right join keeps every row of its table whatever ON says, and none of the others that WHERE refuses.
  host.joins.push(join.type === 'RIGHT' ? join : { ...join, on: and(join.on, visible) });
  if (join.type === 'RIGHT') host.restriction = and(host.restriction, visible);
}

/** Adds a join. `on` is given the joined entity. */
export function joinEntity(
  host: Rows,
  entity: EntityModel,
  type: Join['type'],
  on: (joined: EntityValue) => SqlExpression = () => TRUE,
  { alias = host.translation.alias(), trashed }: SourceOptions = {},
): EntityValue {
  const joined = entityAt(host, entity, alias, type === 'LEFT');
  const [source, visible] = [tableOf(host.translation, entity, alias), isVisible(joined, trashed)];
  addJoin(host, { type, source, on: on(joined) }, visible);
  return joined;
}

/** The referenced key goes first: SQLite compares by the collation of the left side, and a foreign key by its parent's. */
export function keysMatch(referenced: readonly Scalar[], other: readonly Scalar[]): SqlExpression {
  // Keys match as they are stored and as their foreign key has it, whatever the codec or collation of either side.
  const asKey = (value: Scalar): Scalar => ({
    ...value,
    type: { ...storedForm(value).type, info: undefined, isKey: true },
  });
  return allOf(referenced.map((value, index) => sqlCompare(asKey(value), '=', asKey(other[index]!)))).sql;
}

/** `keysMatch` for a relation's own columns, and those of its target or its junction. */
export function relationMatches(relation: Relation, own: readonly Scalar[], far: readonly Scalar[]): SqlExpression {
  return holdsKey(relation) ? keysMatch(far, own) : keysMatch(own, far);
}

/** Follows a to-one relation, with one join however often it is followed. */
export function navigate(owner: EntityValue, relation: Relation): EntityValue {
  let target = owner.joined.get(relation.name);
  if (!target) {
    const ownKey = columnsOf(owner, relation.localColumns);
    const { host } = owner;
    const alias = host.translation.alias();
    target = entityAt(host, relation.target, alias, true);
    const source = tableOf(host.translation, relation.target, alias);
    const on = relationMatches(relation, ownKey, columnsOf(target, relation.targetColumns));
    // A required parent needs no test: the owner is visible only if that parent passed the filters.
    addJoin(host, { type: 'LEFT', source, on }, isRequired(relation) ? TRUE : isVisible(target, undefined));
    owner.joined.set(relation.name, target);
  }
  // What a group's key leads to is the same for all its rows, but an engine must be told so.
  const { groupBy } = owner.host;
  const isGrouped = ({ sql }: Scalar): boolean => groupBy!.some(key => key.sql === sql);
  if (groupBy && owner.columns.every(isGrouped)) groupBy.push(...target.columns.filter(item => !isGrouped(item)));
  return target;
}

/** Joins a relation's junction to the `key` of one of its ends, and gives the junction's key of the other end. */
function joinJunction(host: Rows, relation: Relation, end: 'localColumns' | 'targetColumns', key: Scalar[]): Scalar[] {
  const { junction, through } = relation;
  const alias = host.translation.alias();
  const keyAt = (side: typeof end): Scalar[] =>
    junction![side].map((name, index) => ({ kind: 'scalar', sql: column(name, alias), type: relation[side][index]! }));
  const visible = through ? isVisible(entityAt(host, through, alias, false), undefined) : TRUE;
  const source = { kind: 'table', table: junction!.table, alias } as const;
  addJoin(host, { type: 'INNER', source, on: keysMatch(key, keyAt(end)) }, visible);
  return keyAt(end === 'localColumns' ? 'targetColumns' : 'localColumns');
}

/** The rows on the far side of a relation, for all owners. `ownerKey` is the key of the owner that each belongs to. */
export function selectRelated(
  translation: Translation,
  relation: Relation,
  options?: SourceOptions,
): { selection: Selection; ownerKey: Scalar[] } {
  const trashed = isRequired(relation) ? 'with' : options?.trashed;
  const selection = selectEntity(translation, relation.target, { ...options, trashed });
  const targetKey = columnsOf(selection.shape as EntityValue, relation.targetColumns);
  const ownerKey = relation.junction ? joinJunction(selection, relation, 'targetColumns', targetKey) : targetKey;
  return { selection, ownerKey };
}

/** Joins an owner's related rows to its selection, giving a row for each. */
export function joinRelated(owner: EntityValue, relation: Relation): EntityValue {
  const { host } = owner;
  const ownKey = columnsOf(owner, relation.localColumns);
  const key = relation.junction ? joinJunction(host, relation, 'localColumns', ownKey) : ownKey;
  return joinEntity(host, relation.target, 'INNER', row => {
    const far = columnsOf(row, relation.targetColumns);
    return relation.junction ? keysMatch(far, key) : relationMatches(relation, key, far);
  });
}
