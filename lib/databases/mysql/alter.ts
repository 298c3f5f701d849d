import type { AlterTarget, ColumnChange, Rename, Reshape, TableAlterer } from '../../dialect/schema-alter.js';
import { type Clause, parseDefinition, type TableDefinition } from '../../dialect/schema-definition.js';
import { readCatalog, runAll, type SchemaSession } from '../../dialect/schema-session.js';
import { isTextType, type StorageType } from '../../model/column-type.js';
import { isEnumType } from '../../schema/drift-columns.js';
import { nameOnly } from '../../schema/edits.js';
import type { LiveColumn } from '../../schema/live.js';
import { valuesCheckName } from '../../schema/names.js';
import type { ForeignKeySnapshot, TableSnapshot } from '../../schema/snapshot.js';
import { tableKey } from '../../schema/tables.js';
import { showTable, withBackticks } from './catalog-sql.js';
import type { MysqlDdl } from './ddl.js';
import { mysqlDialect } from './dialect.js';
import { readExpression } from './live-column.js';

const RESTATED = /^(NOT|NULL|DEFAULT|AUTO_INCREMENT|CHARACTER|COLLATE)$/;
const GARBLED_BY_MYSQL = /_utf8mb4'.*\?{4}/s;
const CHECKS = `SELECT CONSTRAINT_NAME AS name, CHECK_CLAUSE AS expression FROM information_schema.CHECK_CONSTRAINTS
  WHERE CONSTRAINT_SCHEMA = COALESCE(@schema, DATABASE())`;

/** MySQL's checks as clauses, by their names, which are unique in a database. */
async function listChecks(session: SchemaSession, { schema }: TableSnapshot): Promise<Map<string, string>> {
  const rows = await readCatalog<{ name: string; expression: string }>(session, CHECKS, { schema: schema ?? null });
  return new Map(rows.map(({ name, expression }) => [name, `CHECK (${withBackticks(readExpression(expression))})`]));
}

function sameName(a: string | undefined, b: string): boolean {
  return a?.toLowerCase() === b.toLowerCase();
}

function isCollation({ kind }: Clause): boolean {
  return kind === 'CHARACTER' || kind === 'COLLATE';
}

function isText(type: StorageType): boolean {
  return isTextType(type) && !type.array && type.nativeType === undefined;
}

export class MysqlAlterer implements TableAlterer {
  readonly triggersSql = `SELECT TRIGGER_NAME AS name, ACTION_STATEMENT AS body FROM information_schema.TRIGGERS
    WHERE EVENT_OBJECT_SCHEMA = @schema AND EVENT_OBJECT_TABLE = @name`;

  constructor(private readonly ddl: MysqlDdl) {}

  async reshape(target: AlterTarget, change: Reshape): Promise<void> {
    const { ddl } = this;
    const { after, alteredColumns, addedColumns } = change;
    const definition = await this.#definition(target);
    const isHeld = (name: string): boolean => definition.constraints.some(clause => clause.name === name);
    const unchecked = [...change.droppedColumns, ...alteredColumns.map(({ live }) => live.name)];
    const checked = alteredColumns.filter(each => !isNativeEnum(each)).map(({ column }) => column);
    const actions = [
      ...change.droppedKeys.flatMap(({ list, key }) => {
        const name = ddl.name(key.name);
        if (list === 'checks') return isHeld(key.name) ? `DROP CONSTRAINT ${name}` : [];
        if (list !== 'foreignKeys') return `DROP INDEX ${name}`;
        // The server gave the key an index of the same name, if no other served it.
        const hasOwnIndex = after.indexes.some(index => index.name === key.name);
        return [`DROP FOREIGN KEY ${name}`, ...(hasOwnIndex ? [`DROP INDEX ${name}`] : [])];
      }),
      ...unchecked
        .map(column => valuesCheckName(after.name, column))
        .flatMap(name => (isHeld(name) ? `DROP CONSTRAINT ${ddl.name(name)}` : [])),
      ...(change.dropsPrimaryKey ? ['DROP PRIMARY KEY'] : []),
      ...change.droppedColumns.map(name => `DROP COLUMN ${ddl.name(name)}`),
      ...alteredColumns.map(column => `MODIFY ${this.#restate(column, after, definition)}`),
      ...addedColumns.map(
        column => `ADD COLUMN ${ddl.column({ ...column, nativeType: ddl.exactType(column, after) }, after)}`,
      ),
      ...(change.addsPrimaryKey ? [`ADD PRIMARY KEY (${ddl.names(after.primaryKey)})`] : []),
      ...change.addedKeys.map(
        added => `ADD ${added.list === 'indexes' ? ddl.index(added.key, after) : ddl.constraint(added)}`,
      ),
      ...[...checked, ...addedColumns].flatMap(column => ddl.valuesCheck(column, after) ?? []).map(sql => `ADD ${sql}`),
    ];
    const respell = (spelling: typeof spellingBefore): string[] => {
      const sets = alteredColumns.flatMap(({ column, from }) => {
        const value = from && spelling(ddl.name(column.name), from, column);
        return value ? [`${ddl.name(column.name)} = ${value}`] : [];
      });
      // A column that stamps itself on every update must not take this for one.
      const stamps = definition.columns
        .filter(({ name, clauses }) => clauses.some(({ kind }) => kind === 'ON') && !unchecked.includes(name))
        .map(({ name }) => `${ddl.name(name)} = ${ddl.name(name)}`);
      return sets.length > 0 ? [`UPDATE ${ddl.table(after)} SET ${[...sets, ...stamps].join(', ')}`] : [];
    };
    const alter = actions.length > 0 ? [`ALTER TABLE ${ddl.table(after)} ${actions.join(', ')}`] : [];
    await runAll(target.session, [...respell(spellingBefore), ...alter, ...respell(spellingAfter)]);
  }

