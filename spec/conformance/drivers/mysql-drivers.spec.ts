// What the packages `mysql2` and `mysql` each get wrong or lack. Both run here, whichever the other specs use.
import { promisify } from 'node:util';
import { expect } from 'chai';
import fc from 'fast-check';
import mysql from 'mysql';
import mysql2 from 'mysql2';
import { ConnectionError, DbConfig, QueryError, sql, StoredProcedure, ValidationError } from 'tenon-orm';
import { openDriver } from '../../../lib/databases/open-driver.js';
import { MysqlConnection } from '../../../lib/databases/mysql/drivers/connection.js';
import { MysqlClient } from '../../../lib/databases/mysql/drivers/mysql/client.js';
import { setUpSession } from '../../../lib/databases/mysql/drivers/session-settings.js';
import { EXACT_COLLATION } from '../../../lib/databases/mysql/sql/dialect.js';
import { NATURAL } from '../../../lib/databases/shared/natural-values.js';
import { createDecoder } from '../../../lib/model/column-types/decode.js';
import { parseInstant } from '../../../lib/model/values/temporal.js';
import type { WireValue } from '../../../lib/sql/statement.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection, type TestDatabase } from '../../support/engines.js';
import { HAS_NATIVE_PASSWORDS } from '../../support/mysql-server.js';

const AWKWARD = ["'", '\\', "\\'", "' OR 1=1 -- ", "縗' OR 1=1 #", '?', '"', '`', '*/', '\n', '', ' ', '😀', 'a\u001a'];
const SESSION = `SELECT CONNECTION_ID(), @@sql_mode, @@time_zone, @@autocommit, @@character_set_client,
  @@character_set_results, @@collation_connection, @@sql_select_limit, @@foreign_key_checks, @tenon_value_0`;

async function sessionState(query: (sql: string) => Promise<unknown>) {
  const count = async (name: string) =>
    Number(((await query(`SHOW SESSION STATUS LIKE 'Com_stmt_${name}'`)) as [{ Value: string }])[0].Value);
  return [await query(SESSION), (await count('prepare')) - (await count('close'))];
}

