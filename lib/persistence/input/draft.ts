// Reads an entity or a plain object into checked column values. Nothing here touches the object or the database.
import { ValidationError } from '../../errors/index.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import { asFields, asFieldsOf, isPlaceholder } from '../../model/metadata/instances.js';
import { type Column, type EntityModel, perEntity, type Relation } from '../../model/metadata/model.js';
import { type Fields, type PropertyTree, propertyTreeOf, relationLabel } from '../../model/metadata/property-tree.js';
import type { BoundValue } from '../../model/values/field-type.js';
import { completeKey, isSameValue, type Key } from '../../model/values/key.js';
import { keyFromObject, spelled } from '../../query/row-keys.js';
import { checkProperties } from './instantiate.js';

export type Values = (BoundValue | undefined)[];

/**
 * One row on its way to the database. Both lists follow the entity's `columns`; `undefined` means "not given".
 * It is a class, as all that is made for each row: once a literal's objects have outlived a collection, as in a bulk
 * insert, V8 allocates them as long-lived for good.
 */
export class Draft {
  /** A relation where one of the field and its foreign key was null and the other won. See `refuseOverruled`. */
  overruled?: Relation | undefined;
  /** Once it is inserted, the columns that the database filled in. */
  generated?: Generated | undefined;
  /** The whole row as it was read back, where it may differ from what was sent. */
  stored?: Row | undefined;

  constructor(
    /** What the object's fields held. For an object that Tenon made, this is the same array as `values`. */
    public given: unknown[],
    /** What is to be bound. */
    readonly values: Values,
    /** The `@Version` that the stored row must have. `values` then holds the next one. */
    public version?: BoundValue | undefined,
  ) {}
}

export class Generated {
  constructor(
    readonly columns: readonly Column[],
    readonly row: Row,
  ) {}
}

/**
 * What `undefined` means in a `?` field:
 * - `new`: nothing is stored yet, so the column is left to its default;
 * - `whole`: the object is the row, so it is NULL, unless a missing required field shows the object to be partial;
 * - `patch`: the column is left alone.
 */
type DraftMode = 'new' | 'whole' | 'patch';

const blanksOf = perEntity(({ columns }): Values => columns.map(() => undefined));

/** A draft that sets nothing yet. */
export function emptyDraft(entity: EntityModel, version?: BoundValue): Draft {
  const blanks = blanksOf(entity);
  return new Draft(blanks.slice(), blanks.slice(), version);
}

/** Reads an object's fields into a draft, without its relations. */
export function readFields(entity: EntityModel, source: Fields, mode: DraftMode): Draft {
  const tree = propertyTreeOf(entity);
  checkProperties(entity, source);
  const given = entity.values(source);
  if (mode === 'whole' || tree.embedded.size > 0) markNulls(tree, source, given, mode);
  const values = given.slice() as Values;
  for (const column of entity.columns) {
    const { index } = column;
    const value = given[index];
    if (value === undefined) continue;
    values[index] = isPlaceholder(entity, column, value) ? (given[index] = undefined) : column.encode(value);
  }
  return new Draft(given, values);
}

/** Reads an object's fields and its parents' keys. `takes` can skip parents, such as those with no key yet. */
export function readDraft(
  entity: EntityModel,
  source: Fields,
  mode: DraftMode,
  takes?: (relation: Relation, parent: Fields) => boolean,
): Draft {
  const tree = propertyTreeOf(entity);
  const draft = readFields(entity, source, mode);
  // Parents go before nulls, so that a column which two keys share keeps its value.
  for (const relation of tree.references) {
    const related = source[relation.name];
    if (related === undefined || related === null) continue;
    const parent = asFieldsOf(relation.target, related, relationLabel(relation));
    if (!takes || takes(relation, parent)) pointAt(draft, relation, parent);
  }
  for (const relation of tree.references) {
    if (source[relation.name] === null) pointAtNothing(draft, relation);
  }
  return draft;
}

function markNulls(tree: PropertyTree, source: Fields, given: unknown[], mode: DraftMode): void {
  const clears = mode === 'whole' && isComplete(tree, source);
  if (clears) {
    for (const column of tree.fields.values()) given[column.index] ??= null;
  }
  for (const [name, inner] of tree.embedded) {
    const value = source[name];
    if (value !== null && value !== undefined) {
      // An embedded value is replaced as one, even by a patch.
      if (inner.definition.absent) refuseMissingFields(inner, asFields(value, inner.label), mode);
      markNulls(inner, asFields(value, inner.label), given, mode === 'new' ? 'new' : 'whole');
    } else if (value === null || (inner.definition.absent && (clears || mode === 'new'))) {
      for (const column of inner.columns) given[column.index] = null;
    }
  }
}

