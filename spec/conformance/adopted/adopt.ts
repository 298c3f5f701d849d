// A database that others made, and a root on it.
import { generate } from '../../../generator/generate/generate.js';
import { Sandbox } from '../../generator/sandbox.js';
import { type Engine, openConnection, type TestDatabase } from '../../support/engines.js';
import { generatedRoot, type Untyped } from '../tenants/generated-root.js';

export const SILENT = { logger: { info() {}, warn() {} } };

export async function databaseWith(engine: Engine, statements: readonly string[]): Promise<TestDatabase> {
  const database = await engine.createDatabase();
  const connection = await openConnection(database.config());
  await connection.withSession(async session => {
    // Old rows were written under the mode of their day, which let zero dates in.
    if (engine.type === 'mysql') await session.executeScript("SET sql_mode = 'NO_AUTO_VALUE_ON_ZERO'");
    for (const statement of statements) await session.executeScript(statement);
  });
  await connection.close();
  return database;
}

/** Gives the enclosing `describe` a root of hand-written classes, which has only connected. */
export function useAdopted(engine: Engine, statements: readonly string[], classes: string): () => Untyped {
  let db: Untyped;
  before(async () => {
    const { AppDb } = await generatedRoot(classes);
    db = new AppDb((await databaseWith(engine, statements)).config(), SILENT);
    await db.init();
  });
  after(() => db?.close());
  return () => db;
}

/** Pulls and generates. The caller removes the sandbox. */
export async function pullInto(sandbox: Sandbox, database: TestDatabase): Promise<{ AppDb: Untyped; report: string }> {
  const { code, out, error } = await sandbox.run('db', 'pull', '--url', database.url, '--out', '.');
  if (code !== 0) throw new Error(error);
  const { diagnostics } = generate({ configFile: sandbox.configFile, mode: 'write', files: [sandbox.path('db.ts')] });
  if (diagnostics.length > 0) throw new Error(diagnostics.map(({ message }) => message).join('\n'));
  return { AppDb: (await sandbox.import('db.ts')).AppDb, report: out };
}