  async retype(target: AlterTarget, live: LiveColumn, type: string): Promise<void> {
    const { ddl } = this;
    const { clauses } = (await this.#definition(target)).columns.find(({ name }) => sameName(name, live.name))!;
    const kept = clauses.filter(clause => !isCollation(clause)).map(({ text }) => text);
    await target.session.executeScript(
      `ALTER TABLE ${ddl.table(target.before)} MODIFY ${[ddl.name(live.name), type, ...kept].join(' ')}`,
    );
  }

  async rename(target: AlterTarget, { after, column, keys }: Rename): Promise<void> {
    const { ddl } = this;
    const { session, before } = target;
    const { columns, constraints, options } = await this.#definition(target);
    const hasChecks = [...constraints, ...columns.flatMap(({ clauses }) => clauses)].some(it => it.kind === 'CHECK');
    // MariaDB can fail to rename a checked column when foreign keys lead back to its table, which it then has open
    // twice. Any change closes the table, so its comment is set to what it is.
    if (column && hasChecks && before.foreignKeys.length > 0) {
      const comment = /\bCOMMENT=('(?:[^'\\]|''|\\.)*')/.exec(options)?.[1] ?? "''";
      await session.executeScript(`ALTER TABLE ${ddl.table(before)} COMMENT = ${comment}`);
    }
    const isGarbled = constraints.some(({ text }) => GARBLED_BY_MYSQL.test(text));
    const listedChecks = isGarbled ? await listChecks(session, before) : new Map<string, string>();
    const actions = keys.flatMap(({ list, from, to }) => {
      const [old, name] = [ddl.name(from), ddl.name(to)];
      if (list === 'uniques' || list === 'indexes') return `RENAME INDEX ${old} TO ${name}`;
      if (list === 'foreignKeys') {
        const key = after.foreignKeys.find(each => each.name === to)!;
        return [`DROP FOREIGN KEY ${old}`, `ADD ${ddl.constraint({ list, key: pointedAsNow(key, before, after) })}`];
      }
      const check = constraints.find(clause => clause.name === from);
      const whole = check && (GARBLED_BY_MYSQL.test(check.text) ? listedChecks.get(from) : check.text);
      const text = column ? whole?.replace(ddl.name(column.from), () => ddl.name(column.to)) : whole;
      return text === undefined ? [] : [`DROP CONSTRAINT ${old}`, `ADD CONSTRAINT ${name} ${text}`];
    });
    if (column) actions.push(`RENAME COLUMN ${ddl.name(column.from)} TO ${ddl.name(column.to)}`);
    // The rows satisfy these keys already, and checking them again would copy the table.
    const movesKeys = keys.some(({ list }) => list === 'foreignKeys');
    if (movesKeys) await session.executeScript('SET @tenon_checks = @@foreign_key_checks, foreign_key_checks = 0');
    try {
      if (actions.length > 0) await session.executeScript(`ALTER TABLE ${ddl.table(before)} ${actions.join(', ')}`);
    } finally {
      if (movesKeys) await session.executeScript('SET foreign_key_checks = @tenon_checks');
    }
    // As part of an ALTER that copies the table, MariaDB can leave the old one behind.
    if (tableKey(before) !== tableKey(after))
      await session.executeScript(`RENAME TABLE ${ddl.table(before)} TO ${ddl.table(after)}`);
  }