/** The columns of a value that may be absent are all nullable, so the database would not notice a missing field. */
function refuseMissingFields(tree: PropertyTree, value: Fields, mode: DraftMode): void {
  for (const [name, { optional, hasDefault, label }] of tree.fields) {
    if (value[name] !== undefined || optional || (hasDefault && mode === 'new')) continue;
    throw new ValidationError(`${label} is missing. Give ${tree.label} whole, or null for none.`);
  }
}

/** `refuseMissingFields` for the embedded values that an update's draft writes to. */
export function refuseMissingInChanged(tree: PropertyTree, source: Fields, draft: Draft): void {
  if (tree.embedded.size === 0) return;
  for (const [name, inner] of tree.embedded) {
    const value = source[name];
    if (!value || inner.columns.every(({ index }) => draft.values[index] === undefined)) continue;
    if (inner.definition.absent) refuseMissingFields(inner, value as Fields, 'whole');
    refuseMissingInChanged(inner, value as Fields, draft);
  }
}

function isComplete(tree: PropertyTree, source: Fields): boolean {
  for (const [name, { optional }] of tree.fields) {
    if (!optional && source[name] === undefined) return false;
  }
  for (const [name, { definition }] of tree.embedded) {
    if (definition.absent !== 'undefined' && source[name] === undefined) return false;
  }
  return true;
}

function pointAt(draft: Draft, relation: Relation, related: Fields): void {
  const label = relationLabel(relation);
  const { target, targetColumns } = relation;
  const key = keyFromObject(target, related, targetColumns, label);
  relation.localColumns.forEach((column, position) => {
    const own = draft.values[column.index];
    if (own === null) draft.overruled = relation;
    else if (own !== undefined && !isSameValue(own, column.rebind(key[position]))) throw contradiction(relation);
    draft.values[column.index] = key[position];
  });
}

function pointAtNothing(draft: Draft, relation: Relation): void {
  const { values } = draft;
  const { localColumns } = relation;
  if (localColumns.some(column => values[column.index] === null)) return;
  const open = columnsToClear(localColumns).filter(column => values[column.index] === undefined);
  if (open.length === 0) draft.overruled = relation;
  for (const column of open) values[column.index] = null;
}

/** A compound key points at nothing once its nullable part is NULL; the rest may be shared with other keys. */
export function columnsToClear(foreignKey: readonly Column[]): readonly Column[] {
  const nullable = foreignKey.filter(column => column.nullable);
  return nullable.length > 0 ? nullable : foreignKey;
}

/**
 * Refuses a relation and a foreign key of which only one is null, since either may be what the caller meant. Writes of
 * new instances skip this, since their null is only an initializer.
 */
export function refuseOverruled({ overruled }: Draft): void {
  if (overruled) throw contradiction(overruled);
}

function contradiction(relation: Relation): ValidationError {
  const key = relation.localColumns.map(column => column.label).join(' and ');
  return new ValidationError(
    `${relationLabel(relation)} contradicts ${key}. Make them agree, or set the relation to undefined so that the key counts.`,
  );
}

/** The draft's values for these columns, if it has them all. */
export function keyOfDraft({ values }: Draft, columns: readonly Column[]): Key | undefined {
  return completeKey(columns.map(column => values[column.index]));
}

/** What a draft that was written holds in a column, or undefined if it did not set it. */
export function writtenValue({ values, generated }: Draft, column: Column): BoundValue | undefined {
  const position = generated?.columns.indexOf(column) ?? -1;
  return position < 0 ? values[column.index] : spelled(column, generated!.row[position]);
}

export function isSoftDelete(entity: EntityModel, force = false): boolean {
  return !force && entity.columnWithRole('deletedAt') !== undefined;
}

/** A draft that sets `@DeletedAt` to this time, or clears it. */
export function draftTrash(entity: EntityModel, now: number | null, version?: BoundValue): Draft {
  const column = entity.columnWithRole('deletedAt')!;
  const draft = emptyDraft(entity, version);
  draft.values[column.index] = now === null ? null : timestamp(column, now);
  return draft;
}

export function timestamp(column: Column, now: number): BoundValue {
  // A codec is skipped: it takes the field's own type, and a Date is already what it would store.
  return column.codec ? new Date(now) : column.encode(new Date(now));
}
