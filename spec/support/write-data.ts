import { countStatements, type Engine } from './engines.js';

let users = 0;

/** The required fields of a user whose email no other has. */
export function newUser(name = 'Ada') {
  return { name, email: `user${++users}@example.com` };
}

/** The first word of each statement that `work` runs, such as `['UPDATE', 'INSERT']`. */
export async function verbsOf(db: Parameters<typeof countStatements>[0], work: () => Promise<unknown>) {
  return (await countStatements(db, work)).map(sql => sql.split(' ')[0]);
}

/** The statements that write so many rows. */
export function batchVerbs({ type }: Engine, verb: string, rows: number): string[] {
  const onServer = Math.ceil(rows / (type === 'mysql' && verb === 'INSERT' ? 1000 : 5000));
  const onSqlite = verb === 'DELETE' ? rows : Math.floor(rows / 100) + (rows % 100);
  return new Array<string>(type === 'sqlite' ? onSqlite : onServer).fill(verb);
}

/** The statements that read back what so many new rows were given, where there is no RETURNING. */
export function readBackVerbs(engine: Engine, rows: number): string[] {
  return engine.isMysqlItself ? batchVerbs(engine, 'SELECT', rows) : [];
}

/**
 * The statements of an insert in which the database fills in only a counter. SQLite first looks for triggers, and MySQL
 * tries one row, unless the rows have unique values.
 */
export function countedInsertVerbs(engine: Engine, rows: number, { areUnique = false } = {}): string[] {
  const triesOne = engine.isMysqlItself && !areUnique;
  const before = triesOne ? ['INSERT', 'SELECT'] : engine.type === 'sqlite' && rows >= 100 ? ['SELECT'] : [];
  const batched = triesOne ? rows - 1 : rows;
  return [...before, ...batchVerbs(engine, 'INSERT', batched), ...readBackVerbs(engine, batched)];
}

/** As `verbsOf`, without the statements that begin and end transactions. */
export async function dataVerbsOf(db: Parameters<typeof countStatements>[0], work: () => Promise<unknown>) {
  return (await verbsOf(db, work)).filter(verb => /^(SELECT|INSERT|UPDATE|DELETE)$/.test(verb!));
}

export function times<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(index));
}
