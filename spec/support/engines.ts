import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import type { DatabaseType } from '../../lib/config/database-type.js';
import { DbConfig, type ServerOptions } from '../../lib/config/db-config.js';
import { ConnectionSource } from '../../lib/connection/connection-source.js';
import type { DatabaseConnection } from '../../lib/connection/database-connection.js';
import type { StatementListener } from '../../lib/connection/events/statement-events.js';
import { openDriver } from '../../lib/databases/open-driver.js';
import { DIALECTS, ENGINES as REGISTERED } from '../../lib/databases/engines.js';
import type { DatabaseOptions } from '../../lib/session/root/database.js';
import { findProgram } from './mariadb-server.js';
import { MYSQLD, startMysqlOrMariadb } from './mysql-server.js';
import { startPgBouncer, startPostgresForPooler } from './pgbouncer.js';
import { startPostgres } from './postgres-server.js';
import { cleanUp, temporaryDirectory } from './server-process.js';

export interface TestDatabase {
  readonly url: string;
  config(options?: ServerOptions): DbConfig;
}

export interface Engine {
  readonly type: DatabaseType;
  /** Tells MySQL itself, which `TENON_MYSQLD` selects, from MariaDB. */
  readonly isMysqlItself: boolean;
  /** The package under test: the one that `TENON_DRIVER` names, or else the engine's best. */
  readonly driver: string;
  /** With `TENON_POOLER=pgbouncer`, each transaction may run in another session of the server. */
  readonly isPooled: boolean;
  /** A new, empty database. The engine's server starts on first use. */
  createDatabase(): Promise<TestDatabase>;
}

interface Observable {
  afterExecuting(listener: StatementListener): () => void;
}

const NO_MARIADB =
  'mariadbd was not found, so NOTHING WAS TESTED ON MYSQL OR MARIADB. Install it (apt-get install mariadb-server, ' +
  'or brew install mariadb), or set TENON_TEST_MYSQL_URL.';

/** Keeps what start-up created out of the report, but not its warnings. */
export const QUIET: DatabaseOptions = { logger: { info() {}, warn: console.warn } };

const sources = new Map<DatabaseConnection, ConnectionSource>();
const drops: (() => Promise<unknown>)[] = [];
let hasSkippedMysql = false;

const POOLER = process.env.TENON_POOLER || undefined;
const NAMED_DRIVERS = process.env.TENON_DRIVER?.split(',').filter(Boolean) ?? [];

function namedDriver(type: DatabaseType): string | undefined {
  return NAMED_DRIVERS.find(named => REGISTERED[type].drivers.some(({ name }) => name === named));
}

function driverOf(type: DatabaseType): string {
  return namedDriver(type) ?? REGISTERED[type].drivers[0]!.name;
}

/** Puts the driver that `TENON_DRIVER` names into a URL, where child processes and commands find it too. */
export function withDriver(url: string): string {
  const driver = namedDriver(DbConfig.url(url).type);
  return driver ? `${url}${url.includes('?') ? '&' : '?'}driver=${driver}` : url;
}

function testDatabase(url: string): TestDatabase {
  return { url, config: options => DbConfig.url(url, options) };
}

function serverEngine(type: DatabaseType, givenUrl: string | undefined, start: () => Promise<{ url: string }>): Engine {
  let admin: Promise<{ url: string; connection: DatabaseConnection }> | undefined;
  const connect = async () => {
    const url = withDriver(givenUrl || (await start()).url);
    return { url, connection: await openConnection(DbConfig.url(url, { maxConnections: 1 })) };
  };
  return {
    type,
    isMysqlItself: type === 'mysql' && MYSQLD !== undefined,
    driver: driverOf(type),
    isPooled: type === 'postgresql' && POOLER !== undefined,
    async createDatabase() {
      const { url, connection } = await (admin ??= connect());
      const name = `tenon_test_${randomBytes(6).toString('hex')}`;
      await connection.executeScript(`CREATE DATABASE ${name}`);
      const force = type === 'postgresql' ? ' WITH (FORCE)' : '';
      if (givenUrl) drops.push(() => connection.executeScript(`DROP DATABASE IF EXISTS ${name}${force}`));
      return testDatabase(url.replace(/^(\w+:\/\/(?:.*@)?[^/?]*)[^?]*/, `$1/${name}`));
    },
  };
}

