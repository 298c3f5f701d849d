import { expect } from 'chai';
import {
  ConnectionError,
  Db,
  DbConfig,
  ModelError,
  RawSqlMigration,
  SchemaDriftError,
  TransactionError,
} from 'tenon-orm';
import { BlogDbBase } from '../../fixtures/blog/generated/index.js';
import { BlogDb, Order, OrderLine, Post, Profile, Tag, User } from '../../fixtures/blog/model.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine, QUIET, useRoot } from '../../support/engines.js';

describeEachEngine('a generated root', engine => {
  const db = useRoot(engine, BlogDb, engine.type === 'sqlite' ? undefined : { maxConnections: 1 });
  const names = () => db().tagRepository.query().orderBy('name').select('name').toList();
  beforeEach(() => db().tagRepository.query().executeDelete());

  it('describes its schema and that of the database', async () => {
    expect([
      db().isInitialized,
      await db().ping(),
      db().currentMigrationVersion,
      await db().getAppliedMigrationVersion(),
    ]).to.deep.equal([true, true, 1, 1]);
    const tables = (schemas: { tableName: string }[]) => schemas.map(schema => schema.tableName);
    expect(tables(await db().getAllSchemasFromDatabase())).to.have.members(tables(db().schemas));
    expect((await db().getSchemaFromDatabase('tags'))!.primaryKeyColumns).to.deep.equal(['name']);
    expect(db().getCreateSchemaSql()).to.match(/CREATE TABLE .Order Details./);
    expect(await db().validateSchema()).to.deep.equal([]);
    expect(
      await db().hasPendingMigrations([new RawSqlMigration({ version: 2, description: 'later', upSql: 'SELECT 1' })]),
    ).to.equal(true);
  });

  it('refuses a config in place of the options of setup', () =>
    rejection(db().setup(DbConfig.sqlite({ database: ':memory:' }) as never), ConnectionError, 'setup({ config })'));

  it('only reads when it starts on a database that is up to date', async () => {
    const statements = await countStatements(db(), () => db().setup());
    expect(statements).to.have.length.above(0);
    expect(statements.filter(sql => !/^\s*(SELECT|WITH)/.test(sql))).to.deep.equal([]);
  });

  it('commits a transaction, which calls on the root join, and returns its value', async () => {
    const events: string[] = [];
    const count = await db().transaction(
      async tx => {
        tx.afterCommit(() => events.push('committed'));
        await Promise.all([tx.tagRepository.insert({ name: 'a' }), db().tagRepository.insert({ name: 'b' })]);
        await tx.execute('INSERT INTO tags (name) VALUES (@name)', { name: 'c' });
        await rejection(
          tx.transaction(async inner => {
            await inner.repository(Tag).insert({ name: 'd' });
            throw new RangeError('undo');
          }),
          RangeError,
        );
        events.push('done');
        return db().tagRepository.query().count();
      },
      { ambient: true },
    );
    expect([count, events, await names()]).to.deep.equal([3, ['done', 'committed'], ['a', 'b', 'c']]);
  });

  it('rolls a transaction back, and refuses its repositories afterwards', async () => {
    let late!: () => Promise<unknown>;
    await rejection(
      db().transaction(async tx => {
        late = () => tx.tagRepository.getAll();
        await tx.tagRepository.insert({ name: 'a' });
        throw new RangeError('undo');
      }),
      RangeError,
    );
    await rejection(late, TransactionError);
    expect(await names()).to.deep.equal([]);
  });

  it('opens again after closing, and refuses queries in between', async () => {
    await db().close();
    await rejection(names, ConnectionError, /closed/);
    await db().init();
    expect(await names()).to.deep.equal([]);
  });

  it('takes other codecs, for itself alone', async () => {
    const { config } = await engine.createDatabase();
    const origin = 'https://example.com';
    const byPath = {
      sqlType: 'text',
      encode: (url: URL) => url.pathname,
      decode: (path: string) => new URL(path, origin),
    };
    await using root = new BlogDb(config(), { ...QUIET, codecs: { 'User.site': byPath } });
    await root.setup();
    const user = { name: 'Ada', email: 'ada@example.com', age: 36, site: new URL('/ada', origin) };
    for (const each of [root, db()]) await each.userRepository.insert(user);
    const stored = await Promise.all([root, db()].map(each => each.scalar('SELECT site FROM users')));
    expect(stored).to.deep.equal(['/ada', `${origin}/ada`]);
    expect((await root.userRepository.query().single({ site: user.site })).site!.href).to.equal(`${origin}/ada`);
    const using = (codecs: object) => () => new BlogDb(config(), { codecs: codecs as never });
    await rejection(using({ 'User.sit': byPath }), ModelError, 'Did you mean "User.site"?');
    await rejection(using({ 'User.site': { ...byPath, sqlType: 'json' } }), ModelError, 'sqlType');
    await rejection(using({ 'User.site': null }), ModelError, 'encode and decode');
  });

  it('refuses to start on drift, and stays closed', async () => {
    const { config } = await engine.createDatabase();
    {
      await using first = new BlogDb(undefined, QUIET);
      await first.setup({ config: config() });
      await first.connection.execute('ALTER TABLE users DROP COLUMN bio');
    }
    const second = new BlogDb(config(), QUIET);
    const { differences } = await rejection(second.setup(), SchemaDriftError);
    expect([differences, second.isInitialized]).to.deep.equal([['Column "bio" missing in table "users"'], false]);
  });
});

describe('a root whose generated code is out of date', () => {
  const entities = [User, Profile, Post, Tag, Order, OrderLine];
  const construct = (options: Parameters<typeof Db>[0]) => () => {
    @Db(options)
    class Stale extends BlogDbBase {}
    return new Stale();
  };

  it('says so', async () => {
    await rejection(construct({ entities: entities.slice(1) }), ModelError, 'run "tenon generate"');
    await rejection(construct({ entities: entities.toReversed() }), ModelError, 'run "tenon generate"');
    await rejection(construct({ entities, migrationVersion: 2 }), ModelError, 'run "tenon generate"');
    await rejection(() => new (class Bare extends BlogDbBase {})(), ModelError, 'no @Db');
  });
});
