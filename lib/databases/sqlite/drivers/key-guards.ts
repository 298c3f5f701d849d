// Refuses two statements by which SQLite would silently delete rows through a foreign key.
import type { Statement } from '../../../dialect/driver.js';
import { QueryError, quoteName, UnsupportedError } from '../../../errors/index.js';
import type { Row } from '../../../model/metadata/entity-definition.js';
import { unquote } from '../../../sql/lexer.js';
import { sqliteDialect } from '../sql/dialect.js';
import { FOREIGN_KEYS_OFF } from '../sql/session-sql.js';
import { quote, tableNameAt, wordsOf } from './statement-text.js';

/** Yields queries and gets their rows, so that a synchronous driver and an asynchronous one can both run it. */
export type QuerySequence<Answer = void> = Generator<Statement, Answer, Row[]>;

const MAY_DROP = /\bDROP\b[^]*\bTABLE\b/i;
const ACTING_KEYS = `
  SELECT child.name AS child, key.id, key."from" AS name
  FROM sqlite_schema child, pragma_foreign_key_list(child.name) key
  WHERE child.type = 'table' AND key."table" = ? COLLATE NOCASE AND child.name <> ? COLLATE NOCASE
    AND key.on_delete IN ('CASCADE', 'SET NULL', 'SET DEFAULT')`;

/** A quick test of whether `guardKeys` must run. It runs each time, so such a statement is never cached. */
export function needsGuard(sql: string): boolean {
  return MAY_DROP.test(sql) || FOREIGN_KEYS_OFF.test(sql);
}

export function* guardKeys(sql: string, inTransaction: boolean): QuerySequence {
  // SQLite would ignore the request, and a DROP TABLE after it would then cascade.
  if (inTransaction && FOREIGN_KEYS_OFF.test(sql) && (yield* keysAreOn())) {
    const advice = 'In a migration, put the PRAGMA in a RawSqlMigration, which runs it before the transaction begins.';
    throw new UnsupportedError('SQLite', 'turning foreign keys off inside a transaction', advice);
  }
  const words = wordsOf(sql);
  const keywords = words.map(({ keyword }) => keyword).join(' ');
  if (!keywords.startsWith('DROP TABLE ')) return;
  const table = tableNameAt(words, keywords.startsWith('DROP TABLE IF EXISTS ') ? 4 : 2).at(-1)!;
  if (yield* keysAreOn()) yield* checkDrop(unquote(table.text, sqliteDialect.syntax));
}

export function* keysAreOn(): QuerySequence<boolean> {
  const [row] = yield { sql: 'PRAGMA foreign_keys', parameters: [] };
  return Boolean(row?.[0]);
}

/** SQLite runs a DELETE before it drops a table, and with it the actions of the foreign keys that point there. */
function* checkDrop(table: string): QuerySequence {
  const rows = yield { sql: ACTING_KEYS, parameters: [table, table] };
  const columns = rows.map(([child, id, name]) => ({ child: String(child), id, name: String(name) }));
  for (const { child, id } of columns) {
    const key = columns.filter(other => other.child === child && other.id === id);
    const isSet = key.map(({ name }) => `${quote(name)} IS NOT NULL`).join(' AND ');
    const inUse = yield { sql: `SELECT 1 FROM ${quote(child)} WHERE ${isSet} LIMIT 1`, parameters: [] };
    if (inUse.length === 0) continue;
    throw new QueryError(
      `Dropping ${quoteName(table)} would delete or unlink the rows of ${quoteName(child)} that point at it. ` +
        'To rebuild the table, start a RawSqlMigration with PRAGMA foreign_keys = OFF. To be rid of those rows, delete them first.',
    );
  }
}