function sqliteEngine(): Engine {
  let directory: string | undefined;
  let count = 0;
  return {
    type: 'sqlite',
    isMysqlItself: false,
    driver: driverOf('sqlite'),
    isPooled: false,
    createDatabase: async () =>
      testDatabase(withDriver(`sqlite:${join((directory ??= temporaryDirectory('sqlite')), `${++count}.db`)}`)),
  };
}

function selectEngines(): Engine[] {
  if (POOLER && POOLER !== 'pgbouncer') throw new Error(`TENON_POOLER takes pgbouncer, not "${POOLER}".`);
  const startPooled = async () => startPgBouncer(await startPostgresForPooler());
  const all = [
    sqliteEngine(),
    serverEngine('postgresql', process.env.TENON_TEST_POSTGRES_URL, POOLER ? startPooled : startPostgres),
    serverEngine('mysql', process.env.TENON_TEST_MYSQL_URL, startMysqlOrMariadb),
  ];
  const names = process.env.TENON_ENGINES?.split(',').filter(Boolean) ?? [];
  const unknown = NAMED_DRIVERS.find(name => !all.some(({ driver }) => driver === name));
  if (unknown) throw new Error(`TENON_DRIVER takes one known driver for each engine, not "${unknown}".`);
  if (names.length === 0) return all.filter(({ type }) => NAMED_DRIVERS.length === 0 || namedDriver(type));
  return names.map(name => {
    const engine = all.find(({ type }) => type === name.trim().replace(/^postgres$/, 'postgresql'));
    if (!engine) throw new Error(`TENON_ENGINES takes sqlite, postgresql and mysql, not "${name}".`);
    return engine;
  });
}

/** The engines that `TENON_ENGINES` selects: by default all three, or those that `TENON_DRIVER` names a driver of. */
export const ENGINES: readonly Engine[] = selectEngines();

/** One `describe` for each engine, or for each of `only`. */
export function describeEachEngine(
  title: string,
  body: (this: Mocha.Suite, engine: Engine) => void,
  only?: readonly DatabaseType[],
): void {
  for (const engine of ENGINES.filter(({ type }) => only?.includes(type) ?? true)) {
    const isMissing =
      engine.type === 'mysql' && !process.env.TENON_TEST_MYSQL_URL && !MYSQLD && !findProgram('mariadbd');
    if (isMissing && process.env.CI) throw new Error(NO_MARIADB);
    hasSkippedMysql ||= isMissing;
    (isMissing ? describe.skip : describe)(`${title} (${engine.type})`, function () {
      body.call(this, engine);
    });
  }
}

/** A connection with no root above it. It is closed at the end of the run, if not before. */
export async function openConnection(config: DbConfig): Promise<DatabaseConnection> {
  const source = new ConnectionSource(openDriver, DIALECTS);
  source.configure(config);
  await source.open();
  sources.set(source.connection, source);
  return source.connection;
}

/** Gives the enclosing `describe` a root on a new database, set up before its tests and closed after them. */
export function useRoot<Root extends { setup(): Promise<unknown>; close(): Promise<unknown> }>(
  engine: Engine,
  RootClass: new (config: DbConfig, options: DatabaseOptions) => Root,
  options?: ServerOptions,
): () => Root {
  let root: Root | undefined;
  before(async () => {
    root = new RootClass((await engine.createDatabase()).config(options), QUIET);
    await root.setup();
  });
  after(() => root?.close());
  return () => root!;
}

/** The SQL of each statement that ran during `work`, on a root or on what `openConnection` gave. */
export async function countStatements(db: Observable | DatabaseConnection, work: () => unknown): Promise<string[]> {
  const statements: string[] = [];
  const observable = 'afterExecuting' in db ? db : sources.get(db)!;
  const stop = observable.afterExecuting(({ sql }) => void statements.push(sql));
  try {
    await work();
  } finally {
    stop();
  }
  return statements;
}

/** How many statements a read of this many SELECTs takes: a server gets them as one. */
export function statementsFor({ type }: Engine, selects: number): number {
  return type === 'sqlite' ? selects : 1;
}

/** Runs once, after the last spec. */
export async function shutDownEngines(): Promise<void> {
  try {
    for (const drop of drops.splice(0)) await drop();
    await Promise.all([...sources.values()].map(source => source.close()));
  } finally {
    await cleanUp();
  }
  if (hasSkippedMysql) console.error(`\n${'!'.repeat(80)}\n${NO_MARIADB}\n${'!'.repeat(80)}\n`);
}
