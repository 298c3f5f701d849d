// A root's tables as a Mermaid ER diagram.
import type { TableName } from '../../lib/model/metadata/entity-definition.js';
import type { ColumnSnapshot, ForeignKeySnapshot, TableSnapshot } from '../../lib/schema/snapshot.js';
import { tableKey } from '../../lib/schema/table-snapshots.js';
import { type CheckedRoot, namesOf } from '../check/model/checked-model.js';

export function drawDiagram(root: Pick<CheckedRoot, 'entities' | 'tables'>): string {
  const boxes = root.tables.flatMap(table => [
    `${boxName(table)} {`,
    ...table.columns.map(column => `  ${attribute(column, table)}`),
    '}',
  ]);
  const lines = root.tables.flatMap(table => table.foreignKeys.map(key => line(table, key, labelOf(root, table, key))));
  return ['erDiagram', ...[...boxes, ...lines].map(text => `  ${text}`)].join('\n');
}

/**
 * A quoted piece. Mermaid reads directives, comments, HTML and Markdown even inside quotes, and takes any line with
 * `direction LR` in it for that statement, so all but plain words go as character codes.
 */
function quoted(text: string): string {
  const isSpecial = /(?<=direction) |^ | $|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])|(?<=^\d+)\.|[^\p{L}\p{N}\p{M}_. ,]/giu;
  return `"${text.replace(isSpecial, character => `#${character.codePointAt(0)};`)}"`;
}

function boxName({ name, schema }: TableName): string {
  return quoted(schema === undefined ? name : `${schema}.${name}`);
}

/** An attribute's name cannot be quoted, so one that is no plain word is spelled out in the comment. */
function attribute(column: ColumnSnapshot, table: TableSnapshot): string {
  const { name, nullable, values } = column;
  const word = name.replace(/[^\w\u00c0-\uffff]|[^\p{L}\p{N}_]/gu, '_').replace(/^(?=\d|(pk|fk|uk)\b)/i, '_');
  const keys = [
    table.primaryKey.includes(name) && 'PK',
    table.foreignKeys.some(key => key.columns.includes(name)) && 'FK',
    uniqueKeys(table).some(key => key.length === 1 && key[0] === name) && 'UK',
  ].filter(Boolean);
  const remarks = [
    ...(word === name ? [] : [name]),
    ...(nullable ? ['nullable'] : []),
    ...uniqueKeys(table)
      .filter(key => key.length > 1 && key.includes(name))
      .map(key => `unique with ${key.filter(other => other !== name).join(' and ')}`),
    ...(values ? [`one of ${values.join(', ')}`] : []),
  ];
  const comment = remarks.length > 0 ? quoted(remarks.join(', ')) : '';
  return [typeName(column), word, keys.join(', '), comment].filter(part => part !== '').join(' ');
}

function typeName({ type, length, array, nativeType }: ColumnSnapshot): string {
  const own = typeof nativeType === 'string' ? /^(?!(pk|fk|uk)\b)[a-z]\w*/i.exec(nativeType)?.[0] : undefined;
  return own ?? `${type}${length === undefined ? '' : `(${length})`}${array ? '[]' : ''}`;
}

function uniqueKeys({ uniques, indexes }: TableSnapshot): (readonly string[])[] {
  return [...uniques, ...indexes.filter(index => index.unique && index.where === undefined)].map(key => key.columns);
}

/** The line is solid where the key is part of the row's own identity. */
function line(table: TableSnapshot, key: ForeignKeySnapshot, label: string): string {
  const isOptional = table.columns.some(column => column.nullable && key.columns.includes(column.name));
  const isUnique = [table.primaryKey, ...uniqueKeys(table)].some(
    unique => unique.length > 0 && unique.every(name => key.columns.includes(name)),
  );
  const stroke = key.columns.every(name => table.primaryKey.includes(name)) ? '--' : '..';
  const ends = `${isOptional ? '|o' : '||'}${stroke}${isUnique ? 'o|' : 'o{'}`;
  return `${boxName(key.referencedTable)} ${ends} ${boxName(table)} : ${quoted(label)}`;
}

/** The field that holds the key's relation, or else the key's columns. */
function labelOf({ entities }: Pick<CheckedRoot, 'entities'>, table: TableSnapshot, key: ForeignKeySnapshot): string {
  const relation = entities
    .find(entity => tableKey(entity.table) === tableKey(table))
    ?.relations.find(
      ({ owning, foreignKey, target }) =>
        owning &&
        foreignKey &&
        tableKey(target.table) === tableKey(key.referencedTable) &&
        namesOf(foreignKey.columns).join('\0') === key.columns.join('\0'),
    );
  return relation?.field.name ?? key.columns.join(', ');
}
