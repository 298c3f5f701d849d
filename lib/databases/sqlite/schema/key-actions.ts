// With foreign keys off, SQLite skips their actions too. Temporary triggers can stand in for them.
import type { StandIns } from '../../../dialect/schema-dialect.js';
import { readCatalog, type SchemaSession } from '../../../dialect/schema-session.js';
import { MigrationError, quoteName } from '../../../errors/index.js';
import { foldAscii } from '../../../schema/drift/live-schema.js';
import type { SqliteDdl } from './ddl.js';

interface KeyColumn {
  readonly child: string;
  readonly id: number;
  readonly parent: string;
  readonly own: string;
  readonly referenced: string;
  readonly fallback: string | null;
  readonly mayDefer: number;
  readonly DELETE: string;
  readonly UPDATE: string;
}

/** A trigger, or a table with a conflict clause. */
interface Clause {
  readonly name: string;
  readonly owner: string;
  readonly sql: string;
}

interface LiveSchema {
  readonly clauses: readonly Clause[];
  readonly columns: readonly KeyColumn[];
  /** `recursive_triggers` is on already. */
  readonly recurses: boolean;
}

type Event = 'DELETE' | 'UPDATE';

const KEY_COLUMNS = `SELECT m.name AS child, k.id, k."table" AS parent, k."from" AS own, p.name AS referenced,
    c.dflt_value AS fallback, k.on_delete AS "DELETE", k.on_update AS "UPDATE",
    m.sql LIKE '%DEFERRED%' AS mayDefer
  FROM sqlite_master m CROSS JOIN pragma_foreign_key_list(m.name) k
    CROSS JOIN pragma_table_xinfo(m.name) c CROSS JOIN pragma_table_xinfo(k."table") p
  WHERE m.type = 'table' AND c.name = k."from" COLLATE NOCASE
    AND COALESCE(p.name = k."to" COLLATE NOCASE, p.pk = k.seq + 1)
  ORDER BY m.name, k.id, k.seq`;
const MAX_KEPT = 100;
const ACTS = /^(CASCADE|SET )/;
const NO_RECURSION = 'SELECT 1 AS found FROM pragma_recursive_triggers WHERE NOT recursive_triggers';
const OWN_CLAUSES = `SELECT name, tbl_name AS owner, sql
  FROM (SELECT * FROM sqlite_master UNION ALL SELECT * FROM sqlite_temp_master)
  WHERE type = 'trigger' OR (type = 'table' AND sql LIKE '%CONFLICT%REPLACE%')`;
