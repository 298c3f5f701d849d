// A column from its row in the catalog, and from those of the types beneath it.
import { constantText } from '../../../dialect/schema-catalog.js';
import type { ColumnType, StorageType } from '../../../model/column-types/column-type.js';
import type { LiveColumn } from '../../../schema/drift/live-schema.js';
import { postgresDialect } from '../sql/dialect.js';

export interface ColumnRow {
  readonly column: string;
  /** The `id` of its type. */
  readonly type: string;
  readonly nativeType: string;
  readonly required: boolean;
  readonly computed: boolean;
  readonly defaultSql: string | null;
  readonly collation: string | null;
  readonly isLoose: boolean;
  /** For an identity column, the SQL that gives its sequence. */
  readonly sequence: string | null;
}

export interface TypeRow {
  readonly id: string;
  readonly name: string;
  readonly unsized: string;
  /** For a domain, the `id` of the type under it, which `baseType` spells with its size. */
  readonly base: string | null;
  readonly baseType: string;
  /** For an array, the `id` of its items' type. */
  readonly item: string | null;
  readonly required: boolean;
  readonly defaultSql: string | null;
  /** An enum's, as JSON. */
  readonly labels: string | null;
  readonly takesCommas: boolean;
  readonly isOrdered: boolean;
}

/** By `id`. Composite types and their arrays are not among them. */
type Types = ReadonlyMap<string, TypeRow>;

interface BaseType {
  readonly type: TypeRow | undefined;
  /** With its size. */
  readonly sql: string;
  /** A domain on the way forbids NULL. */
  readonly required: boolean;
}

const TYPES = new Map(
  Object.entries<ColumnType>({
    smallint: 'smallint',
    integer: 'integer',
    bigint: 'bigint',
    real: 'float',
    'double precision': 'double',
    numeric: 'decimal',
    'character varying': 'varchar',
    character: 'varchar',
    text: 'text',
    boolean: 'boolean',
    'timestamp with time zone': 'timestamp',
    'timestamp without time zone': 'timestamp',
    date: 'date',
    'time without time zone': 'time',
    json: 'json',
    jsonb: 'json',
    bytea: 'binary',
    uuid: 'uuid',
  }),
);

function underDomains(id: string, sql: string, types: Types, required = false): BaseType {
  const type = types.get(id);
  return type?.base
    ? underDomains(type.base, type.baseType, types, required || type.required)
    : { type, sql, required };
}

function defaultOf(row: ColumnRow, types: Types): string | undefined {
  return row.defaultSql ?? types.get(row.type)?.defaultSql ?? undefined;
}

export function liveColumn(row: ColumnRow, types: Types): LiveColumn {
  const base = underDomains(row.type, row.nativeType, types);
  const itemId = base.type ? base.type.item : base.sql.endsWith('[]') && 'a row';
  const item = itemId ? underDomains(itemId, base.sql.replace(/\[\]$/, ''), types) : base;
  const labels = item.type?.labels ? (JSON.parse(item.type.labels) as string[]) : undefined;
  const given = defaultOf(row, types) ?? 'NULL';
  const isSerial = given.startsWith('nextval(');
  const defaultSql = isSerial || row.computed || /^NULL(::|$)/.test(given) ? undefined : given;
  // The operators of enums do not take a domain over one, and those of regclass and its kin take only numbers.
  const isOrdered =
    item.type?.isOrdered && (labels || !/^reg[a-z]+$/.test(item.sql)) && !(labels && types.get(row.type)?.base);
  return {
    name: row.column,
    nativeType: row.nativeType,
    storage: storageOf(item, item !== base),
    values: labels,
    enumName: labels && item.type!.name,
    baseType: base.type?.unsized ?? base.sql,
    ...(labels && item === base && { sortsByLabel: true }),
    ...(!isOrdered && { isUnordered: true }),
    ...(row.collation !== null && { collation: row.collation }),
    ...(row.isLoose && { isLoose: true }),
    nullable: !row.required && !base.required,
    autoIncrement: row.sequence !== null || isSerial,
    computed: row.computed,
    defaultSql,
    defaultText: constantText(defaultSql, postgresDialect.syntax),
  };
}

function storageOf(item: BaseType, isArray: boolean): StorageType | undefined {
  // A list of boxes has commas inside its items, and would be split at them.
  if (isArray && item.type?.takesCommas === false) return undefined;
  const [size, scale] = /\((.*)\)/.exec(item.sql)?.[1]?.split(',').map(Number) ?? [];
  const type = item.type?.labels ? 'text' : TYPES.get(item.sql.replace(/\(.*\)/, ''));
  const array = isArray || undefined;
  if (type === undefined) return array && { type: 'text', array };
  if (type === 'varchar') return size === undefined ? { type: 'text', array } : { type, length: size, array };
  if (type === 'timestamp') return { type, precision: size ?? 6, array };
  return type === 'decimal' ? { type, precision: size, scale, array } : { type, array };
}

/** The SQL of what an insert leaves in the column. Drawing from an identity's sequence takes a right that inserting does not. */
export function insertDefaultOf(row: ColumnRow, types: Types): [column: string, sql: string][] {
  const { column, sequence, nativeType } = row;
  const drawn = sequence && `CASE WHEN has_sequence_privilege(${sequence}, 'USAGE') THEN nextval(${sequence}) END`;
  const sql = drawn ?? defaultOf(row, types);
  return sql === undefined ? [] : [[column, `CAST((${sql}) AS ${nativeType})`]];
}
