import { readValueChecks } from '../../../dialect/schema-catalog.js';
import type { Introspector } from '../../../dialect/schema-dialect.js';
import { readCatalog } from '../../../dialect/schema-session.js';
import { groupBy } from '../../../model/helpers/lists-and-maps.js';
import type { RelationAction } from '../../../model/metadata/entity-definition.js';
import type { ListedTable, LiveColumn, LiveTable, WriteEvent } from '../../../schema/drift/live-schema.js';
import { tableKey } from '../../../schema/table-snapshots.js';
import { postgresDialect } from '../sql/dialect.js';
import { type ColumnRow, insertDefaultOf, liveColumn, type TypeRow } from './live-column.js';

// pg_catalog, unlike information_schema, shows everything to a user who may only read. Lists come as JSON text.
const RELATIONS = 'pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace';
const OWNER = 'n.nspname::text AS schema, c.relname::text AS name';
const WANTED = 'n.nspname::text IN (@schemas) AND c.relname::text IN (@names)';

const columnNames = (relation: string, numbers: string): string => `(
  SELECT json_agg(a.attname ORDER BY k.position)::text FROM unnest(${numbers}) WITH ORDINALITY k(number, position)
  JOIN pg_catalog.pg_attribute a ON a.attrelid = ${relation} AND a.attnum = k.number)`;

const TABLES = `
  SELECT ${OWNER}, pg_table_is_visible(c.oid) AS "isDefault", c.relkind IN ('v', 'm', 'f') AS "isView",
    c.relkind = 'r' AND EXISTS (SELECT FROM pg_catalog.pg_inherits WHERE inhparent = c.oid) AS "isInherited",
    false AS "ignoresCase", c.relispartition OR EXISTS (
      SELECT FROM pg_catalog.pg_depend d WHERE d.classid = c.tableoid AND d.objid = c.oid AND d.deptype = 'e'
    ) AS "isInternal"
  FROM ${RELATIONS}
  WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f')
    AND (n.nspname = ANY(current_schemas(false)) OR n.nspname::text IN (@schemas))
  ORDER BY 2, 1`;

const COLUMNS = `
  SELECT ${OWNER}, a.attname::text AS column, a.atttypid::text AS type, format_type(a.atttypid, a.atttypmod) AS "nativeType",
    a.attnotnull AS required, a.attgenerated <> '' AS computed, pg_get_expr(d.adbin, d.adrelid) AS "defaultSql",
    NULLIF(l.collname::text, 'default') AS collation, l.collisdeterministic IS FALSE AS "isLoose",
    CASE WHEN a.attidentity <> '' THEN format('pg_get_serial_sequence(%L, %L)', c.oid::regclass, a.attname) END AS sequence
  FROM ${RELATIONS}
  JOIN pg_catalog.pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
  LEFT JOIN pg_catalog.pg_collation l ON l.oid = a.attcollation
  LEFT JOIN pg_catalog.pg_attrdef d ON d.adrelid = c.oid AND d.adnum = a.attnum
  WHERE ${WANTED} ORDER BY a.attnum`;

const ORDERED = `
  SELECT o.opcintype FROM pg_catalog.pg_opclass o JOIN pg_catalog.pg_am m ON m.oid = o.opcmethod
  WHERE o.opcdefault AND m.amname = 'btree'`;

// Reads all types but the tables' row types. Following each column's domains in SQL would look so costly that the
// server compiles the query first, which takes far longer than running it.
const TYPES = `
  SELECT t.oid::text AS id, t.typname::text AS name, format_type(t.oid, -1) AS unsized,
    CASE WHEN t.typtype = 'd' THEN t.typbasetype::text END AS base, format_type(t.typbasetype, t.typtypmod) AS "baseType",
    CASE WHEN t.typcategory = 'A' THEN t.typelem::text END AS item, t.typnotnull AS required, t.typdefault AS "defaultSql",
    labels.list AS labels, t.typdelim = ',' AS "takesCommas",
    t.typtype IN ('e', 'r', 'm') OR t.oid IN (${ORDERED}) OR t.oid IN (
      SELECT castsource FROM pg_catalog.pg_cast WHERE castmethod = 'b' AND castcontext = 'i' AND casttarget IN (${ORDERED})
    ) AS "isOrdered"
  FROM pg_catalog.pg_type t
  LEFT JOIN (SELECT enumtypid, json_agg(enumlabel ORDER BY enumsortorder)::text AS list FROM pg_catalog.pg_enum GROUP BY 1) labels
    ON labels.enumtypid = t.oid
  WHERE t.typrelid = 0 AND t.typelem NOT IN (SELECT oid FROM pg_catalog.pg_type WHERE typrelid <> 0)`;

