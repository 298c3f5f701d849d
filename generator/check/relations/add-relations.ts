// Builds the relations: the owning sides first, then the inverse sides, which mirror them.
import type { Diagnostics } from '../../diagnostic.js';
import { camelCase } from '../../naming.js';
import {
  type CheckContext,
  type CheckedColumn,
  type CheckedEntity,
  type CheckedRelation,
  type CheckedTable,
  isSameSet,
} from '../model/checked-model.js';
import { findColumn, requireColumns } from '../model/column-lookup.js';
import { listOf, placeOf } from '../model/decorator-options.js';
import { checkJunction } from './junction-tables.js';
import { addRelationKey, applyActions, findDefaultKey } from './relation-keys.js';
import { decoratorOf, OWNER_KINDS, reportMappedBy, type Side } from './sides.js';

type Sides = ReadonlyMap<CheckedEntity, readonly Side[]>;
type RelationColumns = Omit<CheckedRelation, 'field' | 'kind' | 'target' | 'owning' | 'eager'>;

function addRelation({ entity, field, kind, target, owning, options }: Side, columns: RelationColumns): void {
  entity.relations.push({ field, kind, target, owning, eager: options.eagerLoad ?? false, ...columns });
}

function relationOf({ entity, field }: Side): CheckedRelation | undefined {
  return entity.relations.find(relation => relation.field === field);
}

/** Makes the foreign key of a one-to-one unique, unless it is the primary key already. */
function keepOneToOne({ kind, options, at }: Side, holder: CheckedEntity, columns: readonly CheckedColumn[]): void {
  if (kind !== 'oneToOne' || options.unique === false || isSameSet(columns, holder.primaryKey)) return;
  holder.indexes.push({ kind: 'unique', at, columns, unique: true });
}

/** Adds the relations that hold a foreign key, which constraints and junctions may then name. */
export function addToOneOwners(sides: Sides, context: CheckContext): void {
  for (const side of [...sides.values()].flat()) {
    const keyed = side.owning && side.kind !== 'manyToMany' ? addRelationKey(side, context) : undefined;
    if (!keyed) continue;
    const { foreignKey, referenced } = keyed;
    addRelation(side, { localColumns: foreignKey.columns, targetColumns: referenced, foreignKey });
    keepOneToOne(side, side.entity, foreignKey.columns);
  }
}

/** Adds the other relations, and gives the junction tables that they bring. */
export function addRemainingSides(sides: Sides, context: CheckContext): CheckedTable[] {
  const all = [...sides.values()].flat();
  const byId = new Map([...sides.keys()].map(entity => [entity.declaration.id, entity]));
  const junctions: CheckedTable[] = [];
  for (const side of all.filter(({ owning, kind }) => owning && kind === 'manyToMany')) {
    const columns = checkJunction(side, byId, context);
    if (columns) addRelation(side, columns);
    if (columns?.junction && !columns.junction.through) junctions.push(columns.junction.table);
  }
  // Inverse sides with `mappedBy` go first, so that the others choose among the owners that are left.
  const inverses = all.filter(side => !side.owning);
  const isNamed = (side: Side): number => Number(side.options.mappedBy !== undefined);
  for (const side of inverses.sort((a, b) => isNamed(b) - isNamed(a)))
    addInverse(side, sides.get(side.target)!, context);
  for (const side of all) checkSingleOwner(side, sides.get(side.target)!, context.diagnostics);
  for (const entity of sides.keys()) {
    entity.relations.sort((a, b) => entity.relationFields.indexOf(a.field) - entity.relationFields.indexOf(b.field));
  }
  return junctions;
}

function addInverse(side: Side, targetSides: readonly Side[], context: CheckContext): void {
  const { diagnostics } = context;
  const { mappedBy, foreignKey } = side.options;
  const owners = targetSides.filter(
    other => other.owning && other.target === side.entity && other.kind === OWNER_KINDS[side.kind],
  );
  const holds = (owner: Side, names: string | readonly string[]): boolean => {
    const columns = listOf(names).flatMap(name => findColumn(side.target, name) ?? []);
    return isSameSet(relationOf(owner)?.foreignKey?.columns ?? [], columns) && columns.length > 0;
  };

  if (mappedBy !== undefined) {
    const owner = owners.find(other => other.field.name === mappedBy) ?? owners.find(other => holds(other, mappedBy));
    if (!owner) return reportMappedBy(side, targetSides, diagnostics);
    if (foreignKey !== undefined && relationOf(owner) && !holds(owner, foreignKey)) {
      return diagnostics.error(
        placeOf(side, 'foreignKey'),
        `${side.label} names another key than its owner ${owner.label}. Remove "foreignKey" here.`,
      );
    }
    return mirror(side, owner, diagnostics);
  }
  const free = owners.filter(owner =>
    foreignKey === undefined ? !relationOf(owner)?.inverse : holds(owner, foreignKey),
  );
  if (free.length === 1) return mirror(side, free[0]!, diagnostics);
  if (free.length > 1) {
    const names = free.map(owner => `"${owner.field.name}"`).join(' or ');
    return diagnostics.error(
      side.field.at,
      `${side.label} could be the inverse of several relations. Add "mappedBy" with ${names}.`,
    );
  }
  // The owner may be a field whose own mistake has been reported.
  if (targetSides.length < side.target.relationFields.length) return;
  const stem = camelCase(side.entity.name);
  const hasKeyField =
    owners.length === 0 && side.entity.primaryKey.every(key => findDefaultKey(side.target, stem, key, context));
  if (side.kind === 'manyToMany' || (foreignKey === undefined && !hasKeyField)) {
    const other = side.kind === 'manyToMany' ? '' : ', or name its key in "foreignKey"';
    return diagnostics.error(
      side.field.at,
      `${side.label} has no owner. Add a ${decoratorOf(OWNER_KINDS[side.kind])} field for it to ${side.target.name}${other}.`,
    );
  }
  const keyed = addRelationKey(side, context);
  if (!keyed) return;
  const { columns } = keyed.foreignKey;
  addRelation(side, { localColumns: keyed.referenced, targetColumns: columns, foreignKey: keyed.foreignKey });
  keepOneToOne(side, side.target, columns);
}

