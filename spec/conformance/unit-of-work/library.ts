import type { Executor } from '../../../lib/connection/executor.js';
import type { DriverResult, MaybePromise, Statement } from '../../../lib/dialect/driver.js';
import type { Dialect } from '../../../lib/dialect/dialect.js';
import type { LibraryDb } from '../../fixtures/library/model.js';

let count = 0;

/** Text that no other row has. */
export function unique(prefix = 'name') {
  return `${prefix}${++count}`;
}

export function newAuthor(name = 'Ada') {
  return { name, email: unique('mail') };
}

/** Every row of these tables, to compare before and after. */
export async function dump(db: LibraryDb, tables = ['authors', 'books', 'tags', 'books_tags', 'passports', 'shelves']) {
  const rows: Record<string, unknown> = {};
  for (const table of tables) rows[table] = await db.connection.rawQuery(`SELECT * FROM ${table} ORDER BY 1, 2`);
  return rows;
}

type Intercept = (statement: Statement, run: () => MaybePromise<DriverResult>) => MaybePromise<DriverResult>;

/** An executor whose statements, in its transactions too, go through `intercept`. */
export function intercepted(real: Executor, intercept: Intercept, dialect: Dialect = real.dialect): Executor {
  return {
    dialect,
    tables: real.tables,
    get inTransaction() {
      return real.inTransaction;
    },
    run: (statement, options) => intercept(statement, () => real.run(statement, options)),
    atomic: work => real.atomic(inner => work(intercepted(inner, intercept, dialect))),
    get undoLog() {
      return real.undoLog;
    },
  } as Executor;
}
