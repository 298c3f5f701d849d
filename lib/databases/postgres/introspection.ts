import { constantText, readValueChecks } from '../../dialect/schema-catalog.js';
import type { Introspector } from '../../dialect/schema-dialect.js';
import { readCatalog } from '../../dialect/schema-session.js';
import type { ColumnType, StorageType } from '../../model/column-type.js';
import { groupBy } from '../../model/grouping.js';
import type { RelationAction } from '../../model/referential-action.js';
import type { ListedTable, LiveColumn, LiveTable, WriteEvent } from '../../schema/live.js';
import { tableKey } from '../../schema/tables.js';
import { postgresDialect } from './dialect.js';

// pg_catalog, unlike information_schema, shows everything to a user who may only read. Lists come as JSON text.
const RELATIONS = 'pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace';
const OWNER = 'n.nspname::text AS schema, c.relname::text AS name';
const WANTED = 'n.nspname::text IN (@schemas) AND c.relname::text IN (@names)';

const columnNames = (relation: string, numbers: string): string => `(
  SELECT json_agg(a.attname ORDER BY k.position)::text FROM unnest(${numbers}) WITH ORDINALITY k(number, position)
  JOIN pg_catalog.pg_attribute a ON a.attrelid = ${relation} AND a.attnum = k.number)`;

const TABLES = `
  SELECT ${OWNER}, pg_table_is_visible(c.oid) AS "isDefault", c.relkind IN ('v', 'm', 'f') AS "isView",
    false AS "ignoresCase", c.relispartition OR EXISTS (
      SELECT FROM pg_catalog.pg_depend d WHERE d.classid = c.tableoid AND d.objid = c.oid AND d.deptype = 'e'
    ) AS "isPart"
  FROM ${RELATIONS}
  WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f')
    AND (n.nspname = ANY(current_schemas(false)) OR n.nspname::text IN (@schemas))
  ORDER BY 2, 1`;

const underDomains = (type: string, size: string): string => `LATERAL (
  WITH RECURSIVE chain AS (
    SELECT ${type} AS oid, ${size} AS size, false AS required, 0 AS depth
    UNION ALL
    SELECT x.typbasetype, GREATEST(x.typtypmod, chain.size), chain.required OR x.typnotnull, chain.depth + 1
    FROM chain JOIN pg_catalog.pg_type x ON x.oid = chain.oid AND x.typtype = 'd')
  SELECT * FROM chain ORDER BY depth DESC LIMIT 1)`;

const IS_ORDERED = `(e.typtype IN ('e', 'r', 'm') OR EXISTS (
  SELECT FROM pg_catalog.pg_opclass o JOIN pg_catalog.pg_am m ON m.oid = o.opcmethod AND m.amname = 'btree'
  WHERE o.opcdefault AND (o.opcintype = e.oid OR o.opcintype IN (
    SELECT casttarget FROM pg_catalog.pg_cast WHERE castsource = e.oid AND castmethod = 'b' AND castcontext = 'i'))))`;

