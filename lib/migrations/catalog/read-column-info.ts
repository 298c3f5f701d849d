// Finds the mapped columns whose live type needs other SQL than the one that Tenon would have created.
import type { Dialect } from '../../dialect/dialect.js';
import type { SchemaDialect } from '../../dialect/schema-dialect.js';
import type { SchemaSession } from '../../dialect/schema-session.js';
import { isTextType } from '../../model/column-types/column-type.js';
import { columnId, type ColumnInfo } from '../../model/metadata/column-info.js';
import type { TableName } from '../../model/metadata/entity-definition.js';
import type { LiveColumn, LiveTable } from '../../schema/drift/live-schema.js';
import type { ColumnSnapshot } from '../../schema/snapshot.js';

/** A column as the model has it, and as the database does. */
export interface ColumnPair {
  readonly column: ColumnSnapshot;
  readonly live: LiveColumn;
}

interface PlacedPair extends ColumnPair {
  readonly table: LiveTable;
  readonly mapped: TableName;
}

/** A program that writes UUIDs in capitals does so in every row, so the first rows tell. */
const SAMPLE_ROWS = 100;

/** The info of each column that needs any, by `columnId`. */
export async function readColumnInfo(
  columns: readonly PlacedPair[],
  dialect: Dialect,
  { introspector, ddl }: SchemaDialect,
  session: SchemaSession,
): Promise<Map<string, ColumnInfo>> {
  const found = new Map<string, ColumnInfo>();
  const repertoires = new Map<string, string>();
  for (const pair of columns) {
    const info = introspector.hasLooseTypes ? await looseTypeInfo(pair, ddl, session) : strictTypeInfo(pair, dialect);
    const charset = dialect.exactCollation && info.collation?.split('_')[0];
    const isNarrow = charset && !dialect.exactCollation.startsWith(`${charset}_`);
    if (isNarrow && !repertoires.has(charset))
      repertoires.set(charset, await introspector.repertoireOf!(session, charset));
    const given = Object.entries({ ...info, repertoire: isNarrow && repertoires.get(charset) }).filter(
      ([, value]) => value,
    );
    if (given.length > 0) found.set(columnId(pair.mapped, pair.column.name), Object.fromEntries(given));
  }
  return found;
}

async function looseTypeInfo(
  { table, column, live }: PlacedPair,
  ddl: SchemaDialect['ddl'],
  session: SchemaSession,
): Promise<ColumnInfo> {
  if (column.array) return {};
  if (column.type === 'timestamp' || column.type === 'date') return { isFreeText: live.indexedAs !== column.type };
  if (column.type !== 'uuid' || table.isView) return {};
  const sample = ddl.firstRows(`SELECT ${ddl.name(live.name)} AS id FROM ${ddl.table(table)}`, SAMPLE_ROWS);
  const found = await session.query(ddl.firstRows(`SELECT 1 FROM (${sample}) WHERE id <> lower(id)`, 1));
  return { hasCapitals: found.length > 0 };
}

function strictTypeInfo(pair: ColumnPair, { exactCollation, capabilities }: Dialect): ColumnInfo {
  const { column, live } = pair;
  const { storage, collation, sortsByLabel, baseType } = live;
  const isText = isTextType(column) && !column.array;
  const comparesAs = comparedAs(pair, capabilities.nativeArrays);
  const isOwnType = !storage || (storage.array && baseType !== 'text[]') || sortsByLabel || baseType === 'json';
  return {
    comparesAs,
    sortsAsText: sortsByLabel,
    labels: sortsByLabel && live.enumName && !comparesAs ? [...live.values!, ...column.values!.map(String)] : undefined,
    collation: isText && collation !== exactCollation ? collation : undefined,
    isLoose: isText && live.isLoose,
    isFine: column.type === 'timestamp' && !column.array && (storage?.precision ?? 0) > 3,
    isBits: column.type === 'binary' && /^bit\(/.test(live.nativeType),
    castType: isOwnType ? baseType : undefined,
    castRespells: isText && (baseType === 'inet' || baseType === 'bpchar'),
    invisibleName: live.isInvisible ? column.name : undefined,
  };
}

function comparedAs({ column, live }: ColumnPair, hasNativeArrays: boolean): ColumnInfo['comparesAs'] {
  const { storage } = live;
  if (column.array) return undefined;
  if (column.type === 'date') return storage?.type === 'timestamp' ? 'date' : undefined;
  if (!isTextType(column)) return undefined;
  // A plain string field does not list the enum's labels, and more may have been added since they were read.
  const hasUnknownLabels = live.enumName !== undefined && !column.values;
  // MySQL refuses a zero date as a parameter, even where a column holds one.
  const mayBeZero = !hasNativeArrays && (storage?.type === 'timestamp' || storage?.type === 'date');
  return live.isUnordered || storage?.array || storage?.type === 'json' || hasUnknownLabels || mayBeZero
    ? 'text'
    : undefined;
}
