import type { Mock } from 'node:test';
import type { DatabaseOptions, DbConfig } from 'tenon-orm';
import { Database } from '../../lib/session/root/database.js';
import { BlogDb } from '../fixtures/blog/model.js';
import { countStatements, QUIET } from './engines.js';

/** Gives the enclosing `describe` a way to open more roots on the database of `db`. They close after each test. */
export function useMoreRoots(db: () => BlogDb): (options?: DatabaseOptions, config?: DbConfig) => Promise<BlogDb> {
  const roots: BlogDb[] = [];
  afterEach(() => Promise.all(roots.splice(0).map(root => root.close())));
  return async (options, config = Database.inspect(db()).config) => {
    const root = new BlogDb(config, { ...QUIET, ...options });
    roots.push(root);
    await root.init();
    return root;
  };
}

/** What `read` gives, and how many statements that took. */
export async function counted<T>(db: BlogDb, read: () => Promise<T>): Promise<[T, number]> {
  let result!: T;
  const { length } = await countStatements(db, async () => (result = await read()));
  return [result, length];
}

/** A place where work waits: `reached` resolves when the first gets there, and all go on after `open()`. */
export function gate() {
  let open!: () => void, arrive!: () => void;
  const opened = new Promise<void>(resolve => (open = resolve));
  const reached = new Promise<void>(resolve => (arrive = resolve));
  return { open, reached, pass: () => (arrive(), opened) };
}

/** Runs the last timer that was set for this delay now, and not later. */
export function fireTimer(timers: Mock<typeof setTimeout>, delay: number): void {
  const call = timers.mock.calls.findLast(({ arguments: given }) => given[1] === delay)!;
  clearTimeout(call.result);
  call.arguments[0]();
}

/** Holds the next statement that misses the cache, once it has its rows and before the cache gets them. */
export function holdNextMiss(db: BlogDb, instead?: () => never) {
  const { source } = Database.inspect(db);
  const recall = source.cacheLookup!;
  const held = gate();
  source.cacheLookup = (statement, access, options, run) => {
    source.cacheLookup = recall;
    return recall(statement, access, options, async () => {
      const result = await run();
      await held.pass();
      return instead?.() ?? result;
    });
  };
  return held;
}