// t is the column's type, b that type under its domains, and e the same for its items, or else b again.
// A NOT NULL that is not validated says nothing of the rows that are there.
const COLUMNS = `
  SELECT ${OWNER}, a.attname::text AS column, format_type(a.atttypid, a.atttypmod) AS "nativeType",
    format_type(e.oid, item.size) AS "itemType", format_type(b.oid, -1) AS "baseType", b.typcategory = 'A' AS "isArray",
    e.typdelim = ',' AS "takesCommas",
    NOT (base.required OR a.attnotnull AND NOT EXISTS (
      SELECT FROM pg_catalog.pg_constraint o
      WHERE o.conrelid = c.oid AND o.contype = 'n' AND NOT o.convalidated AND o.conkey[1] = a.attnum)) AS nullable,
    a.attidentity <> '' AS "isIdentity", a.attgenerated <> '' AS computed,
    COALESCE(pg_get_expr(d.adbin, d.adrelid), t.typdefault) AS "defaultSql",
    (SELECT json_agg(enumlabel ORDER BY enumsortorder)::text FROM pg_catalog.pg_enum WHERE enumtypid = e.oid) AS labels,
    e.typname::text AS "itemName", ${IS_ORDERED} AND NOT (e.typtype = 'e' AND t.typtype = 'd') AS "isOrdered",
    NULLIF(l.collname::text, 'default') AS collation, l.collisdeterministic IS FALSE AS "isLoose",
    (SELECT objid::text FROM pg_catalog.pg_depend WHERE a.attidentity <> '' AND refclassid = c.tableoid
      AND refobjid = c.oid AND refobjsubid = a.attnum AND classid = c.tableoid AND deptype = 'i') AS sequence
  FROM ${RELATIONS}
  JOIN pg_catalog.pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
  JOIN pg_catalog.pg_type t ON t.oid = a.atttypid
  CROSS JOIN ${underDomains('t.oid', 'a.atttypmod')} base
  JOIN pg_catalog.pg_type b ON b.oid = base.oid
  CROSS JOIN ${underDomains("CASE WHEN b.typcategory = 'A' THEN b.typelem ELSE b.oid END", 'base.size')} item
  JOIN pg_catalog.pg_type e ON e.oid = item.oid
  LEFT JOIN pg_catalog.pg_collation l ON l.oid = a.attcollation
  LEFT JOIN pg_catalog.pg_attrdef d ON d.adrelid = c.oid AND d.adnum = a.attnum
  WHERE ${WANTED} ORDER BY a.attnum`;

// Servers before 18 have no conperiod.
const CONSTRAINTS = `
  SELECT ${OWNER}, o.conname::text AS constraint, o.contype::text AS kind, ${columnNames('c.oid', 'o.conkey')} AS columns,
    fn.nspname::text AS "targetSchema", f.relname::text AS target, ${columnNames('f.oid', 'o.confkey')} AS "targetColumns",
    o.confdeltype::text AS "onDelete", o.confupdtype::text AS "onUpdate", pg_get_expr(o.conbin, c.oid) AS expression,
    o.condeferrable AS "isDeferrable", o.condeferred AS "isDeferred", format('%I.%I', n.nspname, o.conname) AS "fullName",
    (to_jsonb(o) ->> 'conperiod')::boolean IS TRUE AS "isTemporal"
  FROM ${RELATIONS}
  JOIN pg_catalog.pg_constraint o ON o.conrelid = c.oid AND o.contype IN ('p', 'u', 'f', 'c')
  LEFT JOIN pg_catalog.pg_class f ON f.oid = o.confrelid
  LEFT JOIN pg_catalog.pg_namespace fn ON fn.oid = f.relnamespace
  WHERE ${WANTED} AND f.relispartition IS NOT TRUE ORDER BY o.conname`;

// An index whose concurrent build failed is not valid, and so is as good as missing.
const INDEXES = `
  SELECT ${OWNER}, x.relname::text AS index, i.indisunique AS unique, pg_get_expr(i.indpred, c.oid) AS condition,
    (SELECT NULLIF(amname::text, 'btree') FROM pg_catalog.pg_am WHERE oid = x.relam) AS method,
    (SELECT json_agg(COALESCE(a.attname::text, pg_get_indexdef(x.oid, k, true)) ORDER BY k)::text
     FROM generate_series(1, i.indnkeyatts) k
     LEFT JOIN pg_catalog.pg_attribute a ON a.attrelid = c.oid AND a.attnum = i.indkey[k - 1]) AS columns
  FROM ${RELATIONS}
  JOIN pg_catalog.pg_index i ON i.indrelid = c.oid AND i.indisvalid
  JOIN pg_catalog.pg_class x ON x.oid = i.indexrelid
  WHERE ${WANTED} AND NOT EXISTS (
    SELECT FROM pg_catalog.pg_constraint o WHERE o.conrelid = c.oid AND o.conindid = x.oid 
      AND (o.contype = 'p' OR o.contype = 'u' AND NOT i.indisexclusion))
  ORDER BY x.relname`;

