// An entity as the tree of properties that its objects have, where the model has a flat list of columns.
import type { EmbeddedDefinition } from './definition.js';
import { type Column, type EntityModel, perEntity, type Relation } from './model.js';

export type Fields = Record<string, unknown>;

/** The properties of an entity, or of one embedded value. */
export interface Shape {
  /** `User` or `User.address`, for messages. */
  readonly label: string;
  readonly fields: Map<string, Column>;
  /** `fields` as a list, for the loops that run for every row. */
  readonly fieldList: { readonly name: string; readonly column: Column }[];
  readonly embedded: Map<string, EmbeddedShape>;
  /** All its columns, with those of its embedded values. */
  readonly columns: Column[];
  /** The properties that an object may have: fields, embedded values, relations and `@Ignore` fields. */
  readonly properties: Set<string>;
  /** A cache for `checkProperties`: the valid names of the last object that was checked, by position. */
  readonly lastNames: string[];
}

export interface EmbeddedShape extends Shape {
  readonly definition: EmbeddedDefinition;
}

interface EntityShape extends Shape {
  /** The columns that every update sets: `@UpdatedAt` and `@Version`. */
  readonly stamps: readonly Column[];
  readonly relations: readonly Relation[];
  /** The relations whose key is in this entity's table. */
  readonly references: readonly Relation[];
  /** The relations whose key is in another table. */
  readonly dependents: readonly Relation[];
}

export const shapeOf: (entity: EntityModel) => EntityShape = perEntity(buildShape);

/** Whether the relation's foreign key is in its own entity's table. */
export function holdsKey({ owning, many }: Relation): boolean {
  return owning && !many;
}

function buildShape(entity: EntityModel): EntityShape {
  const relations = [...entity.relations.values()];
  const root: EntityShape = {
    ...emptyShape(entity.name, [...entity.relations.keys(), ...(entity.definition.ignored ?? [])]),
    stamps: entity.columns.filter(({ role }) => role === 'updatedAt' || role === 'version'),
    relations,
    references: relations.filter(holdsKey),
    dependents: relations.filter(relation => !holdsKey(relation)),
  };
  for (const column of entity.columns) {
    if (column.field !== undefined) addColumn(entity, root, column, column.field.split('.'));
  }
  return root;
}

function emptyShape(label: string, unmapped: readonly string[] = []): Shape {
  return {
    label,
    fields: new Map(),
    fieldList: [],
    embedded: new Map(),
    columns: [],
    properties: new Set(unmapped),
    lastNames: [],
  };
}

function addColumn(entity: EntityModel, shape: Shape, column: Column, [name = '', ...rest]: string[]): void {
  shape.columns.push(column);
  shape.properties.add(name);
  if (rest.length === 0) {
    shape.fields.set(name, column);
    shape.fieldList.push({ name, column });
    return;
  }
  let inner = shape.embedded.get(name);
  if (!inner) {
    const label = `${shape.label}.${name}`;
    const field = label.slice(entity.name.length + 1);
    const definition = entity.embedded.find(value => value.field === field) ?? { field };
    inner = { ...emptyShape(label, definition.ignored), definition };
    shape.embedded.set(name, inner);
  }
  addColumn(entity, inner, column, rest);
}

export function relationLabel({ source, name }: Relation): string {
  return `${source.name}.${name}`;
}
