// An insert takes its id from the driver where that is known to be the key, and from RETURNING elsewhere.
import { expect } from 'chai';
import { NotFoundError, SchemaDriftError, startsWith } from 'tenon-orm';
import { sqliteDialect } from '../../../lib/databases/sqlite/sql/dialect.js';
import { AppDb, type Role } from '../../fixtures/plain/model.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine, useRoot } from '../../support/engines.js';
import { times } from '../../support/write-data.js';

/** Checks the new role's id against its row, and tells whether it came by RETURNING. */
async function insertReturns(db: AppDb, name: string, { readsBack = false } = {}) {
  let id = 0;
  const sent = await countStatements(db, async () => ({ id } = await db.roleRepository.insert({ name })));
  const verbs = sent.map(sql => sql.split(' ')[0]);
  expect(readsBack ? verbs.slice(1) : verbs).to.deep.equal(readsBack ? ['INSERT', 'SELECT', 'COMMIT'] : ['INSERT']);
  expect(await db.roleRepository.query().where({ name }).single()).to.include({ id });
  return sent.join().includes('RETURNING');
}

describeEachEngine(
  'the id of a new row on SQLite',
  engine => {
    const db = useRoot(engine, AppDb);
    const trigger = (name: string, when: string, action: string) =>
      db().connection.executeScript(
        `CREATE TRIGGER ${name} ${when} INSERT ON roles WHEN NEW.name = '${name}' BEGIN ${action}; END`,
      );

    it("is the driver's last id once validation, or else the first write, has seen the table", async () => {
      expect(await insertReturns(db(), 'first')).to.equal(false);
      await db().close();
      await db().init();
      expect(await insertReturns(db(), 'unseen')).to.equal(false);
      await db().validateSchema();
      expect(await insertReturns(db(), 'seen')).to.equal(false);
    });

    it('is counted back from the last of a statement, unless SQLite draws ids at random', async () => {
      const insertMany = async (prefix: string) => {
        const roles = times(230, i => ({ name: prefix + i }));
        let made: Role[] = [];
        const sent = await countStatements(db(), async () => (made = await db().roleRepository.insertMany(roles)));
        const stored = await db()
          .roleRepository.query()
          .where({ name: startsWith(prefix) })
          .orderBy('id')
          .toList();
        expect(made.map(({ id, name }) => [id, name])).to.deep.equal(stored.map(({ id, name }) => [id, name]));
        return sent.join().includes('RETURNING');
      };
      expect(await insertMany('counted')).to.equal(false);
      const check = sqliteDialect.findIdGaps!({ name: 'full' });
      const hasGaps = async () => (await db().connection.executor.run(check, { values: 'wire' })).rows.length > 0;
      await db().connection.executeScript('CREATE TABLE "full" (id INTEGER PRIMARY KEY)');
      expect(await hasGaps()).to.equal(false);
      await db().connection.executeScript('INSERT INTO "full" VALUES (9223372036854775807)');
      expect(await hasGaps()).to.equal(true);
      await db().connection.executeScript('DROP TABLE "full"');
    });

    it('is not that of a row which a trigger adds', async () => {
      await trigger('followed', 'AFTER', "INSERT INTO roles (name) VALUES ('follower')");
      await insertReturns(db(), 'followed', { readsBack: true });
    });

    it('is not that of an earlier row, when a trigger drops the new one', async () => {
      await trigger('dropped', 'BEFORE', 'SELECT RAISE(IGNORE)');
      await rejection(db().roleRepository.insert({ name: 'dropped' }), NotFoundError, /trigger/);
    });

    for (const rest of ['', 'WITHOUT ROWID']) {
      it(`comes by RETURNING where the key is a default and not the row id ${rest}`, async () => {
        await db().connection.executeScript('DROP TABLE roles');
        await db().connection.executeScript(
          `CREATE TABLE roles (id INT NOT NULL DEFAULT 77 PRIMARY KEY, name TEXT NOT NULL) ${rest}`,
        );
        await db().validateSchema();
        expect(await insertReturns(db(), 'by default')).to.equal(true);
      });
    }
  },
  ['sqlite'],
);

describeEachEngine(
  'the id of a new row on MySQL and MariaDB',
  engine => {
    const db = useRoot(engine, AppDb);
    const run = async (...statements: string[]) => {
      for (const sql of statements) await db().connection.executeScript(sql);
    };

    it('is the one that a trigger set, even if that called LAST_INSERT_ID', async () => {
      await run(
        'CREATE TABLE tickets (last INT NOT NULL)',
        'INSERT INTO tickets VALUES (500)',
        `CREATE TRIGGER ticket BEFORE INSERT ON roles FOR EACH ROW BEGIN
           UPDATE tickets SET last = LAST_INSERT_ID(last + 10); SET NEW.id = LAST_INSERT_ID() + 1;
         END`,
      );
      for (const name of ['one', 'two']) await insertReturns(db(), name, { readsBack: true });
    });

    it('comes by RETURNING where a sequence gives the key', async function () {
      // MySQL has neither sequences nor RETURNING.
      if (engine.isMysqlItself) this.skip();
      await run(
        'DROP TABLE users_roles, roles',
        'CREATE SEQUENCE numbers START WITH 77',
        'CREATE TABLE roles (id INT NOT NULL DEFAULT NEXTVAL(numbers) PRIMARY KEY, name VARCHAR(255) NOT NULL)',
      );
      await rejection(db().validateSchema(), SchemaDriftError, /users_roles/);
      expect(await insertReturns(db(), 'by default')).to.equal(true);
    });
  },
  ['mysql'],
);
