// A procedure's OUT parameters, for a connection on which the server does not send them as a result.
import type { RunOptions, Statement } from '../../../dialect/driver.js';
import { lazyPattern } from '../../../model/helpers/lazy-pattern.js';
import type { Row } from '../../../model/metadata/entity-definition.js';
import { unquote } from '../../../sql/lexer.js';
import { ask, type Client, type Done } from './client.js';
import type { MysqlError } from './errors.js';
import { textLiteral } from './literals.js';
import { type SqlStatements, variableAt } from './sql-statements.js';

const NAME = '(`(?:[^`]|``)+`|[\\p{L}\\p{N}_$]+)';
const PLAIN_CALL = lazyPattern(String.raw`^\s*CALL\s+(?:${NAME}\.)?${NAME}\s*\(\s*\?(?:\s*,\s*\?)*\s*\)[\s;]*$`, 'iu');

/** A CALL whose arguments are all parameters, as `StoredProcedure` writes it. */
export function isPlainCall({ sql }: Statement): boolean {
  return PLAIN_CALL().test(sql);
}

/** Gives the procedure's results, or its OUT parameters if it has none. */
export function runCall(
  client: Client,
  statements: SqlStatements,
  statement: Statement,
  options: RunOptions,
  done: Done,
): void {
  const fail = (error: unknown): void => done(error as MysqlError);
  const afterCall: Done = (error, status, fields) => {
    if (error || Array.isArray(status)) return done(error, status, fields);
    selectOutParameters(client, statement).then(select => {
      if (select === undefined) return done(null, status);
      client.query(select, options, (failure, rows, columns) => {
        if (failure) fail(failure);
        else done(null, [rows as Row[], status!], [columns as [], undefined]);
      });
    }, fail);
  };
  statements.toSql(statement, true).then(sql => client.query(sql, options, afterCall), fail);
}

async function selectOutParameters(client: Client, { sql }: Statement): Promise<string | undefined> {
  const [, schema, name] = PLAIN_CALL().exec(sql)!;
  const literal = (quoted: string): string => textLiteral(unquote(quoted, {}));
  const found = await ask<Row[]>(
    client,
    `SELECT ordinal_position, parameter_name, data_type FROM information_schema.parameters
      WHERE specific_schema = ${schema === undefined ? 'DATABASE()' : literal(schema)}
        AND specific_name = ${literal(name!)} COLLATE utf8mb4_general_ci
        AND routine_type = 'PROCEDURE' AND parameter_mode <> 'IN' ORDER BY 1`,
  );
  const columns = (found as [string, string, string][]).map(([position, parameter, type]) => {
    const variable = variableAt(Number(position) - 1);
    // A variable holds an instant as text.
    const value = /^(datetime|timestamp)$/.test(type) ? `CAST(${variable} AS DATETIME(6))` : variable;
    return `${value} AS \`${parameter.replaceAll('`', '``')}\``;
  });
  return columns.length > 0 ? `SELECT ${columns.join(', ')}` : undefined;
}
