// Opens what Tenon 0.1 wrote. No file in frozen/ may change: docs/internals/formats.md says what to do when these specs fail.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { DIALECTS } from '../../lib/databases/engines.js';
import { splitStatements } from '../../lib/migrations/scripts/split-statements.js';
import type { DatabaseOptions } from '../../lib/session/root/database.js';
import { type Engine, openConnection, type TestDatabase } from '../support/engines.js';
import { ShopDb } from './frozen/v1/project/db.js';

export const frozenPath = (path: string) => fileURLToPath(new URL(`frozen/v1/${path}`, import.meta.url));
export const readFrozen = (path: string) => readFileSync(frozenPath(path), 'utf8');

export const FIRST_SAMPLE = {
  id: '00000000-aaaa-4bbb-8ccc-dddddddddddd',
  text: 'größe 😀',
  ratio: 0.1,
  count: 9007199254740993n,
  exact: '12345678901234567890.125',
  flag: true,
  instant: new Date('2024-02-29T13:45:00.120Z'),
  day: '2024-02-29',
  time: '13:45:00',
  bytes: Buffer.from([0, 255, 0]),
  list: ['a', 'b,"c"'],
  details: { sizes: [1, 2] },
};

/** A new database, loaded from a dump. */
export async function restore(engine: Engine, dump: 'migrated' | 'half-migrated' = 'migrated') {
  const database = await engine.createDatabase();
  // One session, since the dumps switch foreign keys off.
  const connection = await openConnection(database.config({ maxConnections: 1 }));
  for (const statement of splitStatements(readFrozen(`${engine.type}/${dump}.sql`), DIALECTS[engine.type].syntax))
    await connection.executeScript(statement);
  await connection.close();
  return database;
}

/** Gives a function that opens the frozen root, for which any warning is a failure. It is closed after the test. */
export function useShops() {
  const opened: ShopDb[] = [];
  const warnings: string[] = [];
  afterEach(async () => {
    await Promise.all(opened.splice(0).map(db => db.close()));
    expect(warnings.splice(0)).to.deep.equal([]);
  });
  return async (database: TestDatabase, options?: DatabaseOptions) => {
    const db = new ShopDb(database.config(), { logger: { info() {}, warn: text => warnings.push(text) }, ...options });
    opened.push(db);
    await db.init();
    return db;
  };
}
