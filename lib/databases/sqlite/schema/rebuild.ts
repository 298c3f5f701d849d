// SQLite changes most things about a table only by making it again.
import { type AlterTarget, fillReplacement, REPLACEMENT_TABLE } from '../../../dialect/schema-alter.js';
import { type Clause, namesColumn, parseDefinition, type TableDefinition } from '../../../dialect/schema-definition.js';
import { readCatalog, runAll, type SchemaSession } from '../../../dialect/schema-session.js';
import { MigrationError, quoteName } from '../../../errors/index.js';
import { sqliteDialect } from '../sql/dialect.js';
import type { SqliteDdl } from './ddl.js';

/** A table, or an index or trigger on it. */
export interface StoredObject {
  readonly type: string;
  readonly name: string;
  readonly sql: string;
}

export interface Rebuild {
  /** The table's name at this moment. */
  readonly name: string;
  readonly definition: TableDefinition;
  /** Copies the rows to the table of this name. */
  readonly fill: (name: string) => Promise<unknown>;
}

export function readObjects(session: SchemaSession, name: string): Promise<StoredObject[]> {
  const sql = `SELECT type, name, sql FROM sqlite_master
    WHERE tbl_name = @name COLLATE NOCASE AND sql IS NOT NULL ORDER BY rowid`;
  return readCatalog(session, sql, { name });
}

export async function readDefinition(session: SchemaSession, name: string): Promise<TableDefinition> {
  const table = (await readObjects(session, name)).find(({ type }) => type === 'table');
  return parseDefinition(table!.sql, sqliteDialect.syntax);
}

export function hasAutoIncrement({ columns, constraints }: TableDefinition): boolean {
  const clauses = [...columns.flatMap(column => column.clauses), ...constraints];
  return clauses.some(({ kind, text }) => kind === 'PRIMARY' && /\bAUTOINCREMENT\s*\)?$/i.test(text));
}

function createSql(ddl: SqliteDdl, { columns, constraints, options }: TableDefinition): string {
  const spell = ({ name, text }: Clause): string =>
    name === undefined ? text : `CONSTRAINT ${ddl.name(name)} ${text}`;
  const lines = columns.map(({ name, type, clauses }) => [ddl.name(name), type, ...clauses.map(spell)].join(' '));
  const body = [...lines, ...constraints.map(spell)].join(',\n  ');
  return `CREATE TABLE ${ddl.name(REPLACEMENT_TABLE)} (\n  ${body}\n) ${options}`.trimEnd();
}

/** Swaps the table for one of this definition, with the same indexes, triggers and auto-increment counter. */
export async function rebuild(ddl: SqliteDdl, target: AlterTarget, { name, definition, fill }: Rebuild): Promise<void> {
  const { session } = target;
  const isOwnKey = ({ kind, text }: Clause): boolean =>
    kind === 'FOREIGN' && namesColumn(text, name, sqliteDialect.syntax);
  await target.beforeRebuild(name, definition.constraints.some(isOwnKey));
  const dependents = (await readObjects(session, name)).filter(({ type }) => type !== 'table');
  const [replacement, own] = [ddl.text(REPLACEMENT_TABLE), ddl.text(name)];
  await session.executeScript(createSql(ddl, definition));
  if (hasAutoIncrement(definition)) {
    await session.executeScript(
      `INSERT INTO sqlite_sequence (name, seq) SELECT ${replacement}, seq FROM sqlite_sequence WHERE name = ${own}`,
    );
  }
  await fillReplacement(name, () => fill(REPLACEMENT_TABLE));
  await session.executeScript(ddl.dropTable({ name }));
  // Without this setting, the rename would fail on the views that read the table that was just dropped.
  await session.executeScript('PRAGMA legacy_alter_table = ON');
  try {
    await session.executeScript(`ALTER TABLE ${ddl.name(REPLACEMENT_TABLE)} RENAME TO ${ddl.name(name)}`);
  } finally {
    await session.executeScript('PRAGMA legacy_alter_table = OFF');
  }
  await runAll(
    session,
    dependents.map(({ sql }) => sql),
  );
}

/** The views that can be read. SQLite lets a view outlive the columns that it names. */
export async function workingViews(ddl: SqliteDdl, session: SchemaSession): Promise<string[]> {
  const views = await readCatalog<StoredObject>(session, "SELECT name FROM sqlite_master WHERE type = 'view'");
  const working: string[] = [];
  for (const { name } of views) {
    const read = session.query(`SELECT * FROM ${ddl.name(name)} LIMIT 0`);
    if (await read.catch(() => undefined)) working.push(name);
  }
  return working;
}

export async function checkViews(ddl: SqliteDdl, session: SchemaSession, expected: readonly string[]): Promise<void> {
  const working = await workingViews(ddl, session);
  const broken = expected.find(name => !working.includes(name));
  if (broken !== undefined)
    throw new MigrationError(`The view ${quoteName(broken)} reads a column that would be gone. Drop the view first.`);
}
