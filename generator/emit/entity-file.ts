import { jsTypeOf } from '../../lib/model/column-types/column-type.js';
import type {
  ColumnDefinition,
  ConstraintDefinition,
  EmbeddedDefinition,
  RelationDefinition,
} from '../../lib/model/metadata/entity-definition.js';
import type { GeneratedEntity } from '../../lib/session/root/root-definition.js';
import { type CheckedColumn, type CheckedRelation, fieldPath, namesOf } from '../check/model/checked-model.js';
import { find } from '../check/model/decorator-options.js';
import { type EntityScope, schemaFile, variableFor } from './entity-scope.js';
import { RUNTIME } from './import-list.js';
import { createType, insertType, uniqueKeysOf, uniqueType, updateType } from './input-types.js';
import { entityTypes, fieldsType, keyType, refType } from './query-types.js';
import { repositoryClass } from './repository-class.js';
import { embeddedClass, matchesFunction, readerFunction, snapshotFunction, valuesFunction } from './row-functions.js';
import { block, Code, constant, quote, sourceFile } from './source.js';
import { decoratorList, fieldChecks } from './stale-checks.js';

/** A definition to be printed: the same keys, with source text for some values. */
type Printed<Definition> = { readonly [Key in keyof Definition]: unknown };

export function emitEntity(scope: EntityScope): string {
  // The user's class gets first pick of its own name.
  scope.classOf();
  const parts = [
    keyType,
    uniqueType,
    fieldsType,
    createType,
    insertType,
    updateType,
    refType,
    entityTypes,
    repositoryClass,
    schemaObject,
    definition,
  ];
  const body = parts.map(part => part(scope));
  return sourceFile([scope.imports.toString(), ...body]);
}

function schemaObject(scope: EntityScope): string {
  const { entity, imports, folder } = scope;
  const schema = imports.value(RUNTIME, 'DatabaseSchema');
  const table = imports.value(schemaFile(folder), variableFor(entity, 'Table'));
  const getter = block(`get schema(): ${schema}`, [`return ${schema}.fromSnapshot(${table});`]);
  return `${block(`export const ${scope.generated('Schema')} =`, [`tableName: ${quote(entity.table.name)},`, `${getter},`])} as const;`;
}

function unlessEmpty<Item>(items: readonly Item[]): readonly Item[] | undefined {
  return items.length === 0 ? undefined : items;
}

function definition(scope: EntityScope): string {
  const { entity } = scope;
  const embedded = entity.embedded.map((value): Printed<EmbeddedDefinition> => {
    const type = embeddedClass(scope, value);
    const ignored = unlessEmpty(value.declaration.ignored);
    return { field: fieldPath(value), absent: value.absent, type: type && new Code(`() => ${type}`), ignored };
  });
  const snapshot = snapshotFunction(scope);
  const printed: Printed<GeneratedEntity> = {
    name: entity.name,
    table: entity.table,
    dbType: entity.dbType,
    columns: entity.columns.map(columnDefinition),
    primaryKey: namesOf(entity.primaryKey),
    uniqueKeys: unlessEmpty(uniqueKeysOf(entity).map(namesOf)),
    partialKeys: unlessEmpty(
      entity.indexes.flatMap(({ unique, columns, where }) =>
        unique && where ? { columns: namesOf(columns), where } : [],
      ),
    ),
    embedded: unlessEmpty(embedded),
    relations: unlessEmpty(entity.relations.map(relationDefinition)),
    constraints: unlessEmpty(constraintDefinitions(scope)),
    ignored: unlessEmpty(entity.declaration.ignored),
    isView: entity.view !== undefined || undefined,
    fillable: find(entity.declaration, 'Entity')?.options.fillable,
    concurrency: find(entity.declaration, 'Entity')?.options.concurrency,
    hasPrivateState: entity.declaration.constructedMember !== undefined || undefined,
    needsArguments: entity.declaration.needsArguments || undefined,
    reader: new Code(readerFunction(scope)),
    values: new Code(valuesFunction(scope)),
    snapshot: snapshot && new Code(snapshot),
    matches: new Code(matchesFunction(scope)),
    repository: { property: variableFor(entity, 'Repository'), type: new Code(scope.generated('Repository')) },
    decorators: decoratorList(scope),
    fieldChecks: fieldChecks(scope),
  };
  return constant(`export const ${variableFor(entity, 'Entity')}: ${scope.runtime('GeneratedEntity')}`, printed);
}

/** The foreign keys that a flush also orders its rows by. */
function constraintDefinitions({ entity, root }: EntityScope): Printed<ConstraintDefinition>[] {
  return entity.foreignKeys.flatMap(foreignKey => {
    const { columns, target, onDelete } = foreignKey;
    const parent = 'table' in target && root.entities.find(other => other === target.table);
    if (!parent || [...entity.relations, ...parent.relations].some(own => own.foreignKey === foreignKey)) return [];
    return [{ columns: namesOf(columns), target: parent.name, targetColumns: namesOf(target.columns), onDelete }];
  });
}

function columnDefinition(column: CheckedColumn): Printed<ColumnDefinition> {
  const { name, storage, js, nullable, generated, role, hasCodec } = column;
  const type = column.path.at(-1)?.type;
  return {
    name,
    field: fieldPath(column) || undefined,
    ...storage,
    js: js === jsTypeOf(storage) ? undefined : js,
    nullable: nullable || undefined,
    optional: (nullable && type?.allowsUndefined && !type.allowsNull) || undefined,
    requiredInValue: (nullable && column.path.length > 1 && !type?.allowsUndefined && !type?.allowsNull) || undefined,
    generated,
    hasDefault: column.default && true,
    role,
    hasInitializer: role === 'version' ? column.path.at(-1)?.initializer && true : undefined,
    hasCodec: hasCodec || undefined,
  };
}

function relationDefinition(relation: CheckedRelation): Printed<RelationDefinition> {
  const { field, kind, target, owning, junction, inverse, eager, foreignKey } = relation;
  return {
    name: field.name,
    kind,
    target: target.name,
    owning,
    localColumns: namesOf(relation.localColumns),
    targetColumns: namesOf(relation.targetColumns),
    junction: junction && {
      table: junction.table.table,
      localColumns: namesOf(junction.localColumns),
      targetColumns: namesOf(junction.targetColumns),
      entity: junction.through?.name,
    },
    inverse,
    eager: eager || undefined,
    onDelete: foreignKey?.onDelete,
  };
}
