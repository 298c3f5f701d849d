import { readFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { PGlite } from '@electric-sql/pglite';
import { expect } from 'chai';
import { ConnectionError, DbConfig, UniqueViolationError, ValidationError } from 'tenon-orm';
import * as kit from 'tenon-orm/driver';
import { BlogDb } from '../../fixtures/blog/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection, QUIET } from '../../support/engines.js';
import { pgliteDriver } from '../../support/pglite-driver.js';

const read = (path: string) => readFileSync(new URL(`../../../${path}`, import.meta.url), 'utf8');
const user = (name: string) => ({ name, email: `${name}@example.com`, age: 36 });

describeEachEngine(
  'a driver of your own',
  () => {
    let pglite: PGlite;
    let db: BlogDb;
    before(async function () {
      // PGlite compiles PostgreSQL and creates its cluster first.
      this.timeout(300_000);
      pglite = new PGlite();
      db = new BlogDb(DbConfig.postgresql({ driver: pgliteDriver(pglite), maxConnections: 1 }), QUIET);
      await db.setup();
    });
    beforeEach(() => db.connection.execute('DELETE FROM users'));
    after(() => db.close().then(() => pglite.close()));

    it('is the one that the manual prints', () => {
      expect(read('docs/guides/writing-a-driver.md').includes(read('spec/support/pglite-driver.ts'))).to.equal(true);
    });

    it('writes, queries, includes and streams', async () => {
      const details = { score: 0.1 + 0.2, skills: ['a"b'], settings: { size: 2 }, birthday: '1815-12-10' };
      const ada = await db.userRepository.insert({ ...user('ada'), ...details });
      await db.postRepository.insertMany(['One', 'Two'].map(title => ({ title, authorId: ada.id })));
      const [found] = await db.userRepository.query().where({ age: 36 }).include('posts').toList();
      expect(found).to.deep.include({ ...details, createdAt: ada.createdAt });
      expect(found!.posts.map(post => post.title)).to.deep.equal(['One', 'Two']);
      expect(await db.postRepository.query().take(1).increment('views')).to.equal(1);
      const titles = [];
      for await (const post of db.postRepository.query().stream()) titles.push(post.title);
      expect(titles).to.have.members(['One', 'Two']);
      const values = { bytes: Buffer.from([0, 92, 255]), big: 2n ** 62n };
      expect(await db.connection.query('SELECT @bytes::bytea AS bytes, @big::int8 AS big', values)).to.deep.equal([
        values,
      ]);
      expect(await db.connection.execute('UPDATE posts SET views = 1')).to.equal(2);
    });

    it("has savepoints, and Tenon's errors with no value in them", async () => {
      await db.transaction(async () => {
        await db.userRepository.insert(user('hunter2'));
        const again = db.transaction(() => db.userRepository.insert(user('hunter2')));
        const error = await rejection(again, UniqueViolationError, 'column "email"');
        expect(inspect(error)).not.to.include('hunter2');
      });
      expect(await db.userRepository.query().count()).to.equal(1);
    });

    it('is refused when it is no driver, or one for another engine', async () => {
      const driver = async () => ({ ...kit.sqlite, connect: expect.fail });
      await rejection(openConnection(DbConfig.postgresql({ driver })), ConnectionError, 'speaks sqlite');
      const empty = DbConfig.postgresql({ driver: async () => ({}) });
      await rejection(openConnection(empty), ConnectionError, 'must resolve to');
    });

    it("is refused when it has written out what it should copy from Tenon's engine", async () => {
      const sessionSql = { begin: () => ['BEGIN'] };
      const dialect = { ...kit.postgresql.dialect, capabilities: { maxParameters: 999 } };
      const { type, name, capabilities, renderer } = kit.postgresql.dialect;
      for (const part of [{ sessionSql }, { dialect }, { dialect: { type, name, capabilities, renderer } }]) {
        const driver = async () => ({ ...kit.postgresql, ...part, connect: expect.fail });
        await rejection(openConnection(DbConfig.postgresql({ driver })), ConnectionError, 'or copies of them');
      }
    });
  },
  ['postgresql'],
);

describe('tenon-orm/driver', () => {
  it('exports only what its page describes', () => {
    const names = /(?<=\{[^}]*)\b(?!type\b)\w+(?=[^{]*\})/g;
    const exported = read('lib/driver.ts').match(names)!;
    expect(exported).to.include.members([...Object.keys(kit), 'OpenDriver']);
    expect(exported.filter(name => !read('docs/guides/writing-a-driver.md').includes(`\`${name}`))).to.deep.equal([]);
  });

  it("makes Tenon's errors, and takes the values out of them", () => {
    const statement = { sql: 'SELECT ?', parameters: ['hunter2'] };
    const error = kit.statementFailure('value', new Error("Bad value: 'hunter2'"), statement);
    expect(error).to.be.instanceOf(ValidationError);
    expect(inspect(error)).to.include('Bad value').and.not.include('hunter2');
  });
});
