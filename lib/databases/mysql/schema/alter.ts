import type { AlterTarget, ColumnChange, Rename, Reshape, TableAlterer } from '../../../dialect/schema-alter.js';
import { type Clause, parseDefinition, type TableDefinition } from '../../../dialect/schema-definition.js';
import { guardCondition } from '../../../dialect/schema-guards.js';
import {
  readCatalog,
  runAll,
  type SchemaSession,
  thenCleanUp,
  undoingFailure,
} from '../../../dialect/schema-session.js';
import { MigrationError } from '../../../errors/index.js';
import { isTextType, type StorageType } from '../../../model/column-types/column-type.js';
import { isEnumType } from '../../../schema/drift/column-drift.js';
import type { LiveColumn } from '../../../schema/drift/live-schema.js';
import { constraintName, valuesCheckName } from '../../../schema/key-names.js';
import { type ListedKey, nameOnly } from '../../../schema/schema-edits.js';
import type { ForeignKeySnapshot, TableSnapshot } from '../../../schema/snapshot.js';
import { sqlFor, tableKey, tableLabel } from '../../../schema/table-snapshots.js';
import { mysqlDialect } from '../sql/dialect.js';
import { showTable, withBackticks } from './catalog-sql.js';
import type { MysqlDdl } from './ddl.js';
import { galeraLock } from './galera-lock.js';
import { readExpression } from './live-column.js';
import { MysqlSwapper } from './swap.js';
import { withSetting, withTableLocks } from './writer-locks.js';

const RESTATED = /^(NOT|NULL|DEFAULT|AUTO_INCREMENT|CHARACTER|COLLATE)$/;
const SCRIPT_SETTINGS =
  "SET sql_mode = CONCAT_WS(',', NULLIF(@@sql_mode, ''), 'STRICT_ALL_TABLES'), time_zone = '+00:00'";
