// Random models and random changes to them. A table or column keeps its `id` under any name, and so its values.
import type { StorageType } from '../../../lib/model/column-types/column-type.js';
import { defaultKeyName } from '../../../lib/schema/key-names.js';
import type { ColumnSnapshot, JsonValue, TableSnapshot } from '../../../lib/schema/snapshot.js';

/** Gives a whole number below the limit. */
export type Random = (limit: number) => number;

interface Family {
  /** Types that all hold these values. */
  readonly types: readonly StorageType[];
  readonly values: readonly JsonValue[];
  /** What a value means, whichever of the types it was read from. */
  readonly meaning: (value: never) => unknown;
  readonly takesKeys?: boolean;
}

const WORDS = ["it's 😀", 'größe \\ "x" ', '007'];
const GRADES = ['low', "it's mid", 'größer'];
const UUIDS = [1, 2, 3].map(n => `0000000${n}-aaaa-4bbb-8ccc-ddddeeeeffff`);
/** Stands for the name of an enum type that only one column has. */
const OWN_TYPE = 'own';
/** The table that a writer fills. It keeps its names, and only the types of its columns change. */
export const LEDGER = 'ledger';
const text = { type: 'text' } as const;
const varchar = (length: number) => ({ type: 'varchar', length }) as const;
const plain = (...names: StorageType['type'][]) => names.map(type => ({ type }));

export const FAMILIES = {
  whole: {
    types: [
      ...plain('smallint', 'integer', 'bigint', 'float', 'double', 'decimal'),
      { type: 'integer', values: [1, 2, 3] },
      { type: 'integer', unsigned: true },
      { type: 'bigint', unsigned: true },
      varchar(40),
    ],
    values: [1, 2, 3],
    meaning: Number,
    takesKeys: true,
  },
  money: {
    types: [
      { type: 'decimal', precision: 10, scale: 2 },
      { type: 'decimal', precision: 30, scale: 4 },
      ...plain('decimal', 'double', 'text'),
    ],
    values: [19.99, -0.05, 1234567.5],
    meaning: Number,
  },
  words: {
    types: [
      text,
      varchar(20),
      varchar(200),
      { ...varchar(30), values: WORDS },
      { ...varchar(30), values: [...WORDS, 'more'] },
    ],
    values: WORDS,
    meaning: String,
    takesKeys: true,
  },
  grade: {
    types: [
      { ...varchar(30), values: GRADES },
      { ...text, values: GRADES, nativeEnum: 'shared grade' },
      { ...text, values: GRADES, nativeEnum: OWN_TYPE },
      { ...text, values: [...GRADES, 'more'], nativeEnum: OWN_TYPE },
    ],
    values: GRADES,
    meaning: String,
    takesKeys: true,
  },
  flag: { types: plain('boolean', 'smallint', 'double'), values: [1, 0, 1], meaning: Number },
  day: {
    types: [...plain('date', 'timestamp'), { type: 'timestamp', precision: 6 }, varchar(40)],
    values: ['2024-02-29', '1969-12-31', '2031-07-04'],
    meaning: (value: string | Date) => new Date(value).getTime(),
    takesKeys: true,
  },
  time: { types: plain('time', 'text'), values: ['00:00:00', '13:45:10.5', '23:59:59'], meaning: String },
  uuid: { types: [{ type: 'uuid' }, varchar(36)], values: UUIDS, meaning: String, takesKeys: true },
  json: { types: plain('json'), values: [{ a: [1, null] }, '1', []], meaning: JSON.stringify },
  bytes: {
    types: [{ type: 'binary' }, { type: 'binary', length: 8 }],
    values: ['00ff', '', '2700'],
    meaning: (value: string | Buffer) => (typeof value === 'string' ? value : value.toString('hex')),
  },
  list: {
    types: [
      { type: 'integer', array: true },
      { type: 'bigint', array: true },
    ],
    values: [[1, 2], [], [-7]],
    meaning: String,
  },
} satisfies Record<string, Family>;

export interface Column {
  readonly id: number;
  name: string;
  readonly family: Family;
  type: StorageType;
  nullable: boolean;
  hasDefault: boolean;
  /** Some row holds NULL, or may after a rollback. */
  readonly hasNull: boolean;
  /** Its rows are all different. */
  readonly isDistinct: boolean;
  isRetyped?: boolean;
  key?: 'unique' | 'index' | 'named index' | 'partial index' | 'check' | undefined;
  /** The id of the table that it points at. */
  target?: number | undefined;
  cascades?: boolean;
}

