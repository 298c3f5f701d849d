// MySQL 8 has no RETURNING. MariaDB stands in for it here, under MySQL's capabilities.
import { expect } from 'chai';
import { UnsupportedError } from 'tenon-orm';
import type { Executor } from '../../lib/connection/executor.js';
import { mysqlDialect } from '../../lib/databases/mysql/dialect.js';
import { Model } from '../../lib/model/model.js';
import type { EntityClass, EntityDefinition } from '../../lib/model/definition.js';
import { saveEntity } from '../../lib/persistence/save.js';
import { couponEntity, roleEntity, shelfEntity, userEntity } from '../fixtures/writes/generated/index.js';
import { Coupon, Role, Shelf, User, WritesDb } from '../fixtures/writes/model.js';
import { rejection } from '../support/assertions.js';
import { countStatements, describeEachEngine, useRoot } from '../support/engines.js';
import { newUser } from '../support/write-data.js';

describeEachEngine(
  'inserts without RETURNING',
  engine => {
    const db = useRoot(engine, WritesDb);

    async function save(definition: EntityDefinition, type: EntityClass, input: Record<string, unknown>) {
      const real = db().connection.executor;
      const dialect = { ...real.dialect, capabilities: mysqlDialect.capabilities };
      const executor = { dialect, counters: real.counters, inTransaction: false, run: real.run.bind(real) } as Executor;
      const entity = new Model([{ ...definition, relations: [] }], [type]).named(definition.name);
      let saved!: object;
      const statements = await countStatements(db(), async () => {
        saved = await saveEntity(executor, entity, input);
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
  },
  ['mysql'],
);
