import type { SqlParameters } from '../sql/raw.js';

/** The part of a connection that an engine's schema code uses. */
export interface SchemaSession {
  query(sql: string, parameters?: SqlParameters): Promise<object[]>;
  executeScript(sql: string): Promise<unknown>;
}

/** The rows of a catalog query, whose shape the caller knows from its SQL. */
export async function readCatalog<Row>(
  session: SchemaSession,
  sql: string,
  parameters?: SqlParameters,
): Promise<Row[]> {
  return (await session.query(sql, parameters)) as Row[];
}

/** The first value of a query's first row, as text. */
export async function readText(session: SchemaSession, sql: string, parameters?: SqlParameters): Promise<string> {
  const [row = {}] = await readCatalog<Record<string, string | number | bigint>>(session, sql, parameters);
  return String(Object.values(row)[0] ?? '');
}

export async function runAll(session: SchemaSession, statements: readonly string[]): Promise<void> {
  for (const sql of statements) await session.executeScript(sql);
}

/** Runs `undo` if `work` fails. An error of `undo`, as on a lost connection, does not replace that of `work`. */
export function undoingFailure<T>(work: () => Promise<T>, undo: () => Promise<unknown>): Promise<T> {
  return work().catch(async (error: unknown) => {
    await undo().catch(() => undefined);
    throw error;
  });
}

/** Runs `cleanUp` after `work`, whether or not that fails. */
export async function thenCleanUp<T>(work: () => Promise<T>, cleanUp: () => Promise<unknown>): Promise<T> {
  const result = await undoingFailure(work, cleanUp);
  await cleanUp();
  return result;
}
