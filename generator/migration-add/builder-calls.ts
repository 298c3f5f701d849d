// Prints schema edits as calls of the fluent builder.
import type { StorageType } from '../../lib/model/column-types/column-type.js';
import type { TableName } from '../../lib/model/metadata/entity-definition.js';
import { typeLabel } from '../../lib/schema/diff.js';
import { defaultKeyName } from '../../lib/schema/key-names.js';
import { columnsOf, type IndexedTypes, keysOf, type ListedKey, type TableEdit } from '../../lib/schema/schema-edits.js';
import type { ColumnSnapshot, ForeignKeySnapshot, TableSnapshot } from '../../lib/schema/snapshot.js';
import { enclose, fits, indent, sourceOf } from '../emit/source.js';
import { unlessBlank } from '../plain-objects.js';

/** A method's name, and then its arguments. */
type Call = readonly [string, ...unknown[]];

/** The indentation of the calls on `t`. */
const MARGIN = 6;

const DROP_METHODS = {
  uniques: 'dropUnique',
  indexes: 'dropIndex',
  checks: 'dropCheck',
  foreignKeys: 'dropForeignKey',
};

export function tableReference({ name, schema }: TableName): unknown {
  return schema === undefined ? name : { name, schema };
}

function statement(calls: readonly Call[]): string {
  const texts = calls.map(([method, ...values]) => {
    const given = values.slice(0, values.findLastIndex(value => value !== undefined) + 1);
    return enclose(
      `.${method}(`,
      given.map(value => sourceOf(value, 0, MARGIN + 2)),
      ')',
      MARGIN + 2,
    );
  });
  const line = `t${texts.join('')};`;
  return fits(line, MARGIN - 1) || texts.length === 1 ? line : `t${texts[0]}\n${indent(texts.slice(1).join('\n'))};`;
}

function typeCall({ name, type, length, precision, scale, values }: ColumnSnapshot): Call[] {
  if (values && type === (typeof values[0] === 'number' ? 'integer' : 'text')) return [['enum', name, values]];
  const sizes = type === 'decimal' ? [precision, scale] : [type === 'timestamp' ? precision : length];
  return [[type, name, ...sizes], ...when(values, ['oneOf', values])];
}

function when(condition: unknown, call: Call): Call[] {
  return condition ? [call] : [];
}

function columnCalls(column: ColumnSnapshot): Call[] {
  const fallback = column.default;
  return [
    ...typeCall(column),
    ...when(column.unsigned, ['unsigned']),
    ...when(column.nativeEnum, ['nativeEnum', column.nativeEnum]),
    ...when(column.array, ['array']),
    ...when(column.nativeType, ['nativeType', column.nativeType]),
    ...when(!column.nullable, [column.autoIncrement ? 'autoIncrement' : 'notNull']),
    ...when(fallback?.kind === 'now', ['defaultNow']),
    ...(fallback?.kind === 'sql' ? [['defaultSql', fallback.sql] as const] : []),
    ...(fallback?.kind === 'value' ? [['default', fallback.value] as const] : []),
  ];
}

function ownName({ list, key }: ListedKey, table: string): string | undefined {
  return key.name === defaultKeyName(list, table, key) ? undefined : key.name;
}

function keyOptions({ onDelete, onUpdate }: ForeignKeySnapshot, name: string | undefined): object | undefined {
  const [deleting, updating] = [onDelete, onUpdate].map(action => (action === 'noAction' ? undefined : action));
  return unlessBlank({ name, onDelete: deleting, onUpdate: updating });
}

function keyCall(listed: ListedKey, table: string, types?: IndexedTypes): Call {
  const name = ownName(listed, table);
  const { list, key } = listed;
  if (list === 'checks') return ['check', key.expression, unlessBlank({ name })];
  if (list === 'uniques') return ['unique', key.columns, unlessBlank({ name })];
  if (list === 'indexes')
    return ['index', key.columns, unlessBlank({ name, unique: key.unique || undefined, where: key.where, types })];
  return ['foreignKey', key.columns, tableReference(key.referencedTable), key.referencedColumns, keyOptions(key, name)];
}

/** A key on one column as a call on that column, where there is one for it. */
function shorthand(listed: ListedKey, table: string): Call | undefined {
  const { list, key } = listed;
  const name = ownName(listed, table);
  if (columnsOf(key).length !== 1) return undefined;
  if (list === 'foreignKeys')
    return ['references', tableReference(key.referencedTable), key.referencedColumns[0], keyOptions(key, name)];
  const isPlain = name === undefined && (list !== 'indexes' || (!key.unique && key.where === undefined));
  return isPlain ? [list === 'uniques' ? 'unique' : 'index'] : undefined;
}

export function tableStatements(table: TableSnapshot): string[] {
  const { name, primaryKey } = table;
  const keys = keysOf(table).map(listed => ({ listed, short: shorthand(listed, name) }));
  const columns = table.columns.map(column => {
    const isKey = primaryKey.length === 1 && primaryKey[0] === column.name;
    const isId = isKey && column.autoIncrement && column.type === 'integer' && column.nativeType === undefined;
    const own: Call[] = isId
      ? [['id', column.name === 'id' ? undefined : column.name], ...when(column.unsigned, ['unsigned'])]
      : [...columnCalls(column).filter(([method]) => !isKey || method !== 'notNull'), ...when(isKey, ['primaryKey'])];
    const shorts = keys.flatMap(({ listed, short }) =>
      short && columnsOf(listed.key)[0] === column.name ? [short] : [],
    );
    return statement([...own, ...shorts]);
  });
  const others = keys.flatMap(({ listed, short }) => (short ? [] : [keyCall(listed, name)]));
  return [
    ...columns,
    ...[...when(primaryKey.length > 1, ['primaryKey', primaryKey]), ...others].map(call => statement([call])),
  ];
}

function typeReference({ nativeType, unsigned, nativeEnum, ...portable }: StorageType): unknown {
  const more = unlessBlank({ nativeType, unsigned, nativeEnum });
  return more ? { type: typeLabel(portable), ...more } : typeLabel(portable);
}

export function editStatement(edit: TableEdit, table: string): string {
  switch (edit.kind) {
    case 'addColumn':
      return statement([
        ...columnCalls(edit.column),
        ...when(edit.backfill !== undefined, ['backfill', edit.backfill]),
      ]);
    case 'alterColumn':
      return statement([...columnCalls(edit.column), ['alter', edit.from && { from: typeReference(edit.from) }]]);
    case 'renameColumn':
      return statement([['renameColumn', edit.from, edit.to]]);
    case 'dropColumn':
      return statement([['dropColumn', edit.name]]);
    case 'addPrimaryKey':
      return statement([['primaryKey', edit.columns]]);
    case 'dropPrimaryKey':
      return statement([['dropPrimaryKey']]);
    case 'addKey':
      return statement([keyCall(edit, table, edit.types)]);
    case 'dropKey':
      return statement([[DROP_METHODS[edit.list], edit.columns ?? edit.name]]);
  }
}
