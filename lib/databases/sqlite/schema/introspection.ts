import { actionFromSql, constantText, readValueChecks } from '../../../dialect/schema-catalog.js';
import type { Introspector, ObjectCatalog } from '../../../dialect/schema-dialect.js';
import { readCatalog } from '../../../dialect/schema-session.js';
import { groupBy } from '../../../model/helpers/lists-and-maps.js';
import type { ListedTable, LiveColumn, LiveTable, WriteEvent } from '../../../schema/drift/live-schema.js';
import { sqliteDialect } from '../sql/dialect.js';
import { storageOf } from './affinity.js';
import { parseIndex, parseTable } from './create-statements.js';

// A virtual table counts as a view: it has no keys or defaults of its own.
const TABLES = `
  SELECT name, type = 'view' OR sql LIKE 'CREATE VIRTUAL%' AS isView,
    name IN (SELECT name FROM pragma_table_list WHERE type = 'shadow') AS isInternal
  FROM sqlite_master
  WHERE type IN ('table', 'view') AND substr(name, 1, 7) <> 'sqlite_' ORDER BY name`;

const TRIGGERS = "SELECT type AS kind, name FROM sqlite_master WHERE type = 'trigger' ORDER BY name";

// CROSS JOIN fixes the order, so that no pragma runs on a table that was not asked for: on a broken view it fails.
const WANTED = "m.type IN ('table', 'view') AND m.name IN (@names)";

const DEFINITIONS = `SELECT m.name AS owner, m.sql FROM sqlite_master m WHERE ${WANTED}`;

// Any trigger whose text has the event's word counts as one for that event. A false match only costs an extra read.
const TRIGGER_EVENTS = `
  SELECT DISTINCT m.name AS owner, e.column1 AS event
  FROM sqlite_master m CROSS JOIN (VALUES ('insert'), ('update')) e
  JOIN (SELECT type, tbl_name, sql FROM sqlite_master UNION ALL SELECT type, tbl_name, sql FROM sqlite_temp_master) t
    ON t.type = 'trigger' AND t.tbl_name = m.name COLLATE NOCASE AND instr(lower(t.sql), e.column1) > 0
  WHERE ${WANTED}`;

const COLUMNS = `
  SELECT m.name AS owner, c.name, c.type, c."notnull" AS required, c.dflt_value AS defaultSql, c.pk AS keyPosition, c.hidden
  FROM sqlite_master m CROSS JOIN pragma_table_xinfo(m.name) c WHERE ${WANTED} AND c.hidden <> 1 ORDER BY c.cid`;

const INDEXES = `
  SELECT m.name AS owner, i.name, i."unique" AS isUnique, i.origin, p.name AS part, d.sql
  FROM sqlite_master m CROSS JOIN pragma_index_list(m.name) i CROSS JOIN pragma_index_info(i.name) p
  LEFT JOIN sqlite_master d ON d.type = 'index' AND d.name = i.name
  WHERE ${WANTED} ORDER BY i.name, p.seqno`;

const FOREIGN_KEYS = `
  SELECT m.name AS owner, k.id, k."table" AS target, k."from" AS part, k."to" AS targetPart,
    k.on_delete AS onDelete, k.on_update AS onUpdate
  FROM sqlite_master m CROSS JOIN pragma_foreign_key_list(m.name) k WHERE ${WANTED} ORDER BY k.id DESC, k.seq`;

