// The types that keys, lambdas and filters are checked against.
import { markedPaths } from '../check/fields/request-rules.js';
import { type CheckedRelation, fieldsAt } from '../check/model/checked-model.js';
import type { EntityScope } from './entity-scope.js';
import { block, fits, indent, key, quote } from './source.js';

function cardinalityOf({ kind, owning, localColumns }: CheckedRelation): 'one' | 'optional' | 'many' {
  if (kind === 'oneToMany' || kind === 'manyToMany') return 'many';
  return owning && localColumns.every(column => !column.nullable) ? 'one' : 'optional';
}

export function keyType(scope: EntityScope): string {
  const { primaryKey } = scope.entity;
  const name = scope.generated('Key');
  if (primaryKey.length === 1) return `export type ${name} = ${scope.keyType(primaryKey[0]!)};`;
  const members = primaryKey.map(column => `${key(column.path[0]!.name)}: ${scope.keyType(column)};`);
  return `${block(`export type ${name} =`, members)};`;
}

export function fieldsType(scope: EntityScope): string {
  const fields = fieldsAt(scope.entity).map(({ field }) => field);
  // `Pick` cannot name a private field, nor by a string one that is declared as a number.
  const picked = fields.filter(field => field.isPublic && !/^\d/.test(field.name));
  const others = fields
    .filter(field => !picked.includes(field))
    .map(field => `${key(field.name)}: ${scope.fieldType([field])};`);
  const head = `export type ${scope.generated('Fields')} = Pick<`;
  const names = picked.map(field => quote(field.name));
  const union = names.join(' | ') || 'never';
  const operands = `${scope.classOf()}, ${union}`;
  const wrapped = `\n${indent(`${scope.classOf()},\n${fits(union, 2) ? union : `| ${names.join('\n| ')}`}`)}\n`;
  return `${head}${fits(operands, head.length + 4) ? operands : wrapped}>${others.length > 0 ? block(' &', others) : ''};`;
}

export function refType(scope: EntityScope): string {
  const members = scope.entity.relations.map(relation => {
    const cardinality = cardinalityOf(relation);
    const wrapper = scope.runtime(cardinality === 'many' ? 'ToMany' : 'ToOne');
    const { name } = relation.field;
    const type = `${wrapper}<${scope.generated('Ref', relation.target)}, ${quote(name)}>`;
    return `readonly ${key(name)}: ${type}${cardinality === 'optional' ? ' | null' : ''};`;
  });
  const bases = `${scope.generated('Fields')}, ${scope.runtime('EntityRef')}<${scope.generated('Types')}>`;
  return block(`export interface ${scope.generated('Ref')} extends ${bases}`, members);
}

export function entityTypes(scope: EntityScope): string {
  const { columns, relations } = scope.entity;
  const relationTypes = relations.map(relation => {
    const target = scope.generated('Types', relation.target);
    return `${key(relation.field.name)}: ${scope.runtime('RelationTypes')}<${target}, ${quote(cardinalityOf(relation))}>;`;
  });
  return block(`export interface ${scope.generated('Types')}`, [
    `entity: ${scope.classOf()};`,
    ...(['Key', 'Unique', 'Create', 'Insert', 'Update', 'Fields', 'Ref'] as const).map(
      part => `${part.toLowerCase()}: ${scope.generated(part)};`,
    ),
    ...(scope.entity.view === undefined ? [] : ['isView: true;']),
    `hidden: ${markedPaths(scope.entity, 'Hidden').map(quote).join(' | ') || 'never'};`,
    `${block(
      'columns:',
      columns.map(column => `${key(column.name)}: ${scope.columnType(column)};`),
    )};`,
    `${block('relations:', relationTypes)};`,
  ]);
}
