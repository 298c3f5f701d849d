// Snapshots written by hand, so that specs of start-up need no generated code for each version of a model.
import type { DatabaseConnection } from '../../lib/connection/database-connection.js';
import { SchemaLifecycle } from '../../lib/migrations/startup/schema-lifecycle.js';
import type { ColumnType } from '../../lib/model/column-types/column-type.js';
import { constraintName } from '../../lib/schema/key-names.js';
import { createSnapshot } from '../../lib/schema/snapshot-file.js';
import type { ColumnSnapshot, ForeignKeySnapshot, JsonValue, TableSnapshot } from '../../lib/schema/snapshot.js';

export function column(name: string, type: ColumnType, rest: Partial<ColumnSnapshot> = {}): ColumnSnapshot {
  return { name, type, nullable: false, ...rest };
}

export function constant(value: JsonValue) {
  return { default: { kind: 'value', value } } as const;
}

/** A table with an auto-increment `id`, unless `rest` gives another primary key. */
export function table(name: string, columns: ColumnSnapshot[] = [], rest: Partial<TableSnapshot> = {}): TableSnapshot {
  const id = rest.primaryKey ? [] : [column('id', 'integer', { autoIncrement: true })];
  return {
    name,
    columns: [...id, ...columns],
    primaryKey: ['id'],
    foreignKeys: [],
    uniques: [],
    indexes: [],
    checks: [],
    ...rest,
  };
}

export function foreignKey(
  owner: string,
  from: string,
  target: string,
  rest: Partial<ForeignKeySnapshot> = {},
): ForeignKeySnapshot {
  const name = constraintName('fk', owner, [from]);
  return {
    name,
    columns: [from],
    referencedTable: { name: target },
    referencedColumns: ['id'],
    onDelete: 'noAction',
    onUpdate: 'noAction',
    ...rest,
  };
}

/** A root whose frozen snapshots are `versions`, and whose model is the last of them unless `model` is given. */
export function rootOn(
  connection: DatabaseConnection,
  versions: Record<number, TableSnapshot[]>,
  { name = 'app', model }: { name?: string; model?: TableSnapshot[] } = {},
) {
  const snapshots = Object.entries(versions).map(([version, tables]) => createSnapshot(Number(version), tables));
  const current = model ? createSnapshot(snapshots.at(-1)!.version, model) : snapshots.at(-1)!;
  const [infos, warnings]: [string[], string[]] = [[], []];
  const log = { info: (text: string) => void infos.push(text), warn: (text: string) => void warnings.push(text) };
  return Object.assign(new SchemaLifecycle(connection, { name, current, snapshots }, log), { infos, warnings });
}

export const AWKWARD_TEXT = 'it\'s "a" \\ \\n; -- /* $$ @x ? \n größe 😀 ';

const SCALARS: [ColumnType, Partial<ColumnSnapshot>, JsonValue][] = [
  ['smallint', {}, -3],
  ['integer', {}, 42],
  ['bigint', {}, '9007199254740993'],
  ['float', {}, 1.5],
  ['double', {}, -1e-7],
  ['decimal', { precision: 22, scale: 2 }, '12345678901234567890.10'],
  ['varchar', { length: 80 }, AWKWARD_TEXT],
  ['text', {}, AWKWARD_TEXT],
  ['boolean', {}, true],
  ['timestamp', {}, '2024-02-29T12:30:00.123Z'],
  ['date', {}, '2024-02-29'],
  ['time', {}, '13:45:00.5'],
  ['json', {}, { text: AWKWARD_TEXT, list: [1, null] }],
  ['binary', {}, '00ff275c'],
  ['uuid', {}, '123e4567-e89b-42d3-a456-426614174000'],
];

/** A column of each type with a constant default, and a list of each type that can be in one. */
export const DEFAULTED_COLUMNS: readonly ColumnSnapshot[] = [
  ...SCALARS.map(([type, size, value]) => column(`a_${type}`, type, { ...size, ...constant(value) })),
  ...SCALARS.filter(([type]) => type !== 'json' && type !== 'binary').map(([type, size, value]) =>
    column(`list_${type}`, type, { ...size, array: true, ...constant([value]) }),
  ),
  column('list_empty', 'text', { array: true, ...constant([]) }),
  column('text_empty', 'text', constant('')),
  column('text_null', 'varchar', { length: 9, ...constant('NULL') }),
  column('mood', 'varchar', { length: 80, values: ['calm', AWKWARD_TEXT, "o'k, \\"], ...constant(AWKWARD_TEXT) }),
];

/** Every kind of column, key, index and check, with names that need quoting and foreign keys in a cycle. */
export const EVERYTHING: readonly TableSnapshot[] = [
  table('defaults', [...DEFAULTED_COLUMNS]),
  table(
    'order',
    [
      column('group', 'varchar', { length: 255 }),
      column('user', 'integer', { nullable: true }),
      column('größe', 'decimal'),
      column('a"b`c', 'text', { nullable: true, values: ['only'] }),
      column('level', 'integer', { values: [-1, 0, 10], ...constant(0) }),
      column('tags', 'text', { array: true, nullable: true, values: ['a', 'b'] }),
      column('token', 'binary', { length: 16, nullable: true }),
      column('slug', 'text', { nullable: true }),
      column('body', 'text', { nullable: true }),
      column('created', 'timestamp', { default: { kind: 'now' } }),
      column('seconds', 'timestamp', { precision: 0, nullable: true }),
      column('day', 'date', { nullable: true }),
      column('sum', 'integer', { default: { kind: 'sql', sql: '1 + 2 -- three' } }),
      column('own', 'text', { nullable: true, nativeType: { postgresql: 'inet', mysql: 'TINYTEXT' } }),
    ],
    {
      foreignKeys: [foreignKey('order', 'user', 'Order Details', { onDelete: 'setNull', onUpdate: 'cascade' })],
      uniques: [
        { name: 'uq "group"', columns: ['group', 'größe'] },
        { name: 'uq_slug', columns: ['slug'] },
      ],
      indexes: [
        { name: 'ix_when', columns: ['created', 'day'] },
        { name: 'ix_body', columns: ['body'] },
        { name: 'ix_token', columns: ['token'], unique: true },
        { name: 'ix partial', columns: ['seconds'], where: 'level > 0' },
      ],
      checks: [{ name: 'ck (sum)', expression: "sum >= 0 AND slug <> ')'" }],
    },
  ),
  table('Order Details', [column('order', 'integer'), column('parent', 'integer', { nullable: true })], {
    foreignKeys: [
      foreignKey('Order Details', 'order', 'order', { onDelete: 'cascade' }),
      foreignKey('Order Details', 'parent', 'Order Details', { onDelete: 'restrict' }),
    ],
  }),
  table('a"b`c.d', [column('x', 'uuid'), column('y', 'bigint')], { primaryKey: ['y', 'x'] }),
  table('größe', [column('x', 'uuid'), column('y', 'bigint')], {
    foreignKeys: [foreignKey('größe', 'x', 'a"b`c.d', { columns: ['y', 'x'], referencedColumns: ['y', 'x'] })],
  }),
];
