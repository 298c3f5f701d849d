import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { splitStatements } from '../../../lib/migrations/scripts/split-statements.js';
import { type Engine, openConnection, type TestDatabase } from '../../support/engines.js';

const SCRIPTS = {
  postgresql: 'Chinook_PostgreSql_SerialPKs.sql',
  mysql: 'Chinook_MySql_AutoIncrementPKs.sql',
  sqlite: 'Chinook_Sqlite_AutoIncrementPKs.sql',
};
// The servers' scripts make a database of their own and switch to it.
const DATABASE_LINES = /^(DROP DATABASE|CREATE DATABASE|USE|\\c) .*$/gm;

const folder = process.env.CHINOOK_DIR;
if (!folder) throw new Error('Set CHINOOK_DIR to the folder with the Chinook scripts. See examples/README.md.');

/** A new database, filled by the engine's own Chinook script. */
export async function createChinook(engine: Engine): Promise<TestDatabase> {
  const database = await engine.createDatabase();
  const connection = await openConnection(database.config());
  const script = readFileSync(join(folder!, SCRIPTS[engine.type]), 'utf8').replace(DATABASE_LINES, '');
  await connection.withSession(async session => {
    // Some track names hold a backslash, which the scripts do not escape.
    if (engine.type === 'mysql') await session.executeScript("SET sql_mode = 'NO_BACKSLASH_ESCAPES'");
    const syntax = { ...session.executor.dialect.syntax, backslashEscapes: false };
    for (const statement of splitStatements(script, syntax)) await session.executeScript(statement);
  });
  await connection.close();
  return database;
}
