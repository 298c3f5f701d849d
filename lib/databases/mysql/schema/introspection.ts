import { actionFromSql, readValueChecks } from '../../../dialect/schema-catalog.js';
import type { Introspector } from '../../../dialect/schema-dialect.js';
import { readCatalog, type SchemaSession } from '../../../dialect/schema-session.js';
import { groupBy } from '../../../model/helpers/lists-and-maps.js';
import { allCharacters } from '../../../model/metadata/column-info.js';
import type {
  ListedTable,
  LiveForeignKey,
  LiveProgram,
  LiveTable,
  WriteEvent,
} from '../../../schema/drift/live-schema.js';
import { unquote } from '../../../sql/lexer.js';
import { mysqlDialect } from '../sql/dialect.js';
import { withBackticks } from './catalog-sql.js';
import { LOCK_TABLE } from './galera-lock.js';
import { type ColumnRow, liveColumn, readExpression } from './live-column.js';

// Each query names one database with `=` and joins nothing: otherwise MariaDB opens every table on the server.
const tablesIn = (database: string): string => `
  SELECT TABLE_SCHEMA AS \`schema\`, TABLE_NAME AS name, TABLE_TYPE AS kind, DATABASE() AS current,
    @@lower_case_table_names AS folding
  FROM information_schema.TABLES WHERE TABLE_SCHEMA = ${database} AND TABLE_TYPE <> 'SEQUENCE' ORDER BY TABLE_NAME`;

const COLUMNS = `
  SELECT TABLE_NAME AS owner, COLUMN_NAME AS name, DATA_TYPE AS dataType, COLUMN_TYPE AS nativeType,
    IS_NULLABLE AS nullable, COLUMN_DEFAULT AS defaultSql, EXTRA AS extra, COLLATION_NAME AS collation,
    GENERATION_EXPRESSION AS expression, VERSION() AS server
  FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = @schema AND TABLE_NAME IN (@names) ORDER BY ORDINAL_POSITION`;

const INDEXES = `
  SELECT TABLE_NAME AS owner, INDEX_NAME AS name, NON_UNIQUE AS repeats, COLUMN_NAME AS part, INDEX_TYPE AS method
  FROM information_schema.STATISTICS WHERE TABLE_SCHEMA = @schema AND TABLE_NAME IN (@names)
  ORDER BY INDEX_NAME, SEQ_IN_INDEX`;

const FOREIGN_KEYS = `
  SELECT TABLE_NAME AS owner, CONSTRAINT_NAME AS name, COLUMN_NAME AS part, REFERENCED_TABLE_SCHEMA AS targetSchema,
    REFERENCED_TABLE_NAME AS target, REFERENCED_COLUMN_NAME AS targetPart
  FROM information_schema.KEY_COLUMN_USAGE
  WHERE TABLE_SCHEMA = @schema AND TABLE_NAME IN (@names) AND REFERENCED_TABLE_NAME IS NOT NULL
  ORDER BY CONSTRAINT_NAME, ORDINAL_POSITION`;

const ACTIONS = `
  SELECT TABLE_NAME AS owner, CONSTRAINT_NAME AS name, DELETE_RULE AS onDelete, UPDATE_RULE AS onUpdate
  FROM information_schema.REFERENTIAL_CONSTRAINTS WHERE CONSTRAINT_SCHEMA = @schema AND TABLE_NAME IN (@names)`;

const CONSTRAINTS = `
  SELECT TABLE_NAME AS owner, CONSTRAINT_NAME AS name, CONSTRAINT_TYPE AS kind
  FROM information_schema.TABLE_CONSTRAINTS WHERE TABLE_SCHEMA = @schema AND TABLE_NAME IN (@names)`;

// MySQL 8 does not say here which table a check is on, but its checks' names are unique in their database.
const checksOn = (isMariaDb: boolean): string => `
  SELECT ${isMariaDb ? 'TABLE_NAME' : "''"} AS owner, CONSTRAINT_NAME AS name, CHECK_CLAUSE AS expression
  FROM information_schema.CHECK_CONSTRAINTS WHERE CONSTRAINT_SCHEMA = @schema${isMariaDb ? ' AND TABLE_NAME IN (@names)' : ''}`;

const TRIGGER_EVENTS = `
  SELECT EVENT_OBJECT_TABLE AS owner, LOWER(EVENT_MANIPULATION) AS name FROM information_schema.TRIGGERS
  WHERE EVENT_OBJECT_SCHEMA = @schema AND EVENT_OBJECT_TABLE IN (@names) AND EVENT_MANIPULATION <> 'DELETE'`;

const TRIGGERS = `
  SELECT 'trigger' AS kind, TRIGGER_NAME AS name FROM information_schema.TRIGGERS WHERE TRIGGER_SCHEMA = DATABASE() ORDER BY 2`;

const ROUTINES = `
  SELECT LOWER(ROUTINE_TYPE) AS kind, ROUTINE_NAME AS name FROM information_schema.ROUTINES
  WHERE ROUTINE_SCHEMA = DATABASE() ORDER BY 1, 2`;

