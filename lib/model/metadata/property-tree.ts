// An entity as the tree of properties that its objects have, where the model has a flat list of columns.
import type { EmbeddedDefinition } from './entity-definition.js';
import { type Column, type EntityModel, perEntity, type Relation } from './model.js';

export type Fields = Record<string, unknown>;

/** The properties of an entity, or of one embedded value. */
export interface PropertyTree {
  /** `User` or `User.address`, for messages. */
  readonly label: string;
  readonly fields: Map<string, Column>;
  /** `fields` as a list, for the loops that run for every row. */
  readonly fieldList: { readonly name: string; readonly column: Column }[];
  readonly embedded: Map<string, EmbeddedTree>;
  /** All its columns, with those of its embedded values. */
  readonly columns: Column[];
  /** The properties that an object may have: fields, embedded values, relations and `@Ignore` fields. */
  readonly properties: Set<string>;
  /** A cache for `checkProperties`: the valid names of the last object that was checked, by position. */
  readonly lastNames: string[];
}

export interface EmbeddedTree extends PropertyTree {
  readonly definition: EmbeddedDefinition;
}

interface EntityTree extends PropertyTree {
  /** The columns that every update sets: `@UpdatedAt` and `@Version`. */
  readonly setOnUpdate: readonly Column[];
  readonly relations: readonly Relation[];
  /** The relations whose key is in this entity's table. */
  readonly references: readonly Relation[];
  /** The relations whose key is in another table. */
  readonly dependents: readonly Relation[];
}

export const propertyTreeOf: (entity: EntityModel) => EntityTree = perEntity(buildTree);

/** Whether the relation's foreign key is in its own entity's table. */
export function holdsKey({ owning, many }: Relation): boolean {
  return owning && !many;
}

function buildTree(entity: EntityModel): EntityTree {
  const relations = [...entity.relations.values()];
  const root: EntityTree = {
    ...emptyTree(entity.name, [...entity.relations.keys(), ...(entity.definition.ignored ?? [])]),
    setOnUpdate: entity.columns.filter(({ role }) => role === 'updatedAt' || role === 'version'),
    relations,
    references: relations.filter(holdsKey),
    dependents: relations.filter(relation => !holdsKey(relation)),
  };
  for (const column of entity.columns) {
    if (column.field !== undefined) addColumn(entity, root, column, column.field.split('.'));
  }
  return root;
}

function emptyTree(label: string, unmapped: readonly string[] = []): PropertyTree {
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

function addColumn(entity: EntityModel, tree: PropertyTree, column: Column, [name = '', ...rest]: string[]): void {
  tree.columns.push(column);
  tree.properties.add(name);
  if (rest.length === 0) {
    tree.fields.set(name, column);
    tree.fieldList.push({ name, column });
    return;
  }
  let inner = tree.embedded.get(name);
  if (!inner) {
    const label = `${tree.label}.${name}`;
    const field = label.slice(entity.name.length + 1);
    const definition = entity.embedded.find(value => value.field === field) ?? { field };
    inner = { ...emptyTree(label, definition.ignored), definition };
    tree.embedded.set(name, inner);
  }
  addColumn(entity, inner, column, rest);
}

export function relationLabel({ source, name }: Relation): string {
  return `${source.name}.${name}`;
}
