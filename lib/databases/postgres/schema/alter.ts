import type {
  AlterTarget,
  ColumnChange,
  EnumLog,
  Rename,
  Reshape,
  TableAlterer,
} from '../../../dialect/schema-alter.js';
import { guardCondition } from '../../../dialect/schema-guards.js';
import { readCatalog, readText, runAll, type SchemaSession } from '../../../dialect/schema-session.js';
import { isIntegerType, isTextType, type StorageType } from '../../../model/column-types/column-type.js';
import type { TableName } from '../../../model/metadata/entity-definition.js';
import type { LiveColumn } from '../../../schema/drift/live-schema.js';
import { MAX_NAME_BYTES, valuesCheckName } from '../../../schema/key-names.js';
import { conditionOf, type ListedKey, withKeys } from '../../../schema/schema-edits.js';
import type { ColumnSnapshot, TableSnapshot } from '../../../schema/snapshot.js';
import { sqlFor } from '../../../schema/table-snapshots.js';
import type { PostgresDdl } from './ddl.js';
import { PostgresEnumTypes } from './enum-types.js';

const CONSTRAINTS = `SELECT conname::text AS name, contype::text AS kind FROM pg_catalog.pg_constraint
  WHERE conrelid = to_regclass(@table)`;

const COLLATION = `SELECT ' COLLATE ' || attcollation::regcollation FROM pg_catalog.pg_attribute
  WHERE attrelid = to_regclass(@table) AND attname::text = @column AND attcollation NOT IN (0, '"default"'::regcollation::oid)`;

const HIDES_FROM_OWNER = `SELECT 1 AS found FROM pg_catalog.pg_class
  WHERE oid = to_regclass(@table) AND row_security_active(oid) AND pg_has_role(relowner, 'USAGE')`;

/** The name that the server gives a primary key. */
function keyName({ name }: TableSnapshot): string {
  const characters = [...name];
  while (Buffer.byteLength(`${characters.join('')}_pkey`) > MAX_NAME_BYTES) characters.pop();
  return `${characters.join('')}_pkey`;
}

export class PostgresAlterer implements TableAlterer {
  readonly triggersSql = `SELECT t.tgname::text AS name, p.prosrc AS body
    FROM pg_catalog.pg_trigger t JOIN pg_catalog.pg_proc p ON p.oid = t.tgfoid
    JOIN pg_catalog.pg_class c ON c.oid = t.tgrelid JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
    WHERE NOT t.tgisinternal AND c.relname::text = @name AND n.nspname::text = @schema`;

  readonly rowSecuritySql =
    'SELECT 1 AS found FROM pg_catalog.pg_class WHERE oid = to_regclass(@table) AND relrowsecurity';

  constructor(private readonly ddl: PostgresDdl) {}

  // Related tables are locked first, because their writers lock them before this one, and the other order would deadlock.
  lock({ session, before }: AlterTarget, related: readonly TableName[] = []): Promise<unknown> {
    const shared = related.map(name => `LOCK TABLE ${this.ddl.table(name)} IN SHARE MODE`);
    return runAll(session, [...new Set(shared), `LOCK TABLE ${this.ddl.table(before)}`]);
  }

  // NO FORCE is safe here: no other transaction sees it, and a failure rolls it back.
  async seeingAllRows(session: SchemaSession, tables: readonly TableName[], work: () => Promise<void>): Promise<void> {
    const forced: string[] = [];
    for (const table of new Set(tables.map(name => this.ddl.table(name))))
      if ((await session.query(HIDES_FROM_OWNER, { table })).length > 0) forced.push(table);
    const turn = (state: string): string[] => forced.map(table => `ALTER TABLE ${table} ${state} ROW LEVEL SECURITY`);
    await runAll(session, turn('NO FORCE'));
    await work();
    await runAll(session, turn('FORCE'));
  }

  enumTypes(session: SchemaSession, log: EnumLog): PostgresEnumTypes {
    return new PostgresEnumTypes(this.ddl, session, log);
  }

  // The planner spells two expressions alike if they differ only in their casts, brackets and quotes.
  async hasCondition({ session, before }: AlterTarget, held: ListedKey, written: string): Promise<boolean> {
    const { ddl } = this;
    const both = [conditionOf(held)!, written].map(sql => `(${ddl.expression(sql)})`).join(', ');
    const sql = `EXPLAIN (VERBOSE, FORMAT YAML) SELECT ${both} FROM ONLY ${ddl.table(before)} WHERE FALSE`;
    const [first, second] = /Output: *\n(.*)\n(.*)/.exec(await readText(session, sql))!.slice(1);
    return first === second;
  }

