import { isIntegerType } from '../../../lib/model/column-types/column-type.js';
import type { Diagnostics } from '../../diagnostic.js';
import { applyStyle } from '../../naming.js';
import type { ObjectDeclaration } from '../../read/declarations.js';
import { type CheckContext, type CheckedColumn, type CheckedEntity, emptyTable } from '../model/checked-model.js';
import { requireColumns } from '../model/column-lookup.js';
import { checkDecorators, find, placeOf } from '../model/decorator-options.js';
import { checkRoles } from './column-roles.js';
import { addFields, unconstructable } from './field-columns.js';

/** An entity's table, columns and primary key: all that it can have before the other entities are known. */
export function checkEntity(declaration: ObjectDeclaration, context: CheckContext): CheckedEntity {
  const { diagnostics, naming } = context;
  const { name, at } = declaration;
  checkDecorators(declaration, 'class', diagnostics);
  const use = find(declaration, 'Entity');
  if (!use) diagnostics.error(at, `${name} is listed in "entities" but is not an entity. Add @Entity() to it.`);
  if (!declaration.exported)
    diagnostics.error(at, `${name} is not exported, and generated code imports it. Add "export".`);
  if (declaration.needsArguments && declaration.constructedMember) diagnostics.error(at, unconstructable(declaration));

  const {
    tableName = applyStyle(name, naming.tables),
    schema,
    dbType,
    view,
    managed = view !== true,
  } = use?.options ?? {};
  if (use && managed && view === true) {
    diagnostics.error(
      placeOf(use, 'managed'),
      `Tenon cannot manage ${name} without its SQL. Give that in "view", or remove "managed".`,
    );
  }
  const entity: CheckedEntity = {
    ...emptyTable(),
    name,
    at,
    table: { name: tableName, ...(schema !== undefined && { schema }) },
    dbType,
    managed,
    view,
    declaration,
    embedded: [],
    relationFields: [],
    relations: [],
  };
  addFields(entity, context);
  entity.primaryKey = primaryKeyOf(entity, diagnostics) ?? [];
  entity.primaryKey.forEach(column => checkKeyColumn(column, diagnostics));
  checkRoles(entity, diagnostics);
  return entity;
}

function primaryKeyOf(entity: CheckedEntity, diagnostics: Diagnostics): CheckedColumn[] | undefined {
  const marked = entity.columns.filter(({ path }) => path.length === 1 && find(path[0]!, 'Id'));
  const use = find(entity.declaration, 'PrimaryKey');
  if (!use) {
    // An `@Id` on a relation has been reported already.
    if (entity.declaration.fields.some(field => find(field, 'Id'))) return marked;
    if (entity.view !== undefined) {
      return diagnostics.error(
        entity.at,
        `The view ${entity.name} needs a key, by which its rows are paged and tracked. Add @Id() to the fields that tell them apart, such as those it groups by, or read it with db.table().`,
      );
    }
    const field = entity.columns.find(column => column.name.toLowerCase() === 'id')?.label ?? 'a field';
    return diagnostics.error(
      entity.at,
      `${entity.name} has no primary key. Add @Id() to ${field}, or @PrimaryKey({ columns }) to the class.`,
    );
  }
  const names = use.options.columns;
  const columns = names && requireColumns(entity, { use, path: 'columns', names }, diagnostics);
  const stray = columns && marked.find(column => !columns.includes(column));
  if (stray)
    diagnostics.error(stray.at, `${stray.label} has @Id() but is not in @PrimaryKey. Declare the key one way.`);
  const nested = columns?.find(column => column.path.length > 1);
  if (nested)
    diagnostics.error(
      use.at,
      `${nested.label} is embedded, so it cannot be in the primary key. Move it to the entity.`,
    );
  return columns;
}

function checkKeyColumn(column: CheckedColumn, diagnostics: Diagnostics): void {
  const field = column.path[0]!;
  // `id?: number` only says that a new entity has no key yet.
  column.nullable = false;
  if (find(field, 'Column')?.options.nullable) {
    diagnostics.error(column.at, `${column.label} is in the primary key, so it cannot be nullable. Remove "nullable".`);
  }
  if (column.storage.array || column.storage.type === 'json') {
    diagnostics.error(column.at, `${column.label} is a list or JSON, which cannot be a primary key. Use a scalar.`);
  }
  if (column.storage.type === 'double' && !column.isExplicit) column.storage = { ...column.storage, type: 'integer' };
}

/** Says which keys are generated. It runs after the relations, since a key that is a foreign key is not. */
export function checkGeneratedKeys(entity: CheckedEntity, diagnostics: Diagnostics): void {
  for (const column of entity.columns) {
    const field = column.path.at(-1);
    if (!field || column.isBroken) continue;
    const [id, use] = [find(field, 'Id'), find(field, 'Column')];
    const { autoIncrement, default: constant, defaultSql } = use?.options ?? {};
    const hasDefault = constant !== undefined || defaultSql !== undefined;
    const isWholeKey = entity.primaryKey.length === 1 && entity.primaryKey[0] === column;
    const canCount = isWholeKey && isIntegerType(column.storage) && !column.hasCodec && !column.storage.values;
    const isForeign = entity.foreignKeys.some(key => key.columns.includes(column));
    const byDefault = id && canCount && !isForeign && !hasDefault && column.js !== 'string';
    const generated = id?.options.generated ?? ((autoIncrement ?? byDefault) ? 'increment' : false);
    if (generated === false || entity.view !== undefined) continue;

    column.generated = generated;
    const at = id?.options.generated
      ? placeOf(id, 'generated')
      : use && autoIncrement
        ? placeOf(use, 'autoIncrement')
        : field.at;
    const { label, storage } = column;
    if (generated === 'increment' && !canCount) {
      diagnostics.error(at, `${label} cannot count up: only an integer that is the whole primary key can.`);
    } else if (generated === 'uuid' && (!/uuid|text|varchar/.test(storage.type) || (storage.length ?? 36) < 36)) {
      diagnostics.error(at, `${label} cannot hold a generated UUID. Give it the type Uuid.`);
    } else if (hasDefault) {
      diagnostics.error(at, `${label} is generated, so it cannot have a default. Remove one of the two.`);
    } else if (field.initializer?.constant?.value) {
      diagnostics.error(
        field.initializer.at,
        `${label} is generated, and this initializer would give every row the same key. Write "${field.name}!" without it.`,
      );
    }
  }
}
