// The servers spell a definition by the session's sql_mode: names in double quotes, and some clauses left out.
import { parseDefinition, type TableDefinition } from '../../../dialect/schema-definition.js';
import { readCatalog, type SchemaSession } from '../../../dialect/schema-session.js';
import { tokenize, unquote } from '../../../sql/lexer.js';
import { mysqlDialect } from '../sql/dialect.js';

const { syntax } = mysqlDialect;

// MariaDB runs the one statement that follows in no mode. MySQL, which leaves no clause out, skips the comment.
const IN_PLAIN_MODE = "/*M! SET STATEMENT sql_mode = '', sql_quote_show_create = 1 FOR */ ";

/** SQL from the catalog with its names quoted as in the default mode. No string comes in double quotes. */
export function withBackticks(sql: string): string {
  const respell = (name: string): string => `\`${unquote(name, syntax).replaceAll('`', '``')}\``;
  return tokenize(sql, syntax)
    .map(({ kind, text }) => (kind === 'quoted' && text.startsWith('"') ? respell(text) : text))
    .join('');
}

/** On MariaDB this keeps the emoji in a check, which information_schema loses. On MySQL it is the other way round. */
export async function showTable(session: SchemaSession, quotedName: string): Promise<TableDefinition> {
  const sql = `${IN_PLAIN_MODE}SHOW CREATE TABLE ${quotedName}`;
  const [row] = await readCatalog<{ 'Create Table': string }>(session, sql);
  return parseDefinition(withBackticks(row!['Create Table']), syntax);
}