  async reshape(target: AlterTarget, change: Reshape, checkRows: () => Promise<void>): Promise<void> {
    if (change.alteredColumns.length > 0 && !target.isDryRun) await this.lock(target);
    await checkRows();
    const { ddl } = this;
    const { after } = change;
    const alter = (action: string): string => `ALTER TABLE ${ddl.table(after)} ${action}`;
    const held = await this.#constraints(target);
    const valueChecks = change.alteredColumns.map(({ live }) => valuesCheckName(after.name, live.name));
    const unwanted = held.filter(({ name, kind }) =>
      kind === 'p' ? change.dropsPrimaryKey : valueChecks.includes(name),
    );
    const statements = [
      ...change.droppedKeys.map(({ list, key }) =>
        list === 'indexes' ? ddl.dropIndex(key.name, after) : alter(`DROP CONSTRAINT ${ddl.name(key.name)}`),
      ),
      ...unwanted.map(({ name }) => alter(`DROP CONSTRAINT ${ddl.name(name)}`)),
      ...change.droppedColumns.map(name => alter(`DROP COLUMN ${ddl.name(name)}`)),
    ];
    const enums = this.enumTypes(target.session, target.enumLog);
    const converted = change.alteredColumns.filter(({ from }) => from);
    const provided = async (columns: readonly ColumnSnapshot[]): ReturnType<typeof enums.provide> =>
      enums.provide([{ ...withKeys(after, []), columns }]);
    for (const column of change.alteredColumns) {
      const types = await provided(column.from ? [column.column] : []);
      // The rows may hold any of the values.
      const usable =
        column.from && ddl.isEnum(column.column) ? await enums.makeUsable(String(column.column.values)) : [];
      statements.push(
        ...types.before,
        ...usable,
        ...(await this.#alterColumn(target, column, after, enums)),
        ...types.after,
      );
    }
    const types = await provided(change.addedColumns);
    const conditions = change.addedKeys.map(conditionOf).join();
    const dropped = target.live.columns.filter(({ name }) => change.droppedColumns.includes(name));
    await runAll(target.session, [
      ...statements,
      ...types.before,
      ...(await enums.makeUsable(conditions)),
      ...change.addedColumns.map(column => alter(`ADD COLUMN ${ddl.column(column, after)}`)),
      ...types.after,
      ...enums.dropUnused([...dropped, ...converted.map(({ live }) => live)]),
      ...(change.addsPrimaryKey ? [alter(`ADD PRIMARY KEY (${ddl.names(after.primaryKey)})`)] : []),
      ...change.addedKeys.map(added =>
        added.list === 'indexes' ? ddl.createIndex(added.key, after) : alter(`ADD ${ddl.constraint(added)}`),
      ),
    ]);
  }

  async retype({ session, before }: AlterTarget, { name }: LiveColumn, type: string): Promise<void> {
    const column = this.ddl.name(name);
    // An explicit cast to a length would cut the text.
    const change = `ALTER COLUMN ${column} TYPE ${type} USING ${column}::text${/^(char|text)/.test(type) ? '' : `::${type}`}`;
    await session.executeScript(`ALTER TABLE ${this.ddl.table(before)} ${change}`);
  }

  async rename(target: AlterTarget, { after, column, keys }: Rename): Promise<void> {
    const { ddl } = this;
    const { session, before } = target;
    const held = (await this.#constraints(target)).map(({ name }) => name);
    const alter = `ALTER TABLE ${ddl.table(before)}`;
    const statements = keys.flatMap(({ list, from, to }) => {
      if (list === 'indexes') return `ALTER INDEX ${ddl.table({ ...before, name: from })} RENAME TO ${ddl.name(to)}`;
      return held.includes(from) ? `${alter} RENAME CONSTRAINT ${ddl.name(from)} TO ${ddl.name(to)}` : [];
    });
    if (column) statements.push(`${alter} RENAME COLUMN ${ddl.name(column.from)} TO ${ddl.name(column.to)}`);
    if (after.name !== before.name) {
      const [oldKey, newKey] = [keyName(before), keyName(after)];
      const sql = 'SELECT 1 AS found FROM pg_catalog.pg_class WHERE relname = @newKey::name';
      if (held.includes(oldKey) && (await session.query(sql, { newKey })).length === 0)
        statements.push(`${alter} RENAME CONSTRAINT ${ddl.name(oldKey)} TO ${ddl.name(newKey)}`);
      statements.push(`${alter} RENAME TO ${ddl.name(after.name)}`);
    }
    if (after.schema !== before.schema) {
      const [row] = await readCatalog<{ name: string }>(session, 'SELECT current_schema()::text AS name');
      const schema = ddl.name(after.schema ?? row!.name);
      statements.push(`ALTER TABLE ${ddl.table({ ...before, name: after.name })} SET SCHEMA ${schema}`);
    }
    await runAll(session, statements);
  }

  async continueCounter(session: SchemaSession, old: TableSnapshot, table: TableSnapshot): Promise<void> {
    for (const { name } of table.columns.filter(column => column.autoIncrement)) {
      const counted = old.columns.find(column => column.autoIncrement);
      const floor = counted ? `nextval(${this.#sequence(old, counted.name)})` : '1';
      await session.executeScript(this.#restart(table, name, floor));
    }
  }

  #sequence(table: TableSnapshot, column: string): string {
    return `pg_get_serial_sequence(${this.ddl.text(this.ddl.table(table))}, ${this.ddl.text(column)})`;
  }

  #restart(table: TableSnapshot, column: string, floor = '1'): string {
    const next = `GREATEST(MAX(${this.ddl.name(column)}) + 1, ${floor})`;
    return `SELECT setval(${this.#sequence(table, column)}, ${next}, false) FROM ${this.ddl.table(table)}`;
  }

  async #constraints({ session, before, isSimulated }: AlterTarget): Promise<{ name: string; kind: string }[]> {
    if (!isSimulated) return readCatalog(session, CONSTRAINTS, { table: this.ddl.table(before) });
    const checked = before.columns.filter(column => this.ddl.valuesCheck(column, before));
    const names = [
      ...[...before.uniques, ...before.foreignKeys, ...before.checks].map(key => key.name),
      ...checked.map(column => valuesCheckName(before.name, column.name)),
    ];
    return [{ name: keyName(before), kind: 'p' }, ...names.map(name => ({ name, kind: 'c' }))];
  }

