import { setTimeout as sleep } from 'node:timers/promises';
import type { DatabaseConnection, ServerOptions } from 'tenon-orm';
import { type Engine, openConnection, type TestDatabase } from '../../support/engines.js';

/** Gives a `describe` a database with one small table, emptied before each test. */
export function useNotes(engine: Engine, options?: ServerOptions) {
  const others: DatabaseConnection[] = [];
  const notes = {
    database: undefined as unknown as TestDatabase,
    db: undefined as unknown as DatabaseConnection,
    add: (id: number, on?: Pick<DatabaseConnection, 'execute'>): Promise<number> =>
      (on ?? notes.db).execute('INSERT INTO notes (id, body) VALUES (@id, @body)', { id, body: `note ${id}` }),
    ids: async (on?: Pick<DatabaseConnection, 'rawQuery'>): Promise<unknown[]> =>
      (await (on ?? notes.db).rawQuery('SELECT id FROM notes ORDER BY id')).flat(),
    /** Another root on the same database, closed after the test. */
    async open(otherOptions?: ServerOptions) {
      const other = await openConnection(notes.database.config(otherOptions));
      others.push(other);
      return other;
    },
  };
  before(async () => {
    notes.database = await engine.createDatabase();
    notes.db = await openConnection(notes.database.config(options));
    await notes.db.executeScript('CREATE TABLE notes (id INTEGER PRIMARY KEY, body VARCHAR(100))');
  });
  beforeEach(() => notes.db.execute('DELETE FROM notes'));
  afterEach(() => Promise.all(others.splice(0).map(other => other.close())));
  after(() => notes.db.close());
  return notes;
}

/** A promise that the test resolves, to hold work at a chosen point. */
export function gate() {
  let open!: () => void;
  const opened = new Promise<void>(resolve => (open = resolve));
  return { open, opened };
}

export async function until(condition: () => unknown): Promise<void> {
  while (!(await condition())) await sleep(10);
}

/** The numbers from 0 to 10^digits - 1, as `n`, in no order. */
export function numbersSql(digits: number): string {
  const table = `(${Array.from({ length: 10 }, (_, digit) => `SELECT ${digit} AS d`).join(' UNION ALL ')})`;
  const places = Array.from({ length: digits }, (_, place) => place);
  const sum = places.map(place => `t${place}.d * ${10 ** place}`).join(' + ');
  // Without the hint, MySQL would join all but one of the tables in memory before it sends a row.
  return `SELECT /*+ NO_BNL() */ ${sum} AS n FROM ${places.map(place => `${table} t${place}`).join(' CROSS JOIN ')}`;
}

/** Identifies the physical connection, on a server. */
export async function connectionId(db: DatabaseConnection): Promise<number> {
  const sql = db.databaseType === 'postgresql' ? 'SELECT pg_backend_pid()' : 'SELECT CONNECTION_ID()';
  return (await db.rawQuery<[number]>(sql))[0]![0];
}

/** `it`, for a test that needs a connection to keep one session of the server. */
export function itInOwnSession(engine: Engine, title: string, test: () => Promise<void>): void {
  if (engine.isPooled) it.skip(`${title} (a pooler gives a connection no session of its own)`);
  else it(title, test);
}

export function sleepSql(engine: Engine, seconds: number): string {
  return `SELECT ${engine.type === 'postgresql' ? 'pg_sleep' : 'SLEEP'}(${seconds})`;
}

export const SERVERS = ['postgresql', 'mysql'] as const;
