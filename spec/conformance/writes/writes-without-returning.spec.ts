// MySQL has no RETURNING. Under its capabilities, MariaDB takes the same paths.
import { expect } from 'chai';
import { ConnectionError, UnknownOutcomeError, UnsupportedError } from 'tenon-orm';
import type { Executor } from '../../../lib/connection/executor.js';
import { mysqlDialect } from '../../../lib/databases/mysql/sql/dialect.js';
import type { EntityClass, EntityDefinition } from '../../../lib/model/metadata/entity-definition.js';
import { Model } from '../../../lib/model/metadata/model.js';
import { couponEntity, roleEntity, shelfEntity, userEntity } from '../../fixtures/writes/generated/index.js';
import { Coupon, Role, Shelf, User, WritesDb } from '../../fixtures/writes/model.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine, useRoot } from '../../support/engines.js';
import { dataVerbsOf, newUser, times } from '../../support/write-data.js';
import { insertOn, saveOn } from '../../support/writes.js';
import { intercepted } from '../unit-of-work/library.js';

describeEachEngine(
  'inserts without RETURNING',
  engine => {
    const db = useRoot(engine, WritesDb);

    const withoutReturning = (real: Executor) =>
      intercepted(real, (_, run) => run(), { ...real.dialect, capabilities: mysqlDialect.capabilities });

    async function save(definition: EntityDefinition, type: EntityClass, input: Record<string, unknown>) {
      const executor = withoutReturning(db().connection.executor);
      const entity = new Model([{ ...definition, relations: [] }], [type]).named(definition.name);
      let saved!: object;
      const statements = await countStatements(db(), async () => {
        saved = await saveOn(executor, entity, input);
      });
      expect(statements.join()).not.to.include('RETURNING');
      return { saved, verbs: statements.map(sql => sql.split(' ')[0]) };
    }

    it('takes a generated id from the insert itself', async () => {
      await db().roleRepository.insert({ id: 41, name: 'earlier' });
      const { saved, verbs } = await save(roleEntity, Role, { name: 'a' });
      expect(saved).to.include({ id: 42, name: 'a' });
      expect(verbs).to.deep.equal(['INSERT']);
    });

    it('reads defaults back by the generated id', async () => {
      const { saved, verbs } = await save(userEntity, User, newUser());
      expect(saved).to.include({ id: 1, credit: 42 });
      expect(verbs).to.deep.equal(['INSERT', 'SELECT']);
    });

    it('reads them back by an explicit key', async () => {
      expect((await save(userEntity, User, { ...newUser(), id: 70 })).saved).to.include({ id: 70, credit: 42 });
    });

    it('reads nothing back when the object has every value', async () => {
      const { verbs } = await save(shelfEntity, Shelf, { aisle: 'A', position: 1, label: 'a' });
      expect(verbs).to.deep.equal(['UPDATE', 'INSERT']);
    });

    it('finds a defaulted key by a unique value, and without one refuses before it writes', async () => {
      await rejection(save(couponEntity, Coupon, {}), UnsupportedError, /key of Coupon/);
      expect((await save(couponEntity, Coupon, { alias: 'a' })).saved).to.include({ code: 'first' });
    });

    it('does not call a write safe to run again when only its row could not be read back', async () => {
      const cutOff = (real: Executor) =>
        intercepted(withoutReturning(real), ({ sql }, run) =>
          sql.startsWith('SELECT') ? Promise.reject(new ConnectionError('Lost.')) : run(),
        );
      const users = db().context.model.named('User');
      const saveCutOff = async ({ connection }: WritesDb, input: Record<string, unknown>) =>
        saveOn(cutOff(connection.executor), users, input);
      const user = newUser();
      await rejection(saveCutOff(db(), user), UnknownOutcomeError, /was written/);
      const { id } = await db().userRepository.query().where({ email: user.email }).single();
      await rejection(saveCutOff(db(), { id, name: 'Changed' }), UnknownOutcomeError, /was written/);
      expect(await db().userRepository.findById(id)).to.include({ name: 'Changed' });
      await rejection(
        db().transaction(tx => saveCutOff(tx, newUser())),
        ConnectionError,
        /^Lost/,
      );
    });

    describe('of rows that only their ids tell apart', () => {
      const run = (sql: string) => db().connection.executeScript(sql);
      const setIds = (value: string) =>
        run(`CREATE TRIGGER own_ids BEFORE INSERT ON roles FOR EACH ROW SET NEW.id = ${value}`);
      afterEach(() => run('DROP TRIGGER IF EXISTS own_ids'));

      async function insertRoles(prefix: string, count: number, step = 1) {
        const made = (await db().transaction(async tx => {
          await tx.execute(`SET auto_increment_increment = ${step}`);
          const inputs = times(count, index => ({ name: `${prefix} ${index}` }));
          return insertOn(withoutReturning(tx.connection.executor), db().context.model.named('Role'), inputs).finally(
            () => tx.execute('SET auto_increment_increment = 1'),
          );
        })) as Role[];
        const stored = await db().roleRepository.query().whereLike('name', `${prefix} %`).toList();
        expect(new Map(made.map(({ id, name }) => [id, name]))).to.eql(
          new Map(stored.map(({ id, name }) => [id, name])),
        );
      }

      it('tries one row, and sends the others together', async () => {
        const verbs = await dataVerbsOf(db(), () => insertRoles('together', 1500, 3));
        expect(verbs).to.deep.equal(['INSERT', 'SELECT', 'INSERT', 'INSERT', 'SELECT', 'SELECT']);
      });

      it('gives each its own id beside writers that draw ids as they go', async () => {
        await run('CREATE TABLE copies AS SELECT name FROM roles');
        const copy = () => run("INSERT INTO roles (name) SELECT 'copy' FROM copies");
        await Promise.all(times(12, index => (index % 2 ? copy() : insertRoles(`beside${index}`, 1200))));
      });

      it('sends them one by one where a trigger gives the ids', async () => {
        await setIds("900000 - SUBSTRING_INDEX(NEW.name, ' ', -1)");
        const verbs = await dataVerbsOf(db(), () => insertRoles('downwards', 6));
        expect(verbs).to.deep.equal(['INSERT', 'SELECT', ...times(5, () => 'INSERT'), 'SELECT', 'SELECT']);
      });

      it('writes nothing where a trigger gives only some', async () => {
        await setIds("IF(NEW.name = 'some 2', 800000, NULL)");
        await rejection(insertRoles('some', 6), UnsupportedError, /trigger sets some.*Nothing was written/);
        expect(await db().roleRepository.query().whereLike('name', 'some %').count()).to.equal(0);
      });
    });

    describe('of a key that has no counter', () => {
      it('makes up no id', async () => {
        for (const sql of ['DROP TABLE users_roles', 'ALTER TABLE roles MODIFY id INT NOT NULL DEFAULT 7'])
          await db().connection.executeScript(sql);
        await db().close();
        await db().init();
        await rejection(save(roleEntity, Role, { name: 'a' }), UnsupportedError, /no counter gave/);
      });
    });
  },
  ['mysql'],
);