const JSON_CHECK = /^json_valid\((`(?:[^`]|``)+`)\)$/;

type Row<Key extends string = never> = Readonly<Record<Key | 'owner' | 'name', string>>;
type ForeignKeyRow = Row<'part' | 'targetSchema' | 'target' | 'targetPart'>;

export const mysqlIntrospector: Introspector = {
  restrictsByDefault: true,

  async repertoireOf(session, charset) {
    // MySQL gives a bare parameter the character set that it is converted to, and refuses what does not fit.
    const sql = `SELECT CONVERT(CONVERT(CONVERT(@text USING utf8mb4) USING \`${charset}\`) USING utf8mb4) AS kept`;
    const [row] = await readCatalog<{ kept: string }>(session, sql, { text: allCharacters() });
    return row!.kept;
  },

  async listTables(session, schemas) {
    const read = (sql: string, schema?: string): Promise<Row<'schema' | 'kind' | 'current' | 'folding'>[]> =>
      readCatalog(session, sql, schema === undefined ? undefined : { schema });
    const rows = await read(tablesIn('DATABASE()'));
    for (const schema of schemas)
      rows.push(...(await read(tablesIn('@schema'), schema)).filter(row => row.schema !== row.current));
    return rows
      .filter(({ name }) => name !== LOCK_TABLE)
      .map(({ schema, name, kind, current, folding }) => ({
        schema,
        name,
        isDefault: schema === current,
        isView: kind.includes('VIEW'),
        ignoresCase: Number(folding) !== 0,
      }));
  },

  async listPrograms(session) {
    return [
      ...(await readCatalog<LiveProgram>(session, ROUTINES)),
      ...(await readCatalog<LiveProgram>(session, TRIGGERS)),
    ];
  },

  async describeTables(session, tables) {
    const described: LiveTable[] = [];
    for (const [schema, group] of groupBy(tables, table => table.schema!)) {
      described.push(...(await describeDatabase(session, schema, group)));
    }
    return described;
  },
};

async function describeDatabase(session: SchemaSession, schema: string, tables: ListedTable[]): Promise<LiveTable[]> {
  const read = async <Found extends Row>(sql: string): Promise<(table: string) => Found[]> => {
    const rows = await readCatalog<Found>(session, sql, {
      schema,
      names: tables.map(table => table.name),
    });
    const groups = groupBy(rows, row => row.owner);
    return table => groups.get(table) ?? [];
  };
  const columns = await read<Row<'server' | 'expression'> & ColumnRow>(COLUMNS);
  const isMariaDb = tables.some(table => columns(table.name)[0]?.server.includes('MariaDB'));
  const indexes = await read<Row<'repeats' | 'method'> & { part: string | null }>(INDEXES);
  const foreignKeys = await read<ForeignKeyRow>(FOREIGN_KEYS);
  const actions = await read<Row<'onDelete' | 'onUpdate'>>(ACTIONS);
  const constraints = await read<Row<'kind'>>(CONSTRAINTS);
  const checks = await read<Row<'expression'>>(checksOn(isMariaDb));
  const triggers = await read<Row & { name: WriteEvent }>(TRIGGER_EVENTS);

  return tables.map(table => {
    const isOwn = (check: Row): boolean =>
      constraints(table.name).some(row => row.kind === 'CHECK' && row.name === check.name);
    const allChecks = (isMariaDb ? checks(table.name) : checks('').filter(isOwn)).map(({ name, expression }) => ({
      name,
      expression: withBackticks(isMariaDb ? expression : readExpression(expression)),
    }));
    const jsonColumns = allChecks
      .flatMap(check => JSON_CHECK.exec(check.expression)?.[1] ?? [])
      .map(name => unquote(name, {}));
    const checked = readValueChecks(
      table.name,
      columns(table.name).map(row => liveColumn(row, isMariaDb, jsonColumns.includes(row.name))),
      allChecks.filter(check => !JSON_CHECK.test(check.expression)),
      mysqlDialect.syntax,
    );
    // System versioning adds this column to each unique key. Current rows all have one value in it.
    const rowEnd = columns(table.name).find(row => row.expression === 'ROW END')?.name;
    const keyParts = indexes(table.name).filter(row => row.part !== rowEnd || Number(row.repeats) !== 0);
    const keys = [...groupBy(keyParts, row => row.name)].map(([name, parts]) => ({
      name,
      columns: parts.map(row => row.part ?? '(expression)'),
      unique: Number(parts[0].repeats) === 0,
      ...(/FULLTEXT|SPATIAL|VECTOR/.test(parts[0].method) && { method: parts[0].method.toLowerCase() }),
    }));
    // A user who may only read sees the table's keys in STATISTICS, but none of its constraints.
    const isHidden = keys.some(key => key.unique) && constraints(table.name).length === 0 && allChecks.length === 0;
    return {
      ...table,
      triggers: triggers(table.name).map(row => row.name),
      columns: checked.columns,
      checks: isHidden ? undefined : checked.checks,
      primaryKey: keys.find(key => key.name === 'PRIMARY')?.columns ?? [],
      uniques: keys.filter(key => key.unique && key.name !== 'PRIMARY').map(({ name, columns }) => ({ name, columns })),
      indexes: keys.filter(key => !key.unique),
      foreignKeys: liveForeignKeys(foreignKeys(table.name), actions(table.name)),
    };
  });
}

function liveForeignKeys(rows: ForeignKeyRow[], actions: Row<'onDelete' | 'onUpdate'>[]): LiveForeignKey[] {
  return [...groupBy(rows, row => row.name)].map(([name, parts]) => {
    const rules = actions.find(row => row.name === name);
    return {
      name,
      columns: parts.map(row => row.part),
      referencedTable: { name: parts[0].target, schema: parts[0].targetSchema },
      referencedColumns: parts.map(row => row.targetPart),
      onDelete: actionFromSql(rules?.onDelete),
      onUpdate: actionFromSql(rules?.onUpdate),
    };
  });
}