  /** A conversion that fails on a value which it would change. */
  #guarded(value: string, change: ColumnChange, type: string): string | undefined {
    const { live, column, from } = change;
    const { ddl } = this;
    const name = ddl.name(column.name);
    const text = `${wallClockOf(name, from!, live)}::text`;
    const to = { ...column, nativeType: sqlFor(column.nativeType, 'postgresql') };
    const fits = guardCondition(change, to, { column: name, text, matches: '~' });
    if (fits === undefined) return undefined;
    // The failing cast mentions the column, so that the planner cannot evaluate it ahead of the rows.
    const failure = `(${ddl.text(`A value of ${column.name} would change`)} || left(${text}, 0))::integer`;
    return `CASE WHEN ${name} IS NULL OR CASE WHEN ${fits} THEN TRUE ELSE ${failure} = 0 END THEN ${value === 'NULL' ? `NULL::${type}` : value} END`;
  }

  async #alterColumn(
    target: AlterTarget,
    change: ColumnChange,
    table: TableSnapshot,
    enums: PostgresEnumTypes,
  ): Promise<string[]> {
    const { ddl } = this;
    const { live, column, from } = change;
    const name = ddl.name(column.name);
    const alter = (action: string): string => `ALTER TABLE ${ddl.table(table)} ALTER COLUMN ${name} ${action}`;
    const statements: string[] = [];
    if (live.autoIncrement && !column.autoIncrement) statements.push(alter('DROP IDENTITY IF EXISTS'));
    if (live.autoIncrement ? !column.autoIncrement : live.defaultSql !== undefined)
      statements.push(alter('DROP DEFAULT'));
    if (from) {
      const type = ddl.typeOf(column, table);
      const converted = conversion(name, from, change, type);
      const value = (target.isDryRun ? this.#guarded(converted ?? name, change, type) : undefined) ?? converted;
      // With none named, the column would get the new type's own collation.
      const place = { table: ddl.table(table), column: live.name };
      const isText = isTextType(column) && !ddl.isEnum(column) && column.nativeType === undefined;
      const collation = isText ? await readText(target.session, COLLATION, place) : '';
      statements.push(alter(`TYPE ${type}${collation}${value === undefined ? '' : ` USING ${value}`}`));
      const { isRequired, checks } = await domainRules(target.session, live.nativeType, name);
      if (isRequired && !column.nullable) statements.push(alter('SET NOT NULL'));
      statements.push(...checks.map(check => `ALTER TABLE ${ddl.table(table)} ADD ${check}`));
    }
    if (from && live.autoIncrement && column.autoIncrement && !target.isSimulated) {
      // The sequence of a SERIAL column would otherwise keep the old type's limit.
      const sql = `SELECT ${this.#sequence(table, column.name)} AS name`;
      const [sequence] = await readCatalog<{ name: string | null }>(target.session, sql);
      if (sequence?.name) statements.push(`ALTER SEQUENCE ${sequence.name} AS ${ddl.typeOf(column, table)}`);
    }
    if (live.nullable !== column.nullable) statements.push(alter(column.nullable ? 'DROP NOT NULL' : 'SET NOT NULL'));
    if (column.autoIncrement && !live.autoIncrement)
      statements.push(alter('ADD GENERATED BY DEFAULT AS IDENTITY'), this.#restart(table, column.name));
    const keepsEnum = live.enumName !== undefined && !from;
    if (keepsEnum && column.values) statements.push(...(await enums.restate(change, table)));
    const typed = keepsEnum ? { ...column, nativeEnum: live.enumName } : column;
    const fallback = column.autoIncrement ? undefined : ddl.defaultOf(typed);
    if (fallback !== undefined)
      statements.push(alter(`SET DEFAULT ${keepsEnum ? enums.deferredDefault(fallback, live) : fallback}`));
    const check = ddl.valuesCheck(typed, table);
    return check === undefined ? statements : [...statements, `ALTER TABLE ${ddl.table(table)} ADD ${check}`];
  }
}

function wallClockOf(name: string, from: StorageType, live: LiveColumn): string {
  const isZoned = from.type === 'timestamp' && !from.array && !live.nativeType.includes('without');
  return isZoned ? `(${name} AT TIME ZONE 'UTC')` : name;
}

/** Nothing where the server's own cast is right, since it can then often spare the rewrite. */
function conversion(
  name: string,
  from: StorageType,
  { live, column: to }: ColumnChange,
  type: string,
): string | undefined {
  if (from.nativeType !== undefined || to.nativeType !== undefined || !from.array !== !to.array) return 'NULL';
  const asText = `${name}::text${from.array ? '[]' : ''}`;
  if (to.nativeEnum !== undefined) return `${asText}::${type}`;
  if (live.enumName !== undefined && isTextType(to)) return asText;
  if ([isTextType, isIntegerType].some(isKind => isKind(from) && isKind(to))) return undefined;
  const wallClock = wallClockOf(name, from, live);
  const isZoned = wallClock !== name;
  if (isTextType(to)) {
    if (from.type === 'timestamp') return `to_char(${wallClock}, 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`;
    if (from.type === 'date') return `to_char(${name}, 'YYYY-MM-DD')`;
    return from.type === 'decimal' && from.precision === undefined ? `trim_scale(${name})::text` : `${name}::text`;
  }
  if (from.type === to.type && (isZoned || from.type !== 'timestamp')) return undefined;
  if (to.type === 'timestamp') return `${name}::text::timestamp AT TIME ZONE 'UTC'`;
  if (to.type === 'boolean' && ['decimal', 'float', 'double'].includes(from.type)) return `${name} <> 0`;
  if (from.type === 'boolean') return `${name}::integer::text::${type}`;
  const isFloat = from.type === 'float' || from.type === 'double';
  // A float cast straight to a decimal keeps only 15 digits.
  if (isFloat && to.type === 'decimal') return `${name}::float8::text::${type}`;
  const isNumeric = (isFloat || from.type === 'decimal') && (isIntegerType(to) || /float|double/.test(to.type));
  return isNumeric || (from.type === 'timestamp' && to.type === 'date')
    ? `${wallClock}::${type}`
    : `${name}::text::${type}`;
}

// The query is recursive because a domain may be based on another.
const DOMAIN_RULES = `
  WITH RECURSIVE domains AS (
    SELECT oid, typbasetype, typnotnull FROM pg_catalog.pg_type WHERE oid = to_regtype(@type) AND typtype = 'd'
    UNION ALL
    SELECT t.oid, t.typbasetype, t.typnotnull FROM pg_catalog.pg_type t JOIN domains d ON t.oid = d.typbasetype
    WHERE t.typtype = 'd')
  SELECT d.typnotnull AS "isRequired", pg_get_constraintdef(c.oid) AS definition
  FROM domains d LEFT JOIN pg_catalog.pg_constraint c ON c.contypid = d.oid AND c.contype = 'c' ORDER BY c.conname`;

const QUOTED_OR_VALUE = /'[^']*'|"[^"]*"|\bVALUE\b/g;

/** The rules of a domain, rewritten for one of its columns, which would otherwise lose them when its type changes. */
async function domainRules(
  session: SchemaSession,
  type: string,
  column: string,
): Promise<{ isRequired: boolean; checks: string[] }> {
  const rows = await readCatalog<{ isRequired: boolean; definition: string | null }>(session, DOMAIN_RULES, { type });
  return {
    isRequired: rows.some(row => row.isRequired),
    checks: rows.flatMap(
      ({ definition }) => definition?.replace(QUOTED_OR_VALUE, text => (text === 'VALUE' ? column : text)) ?? [],
    ),
  };
}