/** The types whose text the server spells otherwise than Tenon. */
const RESPELLED: readonly StorageType[] = [
  { type: 'boolean' },
  { type: 'timestamp' },
  { type: 'time' },
  { type: 'decimal' },
];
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

  readonly castsLabelsByPosition = true;
  readonly swapper: MysqlSwapper;

  constructor(private readonly ddl: MysqlDdl) {
    this.swapper = new MysqlSwapper(ddl);
  }

  async reshape(target: AlterTarget, change: Reshape, checkRows: () => Promise<void>): Promise<void> {
    const { ddl } = this;
    const { session, isDryRun } = target;
    const { after, alteredColumns, addedColumns } = change;
    const definition = await this.#definition(target);
    const isHeld = (name: string): boolean => definition.constraints.some(clause => clause.name === name);
    const drop = (name: string): string => `DROP CONSTRAINT ${ddl.name(name)}`;
    // A marker check records a column's old type in its name, for a run that resumes between the ALTER and the UPDATE.
    const markOf = ({ live }: ColumnChange, { type }: StorageType): string =>
      constraintName('ck', after.name, [live.name, 'was', type]);
    const respelled = alteredColumns.flatMap(each => {
      const from = each.from ?? RESPELLED.find(type => isHeld(markOf(each, type)));
      return from && spellingAfter('', from, each.column) !== undefined ? { ...each, from } : [];
    });
    const marks = respelled.map(each => markOf(each, each.from));
    const updateBefore = this.#respell(change, definition, spellingBefore);
    const updateAfter = this.#respell({ ...change, alteredColumns: respelled }, definition, spellingAfter);
    const updatesRows = updateBefore.length + updateAfter.length > 0;
    if (updatesRows && target.live.triggers?.includes('update') && !isDryRun) {
      throw new MigrationError(
        `This change of type updates every row of ${tableLabel(after)}, which would fire its triggers. ` +
          'Drop them in a step before this one, and create them anew in a step after.',
      );
    }
    const alter = (all: string[]): string[] =>
      all.length > 0 ? [`ALTER TABLE ${ddl.table(after)} ${all.join(', ')}`] : [];
    const rules = this.#newRules(change);
    const marking = marks.filter(name => !isHeld(name)).map(name => `ADD CONSTRAINT ${ddl.name(name)} CHECK (1 = 1)`);
    const actions = [...this.#actions(change, definition, isHeld), ...(updatesRows ? marking : rules)];
    // A key or check that fails must not leave text in the server's spelling, so beside an UPDATE they come last.
    const last = updatesRows ? [...updateAfter, ...alter(marks.map(drop)), ...alter(rules)] : [];
    const apply = (first: string[] = []): Promise<void> =>
      runAll(session, [...updateBefore, ...alter([...first, ...actions]), ...last]);
    const guard = constraintName('ck', after.name, ['keeps_its_values']);
    const dropGuard = [drop(guard)];
    // A run that was cut off may have left the guard.
    if (isHeld(guard)) await runAll(session, alter(dropGuard));

    // Rows are checked before the lock too, because taking it blocks other sessions and commits the earlier statements.
    await checkRows();
    // In its strict mode the server itself refuses NULL, and a value that is too large or not allowed.
    if (isDryRun && alteredColumns.length > 0) await session.executeScript(SCRIPT_SETTINGS);
    const conditions = alteredColumns.flatMap(column => this.#guard(column, after) ?? []);
    // The server would fill such a column with blanks, so the table must have no row.
    if (addedColumns.some(column => !column.nullable && !column.autoIncrement && ddl.defaultOf(column) === undefined))
      conditions.push('1 = 0');
    const needsLock = conditions.length > 0 || updatesRows;
    if (needsLock && !isDryRun && !(await galeraLock.isNeeded(session))) {
      await withTableLocks(session, async () => {
        await session.executeScript(`LOCK TABLES ${ddl.table(after)} WRITE`);
        await checkRows();
        await apply();
      });
    } else if (conditions.length > 0) {
      // With no lock, a check refuses the values that would change, up to the statement that converts them.
      await runAll(session, alter([`ADD CONSTRAINT ${ddl.name(guard)} CHECK (${conditions.join(' AND ')})`]));
      await undoingFailure(
        () => apply(dropGuard),
        () => runAll(session, alter(dropGuard)),
      );
    } else await apply();
  }

  /** The parts of an ALTER TABLE that drop keys, and change the columns and the primary key. */
  #actions(change: Reshape, definition: TableDefinition, isHeld: (name: string) => boolean): string[] {
    const { ddl } = this;
    const { after, alteredColumns, addedColumns } = change;
    return [
      ...change.droppedKeys.flatMap(({ list, key }) => {
        const name = ddl.name(key.name);
        if (list === 'checks') return isHeld(key.name) ? `DROP CONSTRAINT ${name}` : [];
        if (list !== 'foreignKeys') return `DROP INDEX ${name}`;
        // The server gave the key an index of the same name, if no other served it.
        const hasOwnIndex = after.indexes.some(index => index.name === key.name);
        return [`DROP FOREIGN KEY ${name}`, ...(hasOwnIndex ? [`DROP INDEX ${name}`] : [])];
      }),
      ...redefinedColumns(change)
        .map(column => valuesCheckName(after.name, column))
        .flatMap(name => (isHeld(name) ? `DROP CONSTRAINT ${ddl.name(name)}` : [])),
      ...(change.dropsPrimaryKey ? ['DROP PRIMARY KEY'] : []),
      ...change.droppedColumns.map(name => `DROP COLUMN ${ddl.name(name)}`),
      ...alteredColumns.map(column => `MODIFY ${this.#restate(column, after, definition)}`),
      ...addedColumns.map(
        column => `ADD COLUMN ${ddl.column({ ...column, nativeType: ddl.exactType(column, after) }, after)}`,
      ),
      ...(change.addsPrimaryKey ? [`ADD PRIMARY KEY (${ddl.names(after.primaryKey)})`] : []),
    ];
  }

  /** The parts of an ALTER TABLE that add keys, indexes and checks. */
  #newRules({ after, alteredColumns, addedColumns, addedKeys }: Reshape): string[] {
    const { ddl } = this;
    const checked = alteredColumns.filter(each => !isNativeEnum(each)).map(({ column }) => column);
    return [
      ...addedKeys.map(added => (added.list === 'indexes' ? ddl.index(added.key, after) : ddl.constraint(added))),
      ...[...checked, ...addedColumns].flatMap(column => ddl.valuesCheck(column, after) ?? []),
    ].map(sql => `ADD ${sql}`);
  }

  #respell(change: Reshape, definition: TableDefinition, spelling: typeof spellingBefore): string[] {
    const { ddl } = this;
    const sets = change.alteredColumns.flatMap(({ column, from }) => {
      const value = from && spelling(ddl.name(column.name), from, column);
      return value ? [`${ddl.name(column.name)} = ${value}`] : [];
    });
    // A column with ON UPDATE is set to itself, so that this UPDATE does not change its timestamp.
    const stamps = definition.columns
      .filter(
        ({ name, clauses }) => clauses.some(({ kind }) => kind === 'ON') && !redefinedColumns(change).includes(name),
      )
      .map(({ name }) => `${ddl.name(name)} = ${ddl.name(name)}`);
    return sets.length > 0 ? [`UPDATE ${ddl.table(change.after)} SET ${[...sets, ...stamps].join(', ')}`] : [];
  }

  #guard(change: ColumnChange, table: TableSnapshot): string | undefined {
    const { live, column, from } = change;
    const name = this.ddl.name(column.name);
    const labels = column.values?.map(String) ?? [];
    // An ENUM takes a number for a label's position, and text for a label that differs in case or trailing spaces.
    if (from ? this.ddl.isEnum(column) : isNativeEnum(change) && live.values?.some(label => !labels.includes(label)))
      return `CAST(CAST(${name} AS CHAR) AS BINARY) IN (${labels.map(label => this.ddl.text(label)).join(', ')})`;
    const to = { ...this.ddl.storedType(column, table), nativeType: sqlFor(column.nativeType, 'mysql') };
    // As text, a float would show only six of its digits.
    const value = from?.type === 'float' ? `CAST(${name} AS DOUBLE)` : name;
    return guardCondition(change, to, { column: name, text: `CAST(${value} AS CHAR)`, matches: 'REGEXP' });
  }

  // A temporary table commits nothing, and shows how the server would spell the condition.
  async hasCondition({ session, before }: AlterTarget, held: ListedKey, written: string): Promise<boolean> {
    const { ddl } = this;
    const probe = ddl.table({ name: '_tenon_probe', schema: before.schema });
    const { columns, constraints } = await showTable(session, ddl.table(before));
    const lines = columns.map(({ name, type }) => `${ddl.name(name)} ${type}`);
    await session.executeScript(
      `CREATE TEMPORARY TABLE ${probe} (${lines.join(', ')}, CHECK (${ddl.expression(written)}))`,
    );
    const shown = await thenCleanUp(
      () => showTable(session, probe),
      () => session.executeScript(`DROP TEMPORARY TABLE ${probe}`),
    );
    const own = constraints.find(({ kind, name }) => kind === 'CHECK' && sameName(name, held.key.name));
    return shown.constraints.some(({ inner }) => inner === own?.inner);
  }

  async retype(target: AlterTarget, live: LiveColumn, type: string): Promise<void> {
    const { ddl } = this;
    const { clauses } = (await this.#definition(target)).columns.find(({ name }) => sameName(name, live.name))!;
    const kept = clauses.filter(clause => !isCollation(clause)).map(({ text }) => text);
    if (target.isDryRun) await target.session.executeScript(SCRIPT_SETTINGS);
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
    const alter = (): Promise<unknown> =>
      session.executeScript(`ALTER TABLE ${ddl.table(before)} ${actions.join(', ')}`);
    if (actions.length > 0) await (movesKeys ? withSetting(session, 'foreign_key_checks', 0, alter) : alter());
    // As part of an ALTER that copies the table, MariaDB can leave the old one behind.
    if (tableKey(before) !== tableKey(after))
      await session.executeScript(`RENAME TABLE ${ddl.table(before)} TO ${ddl.table(after)}`);
  }

  async #definition({ session, before, isSimulated }: AlterTarget): Promise<TableDefinition> {
    const { ddl } = this;
    if (!isSimulated) return showTable(session, ddl.table(before));
    const plain = before.columns.map(each =>
      each.origin && isEnumType(each.origin.column) ? { ...each, values: [] } : each,
    );
    const simulated = parseDefinition(ddl.createTable({ ...before, columns: plain }), mysqlDialect.syntax);
    const source = before.columns.find(({ origin }) => origin)?.origin?.table;
    if (!source) return simulated;
    // Clauses that a snapshot cannot express are taken from the real table.
    const real = await showTable(session, ddl.table(source));
    const isStated = (clause: Clause): boolean => RESTATED.test(clause.kind) && !isCollation(clause);
    const columns = simulated.columns.map((column, at) => {
      const old = real.columns.find(({ name }) => name === before.columns[at]!.origin?.column.name);
      if (!old) return column;
      const clauses = [...column.clauses.filter(isStated), ...old.clauses.filter(clause => !isStated(clause))];
      return { ...column, type: old.type, clauses };
    });
    return { ...simulated, columns, options: real.options };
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

function redefinedColumns({ droppedColumns, alteredColumns }: Reshape): string[] {
  return [...droppedColumns, ...alteredColumns.map(({ live }) => live.name)];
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
  if (from.type === 'boolean') return `CASE ${name} WHEN '1' THEN 'true' WHEN '0' THEN 'false' ELSE ${name} END`;
  if (from.type === 'timestamp') {
    const instant = `CAST(REPLACE(${name}, 'Z', '') AS DATETIME(3))`;
    return `CONCAT(REPLACE(CAST(${instant} AS CHAR), ' ', 'T'), 'Z')`;
  }
  const isPadded = from.type === 'time' || (from.type === 'decimal' && from.precision === undefined);
  return isPadded
    ? `IF(${name} LIKE '%.%', TRIM(TRAILING '.' FROM TRIM(TRAILING '0' FROM ${name})), ${name})`
    : undefined;
}