// NOT NULL ON CONFLICT REPLACE stores the default in place of NULL, as a trigger might.
const REPLACES_VALUES = /\bNULL\s+ON\s+CONFLICT\s+REPLACE\b/i;
const DATE_CALL = /\b(julianday|date)\s*\(/gi;

type Row<Text extends string, Count extends string = never, Optional extends string = never> = Readonly<
  Record<Text | 'owner', string> & Record<Count, number> & Record<Optional, string | null>
>;
type ColumnRow = Row<'name' | 'type', 'required' | 'keyPosition' | 'hidden', 'defaultSql'>;
type IndexRow = Row<'name' | 'origin', 'isUnique', 'part' | 'sql'>;
type ForeignKeyRow = Row<'target' | 'part' | 'onDelete' | 'onUpdate', 'id', 'targetPart'>;

export const sqliteIntrospector: Introspector = {
  hasLooseTypes: true,
  listPrograms: session => readCatalog(session, TRIGGERS),

  async listTables(session) {
    const rows = await readCatalog<{ name: string; isView: number; isInternal: number }>(session, TABLES);
    return rows.map(({ name, isView, isInternal }) => ({
      name,
      schema: undefined,
      isDefault: true,
      isView: isView === 1,
      ignoresCase: true,
      isInternal: isInternal === 1,
    }));
  },

  async describeTables(session, tables) {
    const read = async <Found extends { readonly owner: string }>(
      sql: string,
    ): Promise<(table: ListedTable) => Found[]> => {
      const rows = await readCatalog<Found>(session, sql, { names: tables.map(table => table.name) });
      const groups = groupBy(rows, row => row.owner);
      return table => groups.get(table.name) ?? [];
    };
    const definitions = await read<Row<'sql'>>(DEFINITIONS);
    const columns = await read<ColumnRow>(COLUMNS);
    const indexes = await read<IndexRow>(INDEXES);
    const foreignKeys = await read<ForeignKeyRow>(FOREIGN_KEYS);
    const triggers = await read<{ owner: string; event: WriteEvent }>(TRIGGER_EVENTS);
    return tables.map(table => {
      const sql = definitions(table)[0]?.sql ?? '';
      return {
        ...liveTable(table, sql, columns(table), indexes(table), foreignKeys(table)),
        triggers: REPLACES_VALUES.test(sql) ? ['insert', 'update'] : triggers(table).map(row => row.event),
      };
    });
  },
};

function liveTable(
  table: ListedTable,
  sql: string,
  columns: ColumnRow[],
  indexRows: IndexRow[],
  keyRows: ForeignKeyRow[],
): LiveTable {
  const definition = parseTable(table.isView ? '' : sql);
  const nameOf = (kind: string, parts: readonly string[]): string | undefined =>
    definition.named.find(named => named.kind === kind && named.columns.join('\0') === parts.join('\0'))?.name;
  const indexes = [...groupBy(indexRows, row => row.name)].map(([name, rows]) => {
    const { parts, where } = parseIndex(rows[0].sql ?? '');
    const index = {
      name,
      columns: rows.map((row, position) => row.part ?? parts[position] ?? ''),
      unique: rows[0].isUnique === 1,
      where,
    };
    // `parseIndex` gives `date(column)` and `julianday(column)` as the column, so the function is read from the SQL.
    const calls = [...(rows[0].sql ?? '').matchAll(DATE_CALL)].map(([, name]) => name!.toLowerCase());
    const dates = rows
      .flatMap((row, position) => (row.part === null && !parts[position]?.includes('(') ? parts[position]! : []))
      .map((part, position) => [part.toLowerCase(), calls[position] === 'date' ? 'date' : 'timestamp'] as const);
    return { origin: rows[0].origin, index, dates };
  });
  const from = (origin: string): LiveTable['indexes'] =>
    indexes.filter(found => found.origin === origin).map(found => found.index);
  const dates = new Map(indexes.flatMap(index => index.dates));
  // A primary key that needs no index is the row id, which SQLite fills in.
  const isRowId = from('pk').length === 0;
  return {
    ...table,
    ...readValueChecks(
      table.name,
      columns.map(row => ({ ...liveColumn(row, isRowId), indexedAs: dates.get(row.name.toLowerCase()) })),
      definition.checks,
      sqliteDialect.syntax,
    ),
    primaryKey: columns
      .filter(row => row.keyPosition > 0)
      .sort((a, b) => a.keyPosition - b.keyPosition)
      .map(row => row.name),
    uniques: from('u').map(index => ({ name: nameOf('UNIQUE', index.columns) ?? index.name, columns: index.columns })),
    indexes: from('c'),
    foreignKeys: [...groupBy(keyRows, row => String(row.id)).values()].map(rows => ({
      name: nameOf(
        'FOREIGN',
        rows.map(row => row.part),
      ),
      columns: rows.map(row => row.part),
      referencedTable: { name: rows[0].target, schema: undefined },
      referencedColumns: rows.flatMap(row => row.targetPart ?? []),
      onDelete: actionFromSql(rows[0].onDelete),
      onUpdate: actionFromSql(rows[0].onUpdate),
    })),
  };
}

function liveColumn(row: ColumnRow, isRowId: boolean): LiveColumn {
  const defaultSql = row.defaultSql === null || /^NULL$/i.test(row.defaultSql) ? undefined : row.defaultSql;
  return {
    name: row.name,
    nativeType: row.type,
    storage: storageOf(row.type),
    values: undefined,
    // SQLite lets NULL into a primary key, but nobody who wrote PRIMARY KEY meant it to.
    nullable: row.required === 0 && row.keyPosition === 0,
    autoIncrement: isRowId && row.keyPosition > 0,
    computed: row.hidden > 1,
    defaultSql,
    defaultText: constantText(defaultSql, sqliteDialect.syntax),
  };
}

// The shadow tables of a virtual table go with it.
const OBJECTS = String.raw`
  SELECT CASE type WHEN 'view' THEN 'view' ELSE 'table' END AS kind, name FROM pragma_table_list
  WHERE schema = 'main' AND type <> 'shadow' AND name NOT LIKE 'sqlite\_%' ESCAPE '\' ORDER BY name`;

export const sqliteObjects: ObjectCatalog = {
  async list(session) {
    const rows = await readCatalog<{ kind: string; name: string }>(session, OBJECTS);
    return rows.map(row => ({ ...row, schema: undefined, isDefault: true }));
  },
  drop: (objects, quote) => objects.map(object => `DROP ${object.kind.toUpperCase()} IF EXISTS ${quote(object)}`),
};