// A trigger on one partition counts for the table. "unseen" is for a table whose new rows may be closed to their writer.
const TRIGGER_EVENTS = `
  SELECT ${OWNER}, e.event FROM ${RELATIONS}, (VALUES ('insert', 4), ('update', 16)) e(event, flag)
  WHERE ${WANTED} AND (c.relhasrules OR EXISTS (
    SELECT FROM pg_catalog.pg_trigger t WHERE NOT t.tgisinternal AND t.tgtype & e.flag <> 0
      AND t.tgrelid IN (SELECT c.oid UNION ALL SELECT relid FROM pg_partition_tree(c.oid))))
  UNION ALL
  SELECT ${OWNER}, 'unseen' FROM ${RELATIONS}
  WHERE ${WANTED} AND (NOT has_table_privilege(c.oid, 'SELECT') OR c.relrowsecurity AND EXISTS (
    SELECT FROM pg_catalog.pg_policy p WHERE p.polrelid = c.oid AND p.polcmd IN ('a', '*') AND p.polwithcheck IS NOT NULL
      AND pg_get_expr(p.polwithcheck, c.oid) IS DISTINCT FROM pg_get_expr(p.polqual, c.oid)))`;

// What an extension brought along is not the user's.
const PROGRAMS = `
  SELECT 'trigger' AS kind, t.tgname::text AS name FROM pg_catalog.pg_trigger t
  WHERE NOT t.tgisinternal AND pg_table_is_visible(t.tgrelid)
  UNION
  SELECT CASE p.prokind WHEN 'p' THEN 'procedure' ELSE 'function' END, p.proname::text
  FROM pg_catalog.pg_proc p JOIN pg_catalog.pg_namespace n ON n.oid = p.pronamespace
  WHERE n.nspname = ANY(current_schemas(false))
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend d WHERE d.objid = p.oid AND d.deptype IN ('e', 'i'))
  ORDER BY 1, 2`;

interface Owned {
  readonly schema: string;
  readonly name: string;
}
type Texts<Key extends string> = Readonly<Record<Key, string>>;
type ColumnRow = Owned &
  Texts<'column' | 'nativeType' | 'itemType' | 'itemName' | 'baseType'> &
  Readonly<
    Record<'isArray' | 'nullable' | 'isIdentity' | 'computed' | 'isOrdered' | 'isLoose' | 'takesCommas', boolean>
  > &
  Readonly<Record<'defaultSql' | 'labels' | 'collation' | 'sequence', string | null>>;
type ConstraintRow = Owned &
  Texts<
    | 'constraint'
    | 'kind'
    | 'columns'
    | 'targetSchema'
    | 'target'
    | 'targetColumns'
    | 'onDelete'
    | 'onUpdate'
    | 'expression'
    | 'fullName'
  > &
  Readonly<Record<'isDeferrable' | 'isDeferred' | 'isTemporal', boolean>>;
type IndexRow = Owned &
  Texts<'index' | 'columns'> & { readonly unique: boolean } & Readonly<Record<'condition' | 'method', string | null>>;

const ACTIONS: Readonly<Record<string, RelationAction>> = {
  a: 'noAction',
  r: 'restrict',
  c: 'cascade',
  n: 'setNull',
  d: 'setDefault',
};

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

export const postgresIntrospector: Introspector = {
  listTables: (session, schemas) => readCatalog<ListedTable>(session, TABLES, { schemas }),
  listPrograms: session => readCatalog(session, PROGRAMS),

  async describeTables(session, tables) {
    const wanted = { schemas: [...new Set(tables.map(table => table.schema))], names: tables.map(table => table.name) };
    const read = async <Row extends Owned>(sql: string): Promise<Map<string, Row[]>> =>
      groupBy(await readCatalog<Row>(session, sql, wanted), tableKey);
    const columns = await read<ColumnRow>(COLUMNS);
    const constraints = await read<ConstraintRow>(CONSTRAINTS);
    const indexes = await read<IndexRow>(INDEXES);
    const triggers = await read<Owned & { event: WriteEvent | 'unseen' }>(TRIGGER_EVENTS);
    return tables.map(table => {
      const key = tableKey(table);
      const live = liveTable(table, columns.get(key) ?? [], constraints.get(key) ?? [], indexes.get(key) ?? []);
      const events = (triggers.get(key) ?? []).map(row => row.event);
      const fillers = events.includes('unseen') && new Map(columns.get(key)?.flatMap(fillerOf));
      return { ...live, triggers: events.filter(event => event !== 'unseen'), ...(fillers && { fillers }) };
    });
  },
};

