// SQL migrations and seeds on a root with `tablePrefix` or `defaultSchema`, where a bare name is another root's table.
import type { DatabaseConnection } from '../../connection/database-connection.js';
import { schemaDialect } from '../../databases/engines.js';
import { MigrationError, quoteName } from '../../errors/index.js';
import { replaceTableMarks } from '../../schema/view-snapshots.js';
import { type SqlSyntax, tokenize, unquote } from '../../sql/lexer.js';
import { Catalog } from '../catalog/catalog.js';
import type { Interceptor } from '../runner/interception.js';
import { headOf } from '../runner/statement-kinds.js';
import { bodyOf, wordsOf } from './split-statements.js';

/** After these an engine takes a name with no namespace. */
const BEFORE_BARE_NAME =
  /\b(CREATE\s+(\w+\s+)?INDEX(\s+CONCURRENTLY)?(\s+IF\s+NOT\s+EXISTS)?|CONSTRAINT(\s+IF\s+EXISTS)?)\s+$/i;
const BEFORE_TABLE = /^(FROM|JOIN|INTO|UPDATE|TABLES?|REFERENCES|ON|EXISTS|USING|TRUNCATE|LIKE|ONLY|IGNORE)$/;
const CLAUSE = /^(SELECT|FROM|WHERE|SET|BY|HAVING|VALUES|RETURNING|UPDATE|TRUNCATE|DROP|ALTER|CREATE|INSERT)$/;
const LISTS_TABLES = /^(FROM|UPDATE|TRUNCATE|DROP)$/;
/** What comes before the name of the table, view or index that a statement changes. */
const BEFORE_TARGET =
  /^((CREATE( OR REPLACE| UNLOGGED| VIRTUAL| MATERIALIZED)?|ALTER|DROP|RENAME|TRUNCATE) (TABLE|VIEW)|(DROP|ALTER) INDEX( CONCURRENTLY)?(?!.* ON )|(INSERT|REPLACE|MERGE)( OR \w+| IGNORE)? INTO|UPDATE( OR \w+| IGNORE)?|DELETE FROM|TRUNCATE)( IF( NOT)? EXISTS)?( ONLY)? /;
const CHOOSES_NAMESPACE = /^(USE|SET( LOCAL| SESSION)? (SEARCH_PATH|SCHEMA)) /;

/** The statement with the real name in place of each `{{table}}` outside its strings. */
export function withRealNames(sql: string, connection: DatabaseConnection): string {
  if (!sql.includes('{{')) return sql;
  const { ddl, renamesInPlace } = schemaDialect(connection.databaseType);
  const { placement, executor } = connection;
  let before = '';
  const pieces = tokenize(sql, executor.dialect.syntax).map(({ kind, text }) => {
    const body = kind === 'quoted' ? bodyOf(text, /(\w+)\s*$/.exec(before)?.[1]) : undefined;
    if (body !== undefined) return text.replace(body, () => withRealNames(body, connection));
    if (kind !== 'code') return text;
    before = text;
    return text.replace(/\{\{[^{}]+\}\}/g, (mark, at: number) => {
      const lead = text.slice(0, at);
      const isBare = BEFORE_BARE_NAME.test(lead) || (renamesInPlace && /\bRENAME\s+TO\s+$/i.test(lead));
      return replaceTableMarks(mark, table =>
        isBare ? ddl.name(placement.name(table).name) : connection.quoteTable(table),
      );
    });
  });
  return pieces.join('');
}

/**
 * On a root with a prefix or a schema, refuses SQL steps that name a table with no `{{ }}`, prefix or namespace.
 * The interceptor that it returns keeps a migration's code from changing another root's table of the same name.
 */
export async function checkPlacedSql(
  connection: DatabaseConnection,
  steps: readonly unknown[],
): Promise<Interceptor | undefined> {
  const { placement } = connection;
  if (placement.prefix === '' && placement.schema === undefined) return undefined;
  const { syntax } = connection.executor.dialect;
  const statements = steps.filter(step => typeof step === 'string');
  const { all } = await new Catalog(connection).list();
  const marked = statements.flatMap(sql => [...sql.matchAll(/\{\{([^{}]+)\}\}/g)].map(([, name]) => name!));
  const live = all.filter(table => placement.holds(table)).map(({ name }) => placement.shortName(name));
  const own = new Set([...live, ...marked].map(name => name.toLowerCase()));
  const temporary = new Set<string>();
  // A `defaultSchema` may be where bare names lead anyway.
  let needsNamespace =
    placement.schema !== undefined && !all.some(({ schema, isDefault }) => isDefault && schema === placement.schema);
  const check = (sql: string, isCode: boolean): void => {
    const { target, read, text } = bareTables(sql, syntax, own);
    if (CHOOSES_NAMESPACE.test(text)) needsNamespace = false;
    const made = /^CREATE TEMP(?:ORARY)? TABLE (?:IF NOT EXISTS )?(\S+)/.exec(text)?.[1];
    if (made !== undefined) temporary.add(unquote(made, syntax).toLowerCase());
    const isPlaced = (name: string): boolean => !needsNamespace && name.startsWith(placement.prefix.toLowerCase());
    const names = isCode ? target.filter(name => own.has(name)) : [...target, ...read];
    const stray = names.find(name => !temporary.has(name) && !isPlaced(name));
    if (stray === undefined) return;
    const way = isCode ? `Use connection.quoteTable(${quoteName(stray)})` : `Write {{${stray}}}`;
    throw new MigrationError(
      `This root has a "tablePrefix" or a "defaultSchema", so ${quoteName(stray)} may be another root's in: ` +
        `${headOf(sql)}. ${way} for this root's own, or else name its schema too.`,
    );
  };
  for (const sql of statements) check(sql, false);
  return {
    async intercept({ statement, send }) {
      if (statement.access?.hasText !== false) check(statement.sql, true);
      return send();
    },
  };
}

/** The unqualified names, in lower case, of what a statement changes and of those among `own` that it reads. */
function bareTables(
  sql: string,
  syntax: SqlSyntax,
  own: ReadonlySet<string>,
): { target: string[]; read: string[]; text: string } {
  const words = wordsOf(sql, syntax);
  const text = words.join(' ');
  const bareName = (at: number): string[] =>
    words[at] === '{' || words[at + 1] === '.' ? [] : [unquote(words[at]!, syntax).toLowerCase()];
  const lead = BEFORE_TARGET.exec(text)?.[0];
  let clause = '';
  const read = words.flatMap((_, at) => {
    const before = words[at - 1] ?? '';
    if (CLAUSE.test(before)) clause = before;
    const isTable = BEFORE_TABLE.test(before) || (before === ',' && LISTS_TABLES.test(clause));
    return isTable ? bareName(at).filter(name => own.has(name)) : [];
  });
  return { target: lead === undefined ? [] : bareName(lead.trim().split(' ').length), read, text };
}