export interface Table {
  readonly id: number;
  name: string;
  keyName: string;
  keyType: StorageType;
  /** A junction's key is its two first columns. */
  readonly isJunction: boolean;
  isCounted: boolean;
  columns: Column[];
}

const KEY_TYPES: StorageType[] = [...plain('integer', 'bigint'), { type: 'integer', unsigned: true }];

const NAMES = [
  'order',
  'group',
  'a',
  'b',
  'Order Details',
  'größe',
  'a"b',
  'c`d',
  "e'f",
  'x'.repeat(60),
  'user',
  'data',
];
// A condition is written once for all engines, so it names only columns that need no quotes.
const isPlainName = (name: string) => /^(a|b|data|n\d+)$/.test(name);

export class RandomModel {
  tables: Table[] = [];
  #lastId = 0;
  /** New things get no rows of their own once this is set. */
  #isFilled = false;

  constructor(private readonly random: Random) {
    for (let count = 2 + random(2); count > 0; count--) this.#addTable();
    const others = [...this.tables];
    this.#addLedger();
    for (const table of others) if (random(3) > 0) this.#addPointer(table);
    if (random(2) === 0) this.#addJunction();
    this.#isFilled = true;
  }

  /** Changes the model, and gives it as it was. */
  change(): Table[] {
    const before = this.tables;
    this.tables = before.map(table => ({ ...table, columns: table.columns.map(column => ({ ...column })) }));
    for (let count = 2 + this.random(8); count > 0; count--) this.#mutate(this.#pickOther());
    for (const column of this.tables.find(({ name }) => name === LEDGER)!.columns)
      if (this.random(2) === 0) this.#retype(column);
    return before;
  }