  async continueCounter(session: SchemaSession, old: TableSnapshot, table: TableSnapshot): Promise<void> {
    const next = /\bAUTO_INCREMENT=(\d+)/.exec((await showTable(session, this.ddl.table(old))).options)?.[1];
    if (next) await session.executeScript(`ALTER TABLE ${this.ddl.table(table)} AUTO_INCREMENT = ${next}`);
  }

  async #definition({ session, before, isImagined }: AlterTarget): Promise<TableDefinition> {
    return isImagined
      ? parseDefinition(this.ddl.createTable(before), mysqlDialect.syntax)
      : showTable(session, this.ddl.table(before));
  }

  /** MODIFY forgets all that it is not told again: collation, comment, ON UPDATE, the column's own checks. */
  #restate(change: ColumnChange, table: TableSnapshot, definition: TableDefinition): string {
    const { ddl } = this;
    const { live, column, from } = change;
    const { type, clauses } = definition.columns.find(({ name }) => sameName(name, live.name))!;
    const collation = clauses.filter(isCollation).map(({ text }) => text);
    // An ENUM sorts by the position of its values, so those that stay keep their order, and new ones come last.
    const wanted = column.values?.map(String) ?? [];
    const ordered = new Set([...(live.values ?? []).filter(value => wanted.includes(value)), ...wanted]);
    const keptType = isNativeEnum(change) ? ddl.enumType([...ordered]) : from ? ddl.typeOf(column, table) : type;
    const keepsCollation = !from || (isText(from) && isText(column));
    const nativeType = keepsCollation ? [keptType, ...collation].join(' ') : ddl.exactType(column, table);
    const others = clauses.filter(({ kind, inner }) => {
      if (kind === 'ON') return column.type === 'timestamp';
      return !RESTATED.test(kind) && !(from && inner.startsWith('json_valid('));
    });
    const stamp = ({ kind, text }: (typeof clauses)[number]): string =>
      kind === 'ON' && from ? `ON UPDATE CURRENT_TIMESTAMP(${column.precision ?? 3})` : text;
    const own = ddl.column({ ...column, nativeType }, table);
    // An old server makes a TIMESTAMP required unless it is told otherwise.
    return [own, ...(column.nullable ? ['NULL'] : []), ...others.map(stamp)].join(' ');
  }
}

function isNativeEnum({ live, column, from }: ColumnChange): boolean {
  return !from && column.values !== undefined && isEnumType(live);
}

/** A table's keys are renamed before it is, so one to the table itself still goes by the old name. */
function pointedAsNow(key: ForeignKeySnapshot, before: TableSnapshot, after: TableSnapshot): ForeignKeySnapshot {
  return tableKey(key.referencedTable) === tableKey(after) ? { ...key, referencedTable: nameOnly(before) } : key;
}

// MODIFY takes no expression, so text is put in the server's spelling before it, and in Tenon's after it.
// Neither changes what a value means, and doing either twice is the same as once.
function spellingBefore(name: string, from: StorageType, to: StorageType): string | undefined {
  if (!isText(from)) return undefined;
  if (to.type === 'timestamp') return `REPLACE(${name}, 'Z', '')`;
  return to.type === 'boolean' ? `REPLACE(REPLACE(${name}, 'true', '1'), 'false', '0')` : undefined;
}

function spellingAfter(name: string, from: StorageType, to: StorageType): string | undefined {
  if (!isText(to) || from.array) return undefined;
  if (from.type === 'boolean') return `REPLACE(REPLACE(${name}, '1', 'true'), '0', 'false')`;
  if (from.type === 'timestamp') {
    const instant = `CAST(REPLACE(${name}, 'Z', '') AS DATETIME(3))`;
    return `CONCAT(REPLACE(CAST(${instant} AS CHAR), ' ', 'T'), 'Z')`;
  }
  const isPadded = from.type === 'time' || (from.type === 'decimal' && from.precision === undefined);
  return isPadded
    ? `IF(${name} LIKE '%.%', TRIM(TRAILING '.' FROM TRIM(TRAILING '0' FROM ${name})), ${name})`
    : undefined;
}
