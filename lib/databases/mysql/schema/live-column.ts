import { constantText } from '../../../dialect/schema-catalog.js';
import { type ColumnType, isIntegerType, type StorageType } from '../../../model/column-types/column-type.js';
import type { LiveColumn } from '../../../schema/drift/live-schema.js';
import { tokenize, unquote } from '../../../sql/lexer.js';
import { mysqlDialect } from '../sql/dialect.js';

/** A row of information_schema.COLUMNS. */
export interface ColumnRow {
  readonly name: string;
  readonly dataType: string;
  readonly nativeType: string;
  readonly nullable: string;
  readonly defaultSql: string | null;
  readonly extra: string;
  readonly collation?: string | null;
}

const { syntax } = mysqlDialect;
const INTEGERS: readonly ColumnType[] = ['smallint', 'integer', 'bigint'];
const OPAQUE = /^(geom|multi|point|linestring|polygon|vector)/;

const TYPES = new Map(
  Object.entries<StorageType>({
    tinyint: { type: 'smallint' },
    smallint: { type: 'smallint' },
    year: { type: 'smallint' },
    mediumint: { type: 'integer' },
    int: { type: 'integer' },
    bigint: { type: 'bigint' },
    float: { type: 'float' },
    double: { type: 'double' },
    tinytext: { type: 'varchar', length: 255 },
    text: { type: 'text' },
    mediumtext: { type: 'text' },
    longtext: { type: 'text' },
    enum: { type: 'text' },
    date: { type: 'date' },
    time: { type: 'time' },
    json: { type: 'json' },
    tinyblob: { type: 'binary', length: 255 },
    blob: { type: 'binary' },
    mediumblob: { type: 'binary' },
    longblob: { type: 'binary' },
    uuid: { type: 'uuid' },
  }),
);

/** `isJson` is for MariaDB, whose JSON is text with a check. */
export function liveColumn(row: ColumnRow, isMariaDb: boolean, isJson: boolean): LiveColumn {
  const storage = isJson ? TYPES.get('json') : storageOf(row);
  const computed = /(VIRTUAL|STORED) GENERATED/i.test(row.extra);
  const defaultSql = computed ? undefined : defaultOf(row, isMariaDb);
  const isFlag = storage?.type === 'boolean' && row.dataType === 'tinyint';
  const labels =
    row.dataType === 'enum' ? tokenize(row.nativeType, syntax).filter(({ kind }) => kind === 'quoted') : undefined;
  return {
    name: row.name,
    nativeType: row.nativeType,
    storage:
      storage && isIntegerType(storage) && /unsigned/.test(row.nativeType) ? { ...storage, unsigned: true } : storage,
    ...(row.collation && { collation: row.collation }),
    alsoHolds: isFlag ? INTEGERS : storage && INTEGERS.includes(storage.type) ? ['boolean'] : undefined,
    values: labels?.map(label => unquote(label.text, syntax)),
    ...((labels || row.dataType === 'set') && { sortsByLabel: true }),
    ...(OPAQUE.test(row.dataType) && { isOpaque: true }),
    ...(/INVISIBLE/i.test(row.extra) && { isInvisible: true }),
    nullable: row.nullable === 'YES',
    autoIncrement: /auto_increment/i.test(row.extra),
    computed,
    ...(/on update/i.test(row.extra) && { updatesItself: true }),
    defaultSql,
    defaultText: constantText(defaultSql, syntax),
  };
}

/** MySQL gives an expression with one more layer of backslashes than SQL has, and each byte of it as a character. */
export function readExpression(listed: string): string {
  const sql = listed.replace(/\\([\\'])/g, '$1');
  const decoded = Buffer.from(sql, 'latin1').toString();
  return Buffer.from(decoded).toString('latin1') === sql ? decoded : sql;
}

/** MySQL respells a default that stood in parentheses. */
function asPlainDefault(sql: string): string {
  return sql.replace(/^_utf8mb4(?=')/, '').replace(/^now(?:\(\)|(\(\d\)))$/, 'CURRENT_TIMESTAMP$1');
}

// MariaDB gives a default as SQL. MySQL 8 gives a constant bare, and marks an expression in EXTRA.
function defaultOf({ dataType, defaultSql, extra }: ColumnRow, isMariaDb: boolean): string | undefined {
  if (defaultSql === null) return undefined;
  if (isMariaDb) return defaultSql === 'NULL' ? undefined : defaultSql;
  if (/DEFAULT_GENERATED/i.test(extra)) return asPlainDefault(readExpression(defaultSql));
  if (dataType === 'bit') return defaultSql;
  if (dataType.endsWith('binary') && defaultSql.startsWith('0x')) return `x'${defaultSql.slice(2)}'`;
  return `'${defaultSql.replace(/[\\']/g, '$&$&')}'`;
}

function storageOf({ dataType, nativeType }: ColumnRow): StorageType | undefined {
  const [size, scale] = /\((.*)\)/.exec(nativeType)?.[1]?.split(',').map(Number) ?? [];
  if ((dataType === 'tinyint' || dataType === 'bit') && size === 1) return { type: 'boolean' };
  if (dataType === 'bit') return { type: 'binary', length: Math.ceil(size! / 8) };
  if (dataType === 'decimal') return { type: 'decimal', precision: size, scale };
  if (dataType === 'varchar' || dataType === 'char') return { type: 'varchar', length: size };
  if (dataType === 'varbinary' || dataType === 'binary') return { type: 'binary', length: size };
  if (dataType === 'datetime' || dataType === 'timestamp') return { type: 'timestamp', precision: size ?? 0 };
  return TYPES.get(dataType);
}