// Servers before 18 have no conperiod.
const CONSTRAINTS = `
  SELECT ${OWNER}, o.conname::text AS constraint, o.contype::text AS kind, ${columnNames('c.oid', 'o.conkey')} AS columns,
    fn.nspname::text AS "targetSchema", f.relname::text AS target, ${columnNames('f.oid', 'o.confkey')} AS "targetColumns",
    o.confdeltype::text AS "onDelete", o.confupdtype::text AS "onUpdate", pg_get_expr(o.conbin, c.oid) AS expression,
    o.condeferrable AS "isDeferrable", o.condeferred AS "isDeferred", format('%I.%I', n.nspname, o.conname) AS "fullName",
    (to_jsonb(o) ->> 'conperiod')::boolean IS TRUE AS "isTemporal"
  FROM ${RELATIONS}
  JOIN pg_catalog.pg_constraint o ON o.conrelid = c.oid AND (o.contype IN ('p', 'u', 'f', 'c') OR o.contype = 'n' AND NOT o.convalidated)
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

export const postgresIntrospector: Introspector = {
  listTables: (session, schemas) => readCatalog<ListedTable>(session, TABLES, { schemas }),
  listPrograms: session => readCatalog(session, PROGRAMS),

  async describeTables(session, tables) {
    const wanted = { schemas: [...new Set(tables.map(table => table.schema))], names: tables.map(table => table.name) };
    const read = async <Row extends Owned>(sql: string): Promise<Map<string, Row[]>> =>
      groupBy(await readCatalog<Row>(session, sql, wanted), tableKey);
    const columns = await read<Owned & ColumnRow>(COLUMNS);
    const types = new Map((await readCatalog<TypeRow>(session, TYPES)).map(type => [type.id, type]));
    const constraints = await read<ConstraintRow>(CONSTRAINTS);
    const indexes = await read<IndexRow>(INDEXES);
    const triggers = await read<Owned & { event: WriteEvent | 'unseen' }>(TRIGGER_EVENTS);
    return tables.map(table => {
      const key = tableKey(table);
      const rows = columns.get(key) ?? [];
      const live = liveTable(
        table,
        rows.map(row => liveColumn(row, types)),
        constraints.get(key) ?? [],
        indexes.get(key) ?? [],
      );
      const events = (triggers.get(key) ?? []).map(row => row.event);
      const columnDefaults = events.includes('unseen') && new Map(rows.flatMap(row => insertDefaultOf(row, types)));
      return {
        ...live,
        triggers: events.filter(event => event !== 'unseen'),
        ...(columnDefaults && { columnDefaults }),
      };
    });
  },
};

function list(json: string): string[] {
  return JSON.parse(json) as string[];
}

function liveTable(
  table: ListedTable,
  declared: LiveColumn[],
  constraints: ConstraintRow[],
  indexes: IndexRow[],
): LiveTable {
  const ofKind = (kind: string): ConstraintRow[] => constraints.filter(row => row.kind === kind);
  // A NOT NULL that is not validated says nothing of the rows that are there.
  const unproven = ofKind('n').flatMap(row => list(row.columns));
  const columns = declared.map(column => (unproven.includes(column.name) ? { ...column, nullable: true } : column));
  const checks = ofKind('c').map(row => ({ name: row.constraint, expression: row.expression }));
  return {
    ...table,
    ...readValueChecks(table.name, columns, checks, postgresDialect.syntax),
    primaryKey: ofKind('p').flatMap(row => list(row.columns)),
    ...(ofKind('p')[0]?.isTemporal && { hasTemporalKey: true }),
    // A unique key WITHOUT OVERLAPS is listed among the indexes instead.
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