/** Inserting into an identity column takes no right to its sequence, but drawing from that does. */
function fillerOf({ column, sequence, defaultSql, nativeType }: ColumnRow): [string, string][] {
  const drawn = `CASE WHEN has_sequence_privilege(${sequence}::oid, 'USAGE') THEN nextval(${sequence}::oid) END`;
  const sql = sequence === null ? defaultSql : drawn;
  return sql === null ? [] : [[column, `CAST((${sql}) AS ${nativeType})`]];
}

function list(json: string): string[] {
  return JSON.parse(json) as string[];
}

function liveTable(
  table: ListedTable,
  columns: ColumnRow[],
  constraints: ConstraintRow[],
  indexes: IndexRow[],
): LiveTable {
  const ofKind = (kind: string): ConstraintRow[] => constraints.filter(row => row.kind === kind);
  const checks = ofKind('c').map(row => ({ name: row.constraint, expression: row.expression }));
  return {
    ...table,
    ...readValueChecks(table.name, columns.map(liveColumn), checks, postgresDialect.syntax),
    primaryKey: ofKind('p').flatMap(row => list(row.columns)),
    ...(ofKind('p')[0]?.isTemporal && { hasTemporalKey: true }),
    // One that forbids overlaps is listed as its index.
    uniques: ofKind('u')
      .filter(row => !row.isTemporal)
      .map(row => ({ name: row.constraint, columns: list(row.columns) })),
    deferrable: ofKind('u')
      .filter(row => row.isDeferrable)
      .map(row => ({ columns: list(row.columns), immediateAs: row.isDeferred ? undefined : row.fullName })),
    foreignKeys: ofKind('f').map(row => ({
      name: row.constraint,
      columns: list(row.columns),
      referencedTable: { name: row.target, schema: row.targetSchema },
      referencedColumns: list(row.targetColumns),
      onDelete: ACTIONS[row.onDelete],
      onUpdate: ACTIONS[row.onUpdate],
      ...(row.isTemporal && { isTemporal: true }),
    })),
    indexes: indexes.map(row => ({
      name: row.index,
      columns: list(row.columns),
      unique: row.unique,
      where: row.condition ?? undefined,
      ...(row.method !== null && { method: row.method }),
    })),
  };
}

function liveColumn(row: ColumnRow): LiveColumn {
  const isSerial = row.defaultSql?.startsWith('nextval(') ?? false;
  const defaultSql =
    isSerial || row.computed || /^NULL(::|$)/.test(row.defaultSql ?? 'NULL') ? undefined : row.defaultSql!;
  return {
    name: row.column,
    nativeType: row.nativeType,
    storage: storageOf(row),
    values: row.labels === null ? undefined : list(row.labels),
    enumName: row.labels === null ? undefined : row.itemName,
    baseType: row.baseType,
    ...(row.labels !== null && !row.isArray && { sortsByLabel: true }),
    ...(!row.isOrdered && { isUnordered: true }),
    ...(row.collation !== null && { collation: row.collation }),
    ...(row.isLoose && { isLoose: true }),
    nullable: row.nullable,
    autoIncrement: row.isIdentity || isSerial,
    computed: row.computed,
    defaultSql,
    defaultText: constantText(defaultSql, postgresDialect.syntax),
  };
}

function storageOf({ itemType, isArray, labels, takesCommas }: ColumnRow): StorageType | undefined {
  // A list of boxes has commas inside its items, and would be split at them.
  if (isArray && !takesCommas) return undefined;
  const [size, scale] = /\((.*)\)/.exec(itemType)?.[1]?.split(',').map(Number) ?? [];
  const type = labels === null ? TYPES.get(itemType.replace(/\(.*\)/, '')) : 'text';
  const array = isArray || undefined;
  if (type === undefined) return array && { type: 'text', array };
  if (type === 'varchar') return size === undefined ? { type: 'text', array } : { type, length: size, array };
  if (type === 'timestamp') return { type, precision: size ?? 6, array };
  return type === 'decimal' ? { type, precision: size, scale, array } : { type, array };
}
