import { inspect } from 'node:util';
import { expect } from 'chai';
import { ConfigError, ConnectionError, DbConfig, type ServerOptions, TimeoutError } from 'tenon-orm';
import { BlogDb } from '../../fixtures/blog/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, QUIET } from '../../support/engines.js';
import { connectionId, itInOwnSession, SERVERS, sleepSql, useNotes } from './notes.js';

describeEachEngine(
  'a password function',
  engine => {
    const notes = useNotes(engine);
    const counted = () => {
      const counter = { calls: 0, password: async () => (counter.calls++, notes.database.config().password ?? '') };
      return counter;
    };

    it('is asked once for each new connection', async () => {
      const counter = counted();
      const db = await notes.open({ password: counter.password });
      await notes.ids(db);
      expect(counter.calls).to.equal(1);
      const held = await db.beginTransaction();
      await notes.ids(db);
      await held.rollback();
      expect(counter.calls).to.equal(2);
    });

    it("is asked for a replica's connections, and leaves its configuration the same", async () => {
      const [primary, replica] = [counted(), counted()];
      const replicas = [notes.database.config({ password: replica.password })];
      const db = new BlogDb(notes.database.config({ password: primary.password }), { ...QUIET, replicas });
      await db.init();
      try {
        expect([primary.calls, replica.calls]).to.deep.equal([1, 1]);
        await db.init(notes.database.config({ password: primary.password }));
        await rejection(db.init(notes.database.config({ password: replica.password })), ConfigError, 'another');
      } finally {
        await db.close();
      }
    });

    itInOwnSession(engine, 'is asked for the connection that stops a statement, where that logs in', async () => {
      const counter = counted();
      const db = await notes.open({ password: counter.password });
      const id = await connectionId(db);
      const statement = { sql: sleepSql(engine, 600), parameters: [] };
      await rejection(() => db.executor.run(statement, { values: 'wire', timeout: 20 }), TimeoutError);
      expect([await connectionId(db), counter.calls > 1]).to.deep.equal([id, engine.type === 'mysql']);
    });

    it('fails the one call when it throws', async () => {
      const { password } = counted();
      const cause = new Error('The vault is sealed.');
      let isSealed = false;
      const db = await notes.open({ password: () => (isSealed ? Promise.reject(cause) : password()) });
      const held = await db.beginTransaction();
      isSealed = true;
      const error = await rejection(
        notes.add(1, db),
        ConnectionError,
        'password function failed: The vault is sealed.',
      );
      expect(error.cause).to.equal(cause);
      isSealed = false;
      await notes.add(2, db);
      await held.rollback();
      expect(await notes.ids()).to.deep.equal([2]);
    });

    it('is named when it hangs or gives no string, and its answer is never shown', async () => {
      const open = (password: () => unknown, more?: ServerOptions) =>
        notes.open({ password: password as () => string, ...more });
      await rejection(
        open(() => new Promise(() => {}), { connectionTimeout: 50 }),
        ConnectionError,
        'password function did not answer',
      );
      await rejection(
        open(() => undefined),
        ConfigError,
        'gave undefined',
      );
      const errors = [
        await rejection(
          open(() => ({ token: 'hunter2' })),
          ConfigError,
          'gave an object',
        ),
        await rejection(
          open(() => 'hunter2'),
          ConnectionError,
          'Check the user name and the password',
        ),
      ];
      const config = DbConfig.mysql({ password: () => 'hunter2' });
      expect(await config.resolvePassword()).to.equal('hunter2');
      expect(inspect([errors, config], { depth: null, showHidden: true, getters: true })).not.to.include('hunter2');
    });
  },
  SERVERS,
);

describeEachEngine(
  "a URL's schema",
  engine => {
    const notes = useNotes(engine);

    itInOwnSession(engine, 'holds the tables and serves raw SQL, once it exists', async () => {
      const url = new URL(notes.database.url);
      url.search += `${url.search && '&'}schema=${encodeURIComponent('My "other"')}`;
      const db = new BlogDb(DbConfig.url(url.href), QUIET);
      await rejection(db.setup(), ConfigError, /"schema".*CREATE SCHEMA.*defaultSchema/);
      await notes.db.executeScript('CREATE SCHEMA "My ""other"""');
      try {
        await db.setup();
        await db.setup();
        expect(await db.query('SELECT id FROM users')).to.deep.equal([]);
      } finally {
        await db.close();
      }
      const found = await notes.db.rawQuery("SELECT tablename FROM pg_tables WHERE schemaname = 'public'");
      expect(found).to.deep.equal([['notes']]);
    });
  },
  ['postgresql'],
);