  #pick<T>(items: readonly T[]): T {
    return items[this.random(items.length)]!;
  }

  #pickOther(): Table {
    return this.#pick(this.tables.filter(({ name }) => name !== LEDGER));
  }

  #addLedger(): void {
    const table = Object.assign(this.#addTable(), { name: LEDGER, columns: [] });
    for (const name of ['whole', 'money', 'grade'] as const)
      Object.assign(this.#addColumn(table, FAMILIES[name]), { name, key: undefined });
  }

  // Text that came from another type need not be the text of a third, so a column changes its type once.
  #retype(column: Column): void {
    if (!column.isRetyped) Object.assign(column, { type: this.#pick(column.family.types), isRetyped: true });
  }

  #freeName(taken: readonly { name: string }[], also?: string): string {
    const free = NAMES.filter(name => name !== also && taken.every(item => item.name !== name));
    return free.length > 0 && this.random(5) > 0 ? this.#pick(free) : `n${++this.#lastId}`;
  }

  #addTable(isJunction = false): Table {
    const keyType = this.#pick(KEY_TYPES);
    const name = this.#freeName(this.tables);
    const table: Table = { id: ++this.#lastId, name, keyName: 'id', keyType, isJunction, isCounted: true, columns: [] };
    this.tables.push(table);
    for (let count = isJunction ? 0 : 2 + this.random(4); count > 0; count--) this.#addColumn(table);
    return table;
  }

  #addJunction(): void {
    const table = this.#addTable(true);
    for (const column of [this.#addPointer(table), this.#addPointer(table)])
      Object.assign(column, { nullable: false, hasNull: false, cascades: true, key: undefined });
  }

  #addColumn(table: Table, family: Family = this.#pick(Object.values(FAMILIES))): Column {
    const nullable = this.random(2) === 0;
    const hasDefault = (this.#isFilled && !nullable) || this.random(4) === 0;
    const column: Column = {
      ...{ id: ++this.#lastId, name: this.#freeName(table.columns, table.keyName), family, nullable, hasDefault },
      type: this.#pick(family.types),
      hasNull: nullable && (this.#isFilled || this.random(2) === 0),
      isDistinct: !this.#isFilled || !hasDefault,
    };
    table.columns.push(column);
    if (this.random(2) === 0) this.#changeKey(column);
    return column;
  }

  #addPointer(table: Table): Column {
    const column = this.#addColumn(table, FAMILIES.whole);
    const target = this.#pick(this.tables.filter(other => !other.isJunction)).id;
    const empty = this.#isFilled && { nullable: true, hasNull: true };
    return Object.assign(column, {
      target,
      hasDefault: false,
      cascades: this.random(2) === 0,
      key: undefined,
      ...empty,
    });
  }

  #changeKey(column: Column): void {
    if (!column.family.takesKeys) return;
    const conditions = column.target === undefined ? (['check', 'partial index'] as const) : [];
    column.key = this.#pick([
      undefined,
      'index',
      'named index',
      column.isDistinct ? 'unique' : 'index',
      ...conditions,
    ] as const);
  }

  #mutate(table: Table): void {
    const [column, other] = [this.#pick(table.columns), this.#pick(table.columns)];
    const isPlain = column.target === undefined;
    const rival = this.#pickOther();
    const pointers = this.tables
      .filter(each => each !== table)
      .flatMap(each => each.columns.filter(it => it.target === table.id));
    this.#pick<() => unknown>([
      () => (table.name = this.#freeName(this.tables)),
      () => ([table.name, rival.name] = [rival.name, table.name]),
      () => (column.name = this.#freeName(table.columns, table.keyName)),
      () => ([column.name, other.name] = [other.name, column.name]),
      () => (table.keyName = this.#freeName(table.columns)),
      () => (table.keyType = this.#pick(KEY_TYPES)),
      () => (table.isCounted = !table.isCounted),
      () => !table.isJunction && this.#addColumn(table),
      () => !table.isJunction && this.#addPointer(table),
      () => (this.random(2) === 0 ? this.#addPointer(this.#addTable()) : this.#addJunction()),
      ...[1, 2, 3].map(() => () => isPlain && this.#retype(column)),
      () => !table.isJunction && !column.hasNull && (column.nullable = !column.nullable),
      () => isPlain && (column.hasDefault = !column.hasDefault),
      () => !table.isJunction && this.#changeKey(column),
      () => (column.cascades = !column.cascades),
      () => !table.isJunction && table.columns.length > 1 && table.columns.splice(table.columns.indexOf(column), 1),
      () =>
        pointers.length === 0 &&
        this.tables.filter(each => !each.isJunction).length > 3 &&
        this.tables.splice(this.tables.indexOf(table), 1),
    ])();
  }
}

/** A value of a column's family in the form that a default of its type has. */
export function constantFor({ type }: StorageType, value: JsonValue): JsonValue {
  if (type === 'boolean') return value === 1;
  if (type === 'timestamp') return new Date(value as string).toISOString();
  return typeof value === 'number' && ['text', 'varchar', 'decimal', 'bigint'].includes(type) ? String(value) : value;
}

export function toSnapshots(tables: readonly Table[]): TableSnapshot[] {
  const targetOf = (column: Column) => tables.find(table => table.id === column.target);
  return tables.map(table => {
    const named = <Key extends object>(list: Parameters<typeof defaultKeyName>[0], key: Key) => ({
      name: defaultKeyName(list, table.name, key),
      ...key,
    });
    const having = (...keys: Column['key'][]) => table.columns.filter(({ key }) => keys.includes(key));
    const conditional = (key: Column['key']) => having(key).filter(({ name }) => isPlainName(name));
    const columns = table.columns.map((column): ColumnSnapshot => {
      const type = column.target === undefined ? column.type : targetOf(column)!.keyType;
      const value = constantFor(type, column.family.values[0]!);
      return {
        name: column.name,
        ...type,
        ...(type.nativeEnum === OWN_TYPE && { nativeEnum: `type${column.id}` }),
        nullable: column.nullable,
        ...(column.hasDefault && { default: { kind: 'value', value } }),
      };
    });
    const key = { name: table.keyName, ...table.keyType, nullable: false, autoIncrement: table.isCounted };
    const pointers = table.columns.filter(targetOf);
    return {
      name: table.name,
      columns: table.isJunction ? columns : [key, ...columns],
      primaryKey: table.isJunction ? columns.map(({ name }) => name) : [key.name],
      uniques: having('unique').map(({ name }) => named('uniques', { columns: [name] })),
      indexes: [
        ...[...having('index'), ...pointers.slice(table.isJunction ? 1 : 0).filter(column => !column.key)].map(
          ({ name }) => named('indexes', { columns: [name] }),
        ),
        ...having('named index').map(({ id, name }) => ({ name: `index ${id}`, columns: [name] })),
        ...conditional('partial index').map(({ name }) =>
          named('indexes', { columns: [name], where: `${name} IS NOT NULL` }),
        ),
      ],
      checks: conditional('check').map(({ name }) =>
        named('checks', { expression: `${name} IS NULL OR ${name} = ${name}` }),
      ),
      foreignKeys: pointers.map(column => ({
        ...named('foreignKeys', { columns: [column.name] }),
        referencedTable: { name: targetOf(column)!.name },
        referencedColumns: [targetOf(column)!.keyName],
        onDelete: column.cascades ? 'cascade' : 'noAction',
        onUpdate: 'noAction',
      })),
    };
  });
}