function mirror(side: Side, owner: Side, diagnostics: Diagnostics): void {
  const owned = relationOf(owner);
  if (!owned) return;
  if (owned.inverse !== undefined) {
    return diagnostics.error(
      placeOf(side, 'mappedBy'),
      `${owner.label} already has the inverse side ${side.entity.name}.${owned.inverse}. Remove ${side.label}, or give it another owner.`,
    );
  }
  owned.inverse = side.field.name;
  const { foreignKey, junction } = owned;
  if (foreignKey) applyActions(foreignKey, side, diagnostics);
  checkSameReference(side, owner, owned.targetColumns, diagnostics);
  const ownersOption = (['cascadeDelete', 'onDelete', 'onUpdate'] as const).find(option => side.options[option]);
  const { through } = side.options;
  const keyOption = side.options.index === false ? 'index' : ownersOption;
  const misplaced = through && through.id !== junction?.through?.declaration.id ? 'through' : keyOption;
  if (junction && misplaced) {
    diagnostics.error(
      placeOf(side, misplaced),
      `${side.label} is the inverse side. Move "${misplaced}" to ${owner.label}.`,
    );
  }
  addRelation(side, {
    localColumns: owned.targetColumns,
    targetColumns: owned.localColumns,
    foreignKey,
    junction: junction && { ...junction, localColumns: junction.targetColumns, targetColumns: junction.localColumns },
    inverse: owner.field.name,
  });
}

/** The owner decides what its key references. The inverse side may only repeat that. */
function checkSameReference(
  side: Side,
  owner: Side,
  referenced: readonly CheckedColumn[],
  diagnostics: Diagnostics,
): void {
  const [path, names] = ['referencedColumn', side.options.referencedColumn];
  const columns =
    names === undefined ? undefined : requireColumns(side.entity, { use: side, path, names }, diagnostics);
  if (!columns || isSameSet(columns, referenced)) return;
  diagnostics.error(
    placeOf(side, path),
    `${side.label} references other columns than its owner ${owner.label}. Move "${path}" there.`,
  );
}

/** Two owners that face each other are two relations only if each names its own key or junction. */
function checkSingleOwner(side: Side, targetSides: readonly Side[], diagnostics: Diagnostics): void {
  const isLone = (one: Side): boolean => one.owning && one.kind !== 'manyToOne' && !relationOf(one)?.inverse;
  const storageOf = ({ options: { foreignKey, joinTable, through }, label }: Side): string | undefined =>
    foreignKey === undefined ? (through?.id ?? joinTable?.name) : label;
  const opposite = targetSides.find(
    other => other !== side && other.target === side.entity && other.kind === side.kind && isLone(other),
  );
  if (!isLone(side) || !opposite || side.label < opposite.label) return;
  const [own, theirs] = [storageOf(side), storageOf(opposite)];
  // Two fields of a class may read one `through` entity, as `following` and `followers` do.
  const shareEntity = own !== undefined && side.options.through !== undefined && opposite.options.through !== undefined;
  if (shareEntity || (own !== undefined && theirs !== undefined && own !== theirs)) return;
  const option = side.kind === 'oneToOne' ? 'foreignKey' : 'joinTable.name';
  diagnostics.error(
    side.field.at,
    `${side.label} and ${opposite.label} both own the relation. Add "mappedBy" to one, or, if they are two relations, give each its own "${option}".`,
  );
}

/** An eager relation is loaded with every read, so a cycle of them would never end. */
export function checkEagerCycles(entities: readonly CheckedEntity[], diagnostics: Diagnostics): void {
  const finished = new Set<CheckedEntity>();
  function visit(entity: CheckedEntity, trail: readonly (readonly [CheckedEntity, string])[]): void {
    if (finished.has(entity)) return;
    for (const { field, target } of entity.relations.filter(relation => relation.eager)) {
      const steps = [...trail, [entity, `${entity.name}.${field.name}`] as const];
      const start = steps.findIndex(([from]) => from === target);
      if (start < 0) visit(target, steps);
      else {
        const cycle = steps.slice(start).map(([, label]) => label);
        diagnostics.error(
          field.at,
          `Eager loading never ends: ${cycle.join(' -> ')} -> ${target.name}. Remove one "eagerLoad".`,
        );
      }
    }
    finished.add(entity);
  }
  entities.forEach(entity => visit(entity, []));
}