const TRIGGER = /^CREATE\s+(?:\w+\s+)?TRIGGER\b[^]*?\b(DELETE|INSERT|UPDATE)\b[^]*?\bBEGIN\b([^]*)/i;
const WRITES = /\b(DELETE(?=\s+FROM)|INSERT|UPDATE)\s+(?:OR\s+\w+\s+)?(?:FROM\s+|INTO\s+)?["`[]?([^\s"`\](]+)/gi;
const REPLACES = /\bREPLACE\b(?!\s*\()|CONFLICT\s+REPLACE/i;

/** Gives, for a statement, the triggers that do what the foreign keys would do. */
export async function actionTriggers(ddl: SqliteDdl, session: SchemaSession): Promise<(sql: string) => StandIns> {
  const schema = {
    clauses: await readCatalog<Clause>(session, OWN_CLAUSES),
    columns: await readCatalog<KeyColumn>(session, KEY_COLUMNS),
    recurses: (await readCatalog(session, NO_RECURSION)).length === 0,
  };
  // A migration with a loop repeats its statements, so the answers are cached.
  const known = new Map<string, StandIns>();
  return sql => {
    const standIns = known.get(sql) ?? triggersFor(sql, ddl, schema);
    if (known.size < MAX_KEPT) known.set(sql, standIns);
    return standIns;
  };
}

function triggersFor(statement: string, ddl: SqliteDdl, { clauses, columns, recurses }: LiveSchema): StandIns {
  // A trigger or a table's conflict clause can make any statement delete.
  const sql = withClauses(statement, clauses);
  const [replaces, deletes] = [REPLACES.test(sql), /\bDELETE\b/i.test(sql)];
  // A delete can set a column to NULL, which other keys may follow.
  const events: Event[] = deletes || replaces ? ['DELETE', 'UPDATE'] : /\bUPDATE\b/i.test(sql) ? ['UPDATE'] : [];
  const keys = columns
    .filter((column, at) => column.child !== columns[at - 1]?.child || column.id !== columns[at - 1]?.id)
    .map(first => columns.filter(({ child, id }) => child === first.child && id === first.id));
  const cascades = columns.filter(key => key.DELETE === 'CASCADE');
  // Whether a trigger can refuse the delete at once. Other keys are checked later, when their rows may be gone too.
  const refuses = ({ child, parent, mayDefer }: KeyColumn): boolean =>
    !replaces && !mayDefer && !isSame(child, parent) && !cascades.some(key => key.child === child);
  const hasTrigger = (key: KeyColumn, event: Event): boolean =>
    ACTS.test(key[event]) || (event === 'DELETE' && refuses(key));
  // Most statements name no table that a key points at, and then a script is spared the triggers.
  const isNamed = ({ parent }: KeyColumn): boolean => mentions(sql, parent);
  if (!columns.some(key => isNamed(key) && events.some(event => hasTrigger(key, event))))
    return { create: [], drop: [] };
  const bodies = events.flatMap(event =>
    keys.filter(key => hasTrigger(key[0]!, event)).map(key => triggerBody(ddl, key, event)),
  );
  const name = (at: number): string => ddl.name(`_tenon_action_${at + 1}`);
  // Only with `recursive_triggers` does a trigger fire inside itself, or for a row that REPLACE deletes.
  const recursion = !recurses && (replaces || (deletes && hasCycle(cascades)));
  if (recursion) checkRecursion(sql, clauses, columns);
  const turn = (value: string): string[] => (recursion ? [`PRAGMA recursive_triggers = ${value}`] : []);
  return {
    create: [...bodies.map((body, at) => `CREATE TEMP TRIGGER ${name(at)} ${body}`), ...turn('ON')],
    drop: [...turn('OFF'), ...bodies.map((_, at) => `DROP TRIGGER IF EXISTS temp.${name(at)}`)],
    mayStay: !recursion && !replaces,
  };
}

/** Refuses a statement for which `recursive_triggers` would fire one of the user's triggers more often than usual. */
function checkRecursion(sql: string, clauses: readonly Clause[], columns: readonly KeyColumn[]): void {
  // The deletes and updates that the foreign keys cause count as part of the statement.
  const actions = columns.flatMap(({ parent, child, DELETE }) =>
    ACTS.test(DELETE)
      ? { name: '', owner: parent, sql: `${DELETE === 'CASCADE' ? 'DELETE FROM' : 'UPDATE'} "${child}"` }
      : [],
  );
  const all = withClauses(sql, [...clauses, ...actions]);
  const writes = (text: string, event: string, table: string): boolean =>
    [...text.matchAll(WRITES)].some(([, verb, target]) => isSame(verb!, event) && isSame(target!, table));
  for (const { name, owner, sql: definition } of clauses) {
    const [, event, body] = TRIGGER.exec(definition) ?? [];
    if (!event || !mentions(all, owner)) continue;
    const isReplaced = REPLACES.test(sql) && mentions(sql, owner);
    const fires = writes(all.replaceAll(definition, ''), event, owner) || (isReplaced && isSame(event, 'INSERT'));
    if (!(fires && writes(body!, event, owner)) && !(isReplaced && isSame(event, 'DELETE'))) continue;
    throw new MigrationError(
      `This migration rebuilds a table, so its foreign keys are off, and here they can be followed only in a way that ` +
        `would fire the trigger ${quoteName(name)} too often. Move this statement to a migration of its own.`,
    );
  }
}

function mentions(sql: string, table: string): boolean {
  return foldAscii(sql).includes(foldAscii(table));
}

/** The SQL with the clauses of the tables that it names, and of those that these name in turn. */
function withClauses(sql: string, clauses: readonly Clause[]): string {
  const reached = clauses.filter(({ owner }) => mentions(sql, owner));
  if (reached.length === 0) return sql;
  const others = clauses.filter(clause => !reached.includes(clause));
  return withClauses([sql, ...reached.map(clause => clause.sql)].join('\n'), others);
}

function isSame(table: string, other: string): boolean {
  return foldAscii(table) === foldAscii(other);
}

function hasCycle(keys: readonly KeyColumn[]): boolean {
  const reached = keys.filter(({ parent }) => keys.some(({ child }) => isSame(child, parent)));
  return reached.length < keys.length ? hasCycle(reached) : keys.length > 0;
}

function triggerBody(ddl: SqliteDdl, key: readonly KeyColumn[], event: Event): string {
  const { child, parent, [event]: action } = key[0]!;
  const pairs = key.map(({ own, referenced, fallback }) => ({
    own: ddl.name(own),
    to: ddl.name(referenced),
    fallback,
  }));
  const assignments = pairs.map(({ own, to, fallback }) => {
    if (action === 'CASCADE') return `${own} = NEW.${to}`;
    return `${own} = ${action === 'SET DEFAULT' && fallback !== null ? `(${fallback})` : 'NULL'}`;
  });
  const change = !ACTS.test(action)
    ? `SELECT RAISE(ABORT, 'FOREIGN KEY constraint failed') FROM ${ddl.name(child)}`
    : action === 'CASCADE' && event === 'DELETE'
      ? `DELETE FROM ${ddl.name(child)}`
      : `UPDATE ${ddl.name(child)} SET ${assignments.join(', ')}`;
  const when = event === 'UPDATE' ? ` WHEN ${pairs.map(({ to }) => `OLD.${to} IS NOT NEW.${to}`).join(' OR ')}` : '';
  const matches = pairs.map(({ own, to }) => `OLD.${to} = ${own}`).join(' AND ');
  return `AFTER ${event} ON main.${ddl.name(parent)}${when} BEGIN ${change} WHERE ${matches}; END`;
}