describeEachEngine(
  'the MySQL drivers',
  engine => {
    let database: TestDatabase;
    const cleanUps: (() => Promise<unknown>)[] = [];
    const login = () => {
      const { host, port, username: user, password, database: name } = database.config();
      return { host, port, user, password, database: name };
    };
    async function open(config: DbConfig) {
      const connection = await openConnection(config);
      cleanUps.push(() => connection.close());
      return connection;
    }
    before(async () => {
      database = await engine.createDatabase();
      const db = await open(database.config());
      await db.execute('CREATE TABLE kinds (id INT(5) ZEROFILL, f FLOAT, b BIT(9), y YEAR, d DATETIME(6), größe TEXT)');
      await db.execute("INSERT INTO kinds VALUES (7, 1.2345678, 257, 2024, '0050-01-02 03:04:05.000006', 'ä😀')");
      await db.execute(
        'CREATE TABLE huge (id BIGINT UNSIGNED PRIMARY KEY AUTO_INCREMENT) AUTO_INCREMENT = 18000000000000000001',
      );
      await db.executeScript(`CREATE PROCEDURE step(a INT, INOUT n BIGINT, OUT at DATETIME)
        SET n = n + a, at = '2020-01-02 03:04:05'`);
    });
    afterEach(async () => {
      for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
    });

    for (const driver of ['mysql2', 'mysql'] as const) {
      const own = (options = {}) => open(database.config({ driver, maxConnections: 1, ...options }));

      function createPool(options: object) {
        const pool = (driver === 'mysql' ? mysql : (mysql2 as never)).createPool({
          ...login(),
          connectionLimit: 1,
          ...options,
        });
        cleanUps.push(() => promisify(pool.end).call(pool));
        return { pool, query: (text: string) => promisify(pool.query).call(pool, text) as Promise<unknown> };
      }

      const lacksLogin = driver === 'mysql' && !HAS_NATIVE_PASSWORDS;
      (lacksLogin ? describe.skip : describe)(driver, () => {
        it('lets no value change a statement, under any sql_mode or character set', async () => {
          const connection = await (await openDriver(database.config({ driver }))).connect();
          cleanUps.push(() => connection.close());
          const settings = [
            "sql_mode = ''",
            "sql_mode = 'NO_BACKSLASH_ESCAPES,ANSI_QUOTES'",
            'NAMES gbk',
            'NAMES sjis',
          ];
          for (const setting of settings) {
            await connection.runScript(`SET ${setting}`);
            for (const value of AWKWARD) {
              const text = "SELECT '?' AS `?`, /* ? */ 1 FROM kinds WHERE 'no such text' = ? -- ?\n OR id = ? # ?";
              const count = async (id: number) =>
                (await connection.run({ sql: text, parameters: [value, id] }, NATURAL)).rows.length;
              // Text that the character set cannot hold may be refused.
              const counts = await Promise.resolve()
                .then(async () => [await count(0), await count(7)])
                .catch((error: unknown) => (setting.startsWith('NAMES') && /[^\0-~]/.test(value) ? [0, 1] : error));
              expect(counts, `${setting}: ${value}`).to.deep.equal([0, 1]);
            }
          }
        });

        it('finds parameters where the server does, also after a backslash that ends a string', async () => {
          const connection = await (await openDriver(database.config({ driver }))).connect();
          cleanUps.push(() => connection.close());
          await connection.runScript("SET sql_mode = 'NO_BACKSLASH_ESCAPES'");
          for (const value of AWKWARD) {
            const { rows } = await connection.run({ sql: "SELECT '\\', ?, '?'", parameters: [value] }, NATURAL);
            expect(rows).to.deep.equal([['\\', value, '?']]);
          }
        });

        it('gives back any text, bytes or number', async () => {
          const db = await own();
          const text = fc.string({ unit: 'binary' }).filter(value => !value.includes('\0'));
          const number = fc.double({ noNaN: true, noDefaultInfinity: true }).filter(value => !Object.is(value, -0));
          await fc.assert(
            fc.asyncProperty(text, fc.uint8Array(), number, async (...values) => {
              const rows = await db.rawQuery(sql`SELECT ${values[0]}, CAST(${values[1]} AS BINARY), ${values[2]}`);
              expect(rows).to.deep.equal([[values[0], Buffer.from(values[1]), values[2]]]);
            }),
          );
        });

        it('takes a value in ORDER BY for a value, and one in LIMIT for a count', async () => {
          const db = await own();
          const text = 'SELECT 2 AS n UNION ALL SELECT 1 UNION ALL SELECT 3 LIMIT @count';
          expect(await db.rawQuery(text, { count: 2 })).to.deep.equal([[2], [1]]);
          expect(await db.rawQuery('SELECT id FROM kinds ORDER BY @position', { position: 9 })).to.deep.equal([[7]]);
        });

        it('reads rare types alike', async () => {
          const db = await own();
          await db.execute("SET sql_mode = ''");
          const rows = await db.rawQuery("SELECT id, b, y, d, POINT(1, 2), CAST('0000-00-00' AS DATE) FROM kinds");
          const instant = new Date('0050-01-02T03:04:05Z');
          expect(rows).to.deep.equal([[7, Buffer.from([1, 1]), 2024, instant, { x: 1, y: 2 }, '0000-00-00']]);
        });

        it("gives Tenon's decoders each timestamp as the server spells it", async () => {
          const connection = await (await openDriver(database.config({ driver }))).connect();
          cleanUps.push(() => connection.close());
          await connection.runScript("SET sql_mode = 'ALLOW_INVALID_DATES'");
          const days = [
            '0000-00-00',
            '0001-01-01',
            '0099-12-31',
            '0100-03-01',
            '1969-12-31',
            '2020-00-15',
            '2020-05-00',
          ];
          const times = ['00:00:00', '23:59:59', '01:02:03.12', '01:02:03.000001', '23:59:59.999999'];
          const casts = [0, 2, 3, 6].map(decimals => `CAST(at AS DATETIME(${decimals}))`);
          const columns = casts.map(cast => `${cast}, CAST(${cast} AS CHAR)`).join(', ');
          const access = { kind: 'read', operation: 'SELECT', tables: [], hasText: true } as const;
          const decode = createDecoder({ type: 'timestamp', label: 'at' });
          for (const day of [...days, '2023-02-29', '2024-02-29', '2024-04-31', '9999-12-31']) {
            for (const at of times.map(time => `${day} ${time}`)) {
              const statement = { sql: `SELECT ${columns} FROM (SELECT ? AS at) AS given`, parameters: [at], access };
              const [row] = (await connection.run(statement, { values: 'wire' })).rows;
              for (let index = 0; index < row!.length; index += 2) {
                const [cell, text] = [row![index], row![index + 1] as string];
                // MySQL gives null where a day or a month is zero, or past the year 9999 once rounded.
                if (cell === null && text === null && engine.isMysqlItself) continue;
                expect(String(cell)).to.equal(text);
                if (parseInstant(text)) expect(decode(cell)).to.deep.equal(parseInstant(text));
                else expect(() => decode(cell)).to.throw(ValidationError);
              }
            }
          }
        });

        it('gives a FLOAT exactly or not at all', async () => {
          const db = await own();
          const exact = [[Math.fround(1.2345678)]];
          const reading = db.rawQuery('SELECT f FROM kinds');
          if (driver === 'mysql') await rejection(reading, ValidationError, /"f" rounded to 6 digits.*CAST/);
          else expect(await reading).to.deep.equal(exact);
          expect(await db.rawQuery('SELECT CAST(f AS DOUBLE) FROM kinds')).to.deep.equal(exact);
        });

        it('tells an error about a trigger from the lost connection that MySQL 8 gives its number to', async () => {
          const db = await own();
          const trigger = 'CREATE TRIGGER t BEFORE INSERT ON kinds FOR EACH ROW FOLLOWS missing SET NEW.id = 1';
          const error = await rejection(db.executeScript(trigger), QueryError);
          expect(error.cause).to.include({ errno: engine.isMysqlItself ? 3011 : 4031 });
        });

        it('lets no driverOptions rewrite SQL or values', async () => {
          const driverOptions = { queryFormat: () => 'DO 1', typeCast: () => 1, nestTables: true, charset: 'latin1' };
          const db = await own({ driverOptions });
          expect(await db.query('SELECT größe FROM kinds')).to.deep.equal([{ größe: 'ä😀' }]);
        });

        describe('with an existing pool', () => {
          const odd = { charset: 'LATIN1_SWEDISH_CI', timezone: '+03:00', multipleStatements: true };

          it('is exact under odd options and an odd session, and leaves both as they were', async () => {
            const { pool, query } = createPool({ ...odd, ...(driver === 'mysql2' && { namedPlaceholders: true }) });
            await query(`SET sql_mode = 'NO_BACKSLASH_ESCAPES,ANSI', time_zone = '-08:00', autocommit = 0,
              sql_select_limit = 1, foreign_key_checks = 0`);
            const before = await sessionState(query);
            await query('COMMIT');
            const db = await open(DbConfig.mysql({ pool, statementCacheSize: 2 }));
            await db.transaction(async () => {
              for (const [index, value] of AWKWARD.entries()) {
                const text = `SELECT größe, @value AS v, ':a' AS a${index} FROM kinds UNION ALL SELECT '', '', ''`;
                const [first, ...others] = await db.query(text, { value });
                expect([first, others.length]).to.deep.equal([{ größe: 'ä😀', v: value, [`a${index}`]: ':a' }, 1]);
              }
            });
            await db.close();
            expect(await sessionState(query)).to.deep.equal(before);
            expect(await query("SELECT 'x' AS a")).to.have.nested.property('0.a', 'x');
          });

          it('runs one statement at a time where the pool allows several', async () => {
            const db = await open(DbConfig.mysql({ pool: createPool(odd).pool }));
            await rejection(db.execute('DO 1; DELETE FROM kinds'), QueryError);
          });

          it('gives OUT parameters, and a generated id past 2^63', async () => {
            const connection = await open(DbConfig.mysql({ pool: createPool({}).pool }));
            const step = new StoredProcedure({ connection, name: 'step', parameters: [2, 2n ** 60n, null] });
            expect(await step.execute()).to.deep.equal([{ n: 2n ** 60n + 2n, at: new Date('2020-01-02T03:04:05Z') }]);
            const insert = { sql: 'INSERT INTO huge VALUES ()', parameters: [] };
            const { insertId } = await connection.executor.run(insert, { values: 'wire' });
            expect(await connection.rawQuery('SELECT MAX(id) FROM huge')).to.deep.equal([[insertId]]);
          });

          it('refuses one that counts changed rows', async () => {
            const { pool } = createPool({ flags: ['-FOUND_ROWS'] });
            await rejection(openConnection(DbConfig.mysql({ pool })), ConnectionError, '-FOUND_ROWS');
          });

          it('neither joins nor commits a transaction that the application left open', async () => {
            const { pool, query } = createPool({});
            await query('SET autocommit = 0');
            await query('DELETE FROM kinds');
            await rejection(openConnection(DbConfig.mysql({ pool })), ConnectionError, 'open transaction');
            expect(await query('SELECT id FROM kinds')).to.have.lengthOf(0);
            await query('ROLLBACK');
            expect(await query('SELECT id FROM kinds')).to.have.lengthOf(1);
          });
        });
      });
    }

    it('binds through variables, as the mysql package must on MySQL 8', async function () {
      if (!HAS_NATIVE_PASSWORDS) this.skip();
      const client = new MysqlClient(mysql.createConnection(login()), 10);
      const { isMariadb } = await setUpSession(client);
      client.setServer({ isMariadb: false, collation: EXACT_COLLATION[isMariadb ? 'mariadb' : 'mysql'] });
      const connection = new MysqlConnection(client, { killQuery: expect.fail });
      cleanUps.push(() => connection.close());
      const run = async (text: string, parameters: WireValue[]) =>
        (await connection.run({ sql: text, parameters }, NATURAL)).rows;
      for (const value of AWKWARD) {
        const values = [value, 0.1, Buffer.from([0, 39]), null];
        expect(await run('SELECT ?, ?, ?, ? LIMIT ?', [...values, 1])).to.deep.equal([values]);
      }
      expect(await run('SELECT ? = ?', ['a', 'A'])).to.deep.equal([[0]]);
      expect((await connection.runScript('SELECT @tenon_value_1')).rows).to.deep.equal([['A']]);
    });

    it("logs in with MySQL's default kind of password on loopback, and otherwise says what it takes", async function () {
      // MariaDB has no caching_sha2_password.
      if (!engine.isMysqlItself) this.skip();
      const admin = await open(database.config());
      const [username, password] = [login().database!, 'sha2-secret'];
      await admin.executeScript(`CREATE USER ${username} IDENTIFIED WITH caching_sha2_password BY '${password}'`);
      await admin.executeScript(`GRANT SELECT ON ${username}.* TO ${username}`);
      const logIn = (options: object) => open(database.config({ driver: 'mysql2', username, password, ...options }));
      const refused = { driverOptions: { allowPublicKeyRetrieval: false } };
      await rejection(logIn(refused), ConnectionError, /public key.*Turn on TLS/);
      await rejection(logIn({ driver: 'mysql' }), ConnectionError, /Use mysql2/);
      expect(await (await logIn({})).rawQuery('SELECT id FROM kinds')).to.deep.equal([[7]]);
    });
  },
  ['mysql'],
);
