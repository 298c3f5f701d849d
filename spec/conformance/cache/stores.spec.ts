import { mock } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect } from 'chai';
import Keyv from 'keyv';
import { type CacheEvent, ConfigError, ConnectionError, DbConfig, QueryError, TimeoutError } from 'tenon-orm';
import { BlogDb } from '../../fixtures/blog/model.js';
import { rejection } from '../../support/assertions.js';
import { seedBlog } from '../../support/blog-data.js';
import { counted, fireTimer, gate, holdNextMiss, useMoreRoots } from '../../support/cache.js';
import { describeEachEngine, useRoot } from '../../support/engines.js';

const post = (db: BlogDb, id = 1) => db.postRepository.query().where({ id });
const views = async (db: BlogDb) => (await post(db).rememberForever().single()).views;

function eventsOf(db: BlogDb) {
  const events: CacheEvent[] = [];
  db.queryCache.listen(event => events.push(event));
  return () => events.splice(0).map(event => ('reason' in event ? `forget ${event.reason}` : event.type));
}

/** A store that can be made to fail: loudly, without a word as Keyv's adapters do, or by never answering. */
function flakyStore() {
  const data = new Map<string, string>();
  const state = { failure: undefined as 'throws' | 'silent' | 'read-only' | 'hangs' | undefined };
  const attempt = async (isWrite: boolean, work: () => unknown) => {
    if (state.failure === 'throws') throw new Error('redis://user:hunter2@cache is down');
    if (state.failure === 'hangs') await new Promise(() => {});
    return state.failure === 'silent' || (isWrite && state.failure) ? undefined : work();
  };
  const store = {
    get: (key: string) => attempt(false, () => data.get(key)),
    set: (key: string, value: string) => attempt(true, () => data.set(key, value)),
    delete: (key: string) => attempt(true, () => data.delete(key)),
  };
  return { data, state, store };
}

// Nothing here depends on the engine.
describeEachEngine(
  'the entries of the query cache',
  engine => {
    const db = useRoot(engine, BlogDb);
    const openRoot = useMoreRoots(db);
    before(() => seedBlog(db()));
    beforeEach(() => db().postRepository.update(1, { views: 1 }));
    afterEach(() => mock.restoreAll());

    for (const [place, options] of [
      ['memory', () => ({})],
      ['a Keyv', () => ({ store: new Keyv() })],
    ] as const) {
      describe(`in ${place}`, () => {
        it('are counted and reported', async () => {
          const root = await openRoot({ cache: options() });
          const events = eventsOf(root);
          for (let round = 0; round < 4; round++) await views(root);
          expect(root.queryCache.stats).to.deep.equal({ size: 1, hits: 3, misses: 1, hitRatio: 0.75 });
          await root.postRepository.update(1, { views: 2 });
          await views(root);
          await root.queryCache.flush();
          expect(events().join()).to.equal('miss,store,hit,hit,hit,forget write,miss,store,flush');
          expect([root.queryCache.stats.size, await counted(root, () => views(root))]).to.deep.equal([0, [2, 1]]);
        });

        it('run out, by the shorter of the stored and the asked time', async () => {
          const root = await openRoot({ cache: options() });
          let now = Date.now();
          mock.method(Date, 'now', () => now);
          const statements = async (id: number, ms: number) =>
            (await counted(root, () => post(root, id).remember(ms).toList()))[1];
          const counts = [await statements(1, 1000), await statements(2, 5000), await statements(3, 500)];
          now += 999;
          counts.push(await statements(1, 1000), await statements(2, 900));
          now += 1;
          counts.push(await statements(1, 9000));
          expect(counts).to.deep.equal([1, 1, 1, 0, 1, 1]);
          const events = eventsOf(root);
          expect([root.queryCache.vacuum(), root.queryCache.stats.size]).to.deep.equal([1, 2]);
          expect(events()).to.deep.equal(['forget expired', 'vacuum']);
        });

        it('are bounded in number and in size', async () => {
          const root = await openRoot({ cache: { ...options(), maxEntries: 2, maxBytes: 300 } });
          const events = eventsOf(root);
          for (const id of [1, 2, 1, 3, 1]) await post(root, id).rememberForever().toList();
          await root.userRepository.query().rememberForever().toList();
          expect(events().join()).to.equal('miss,store,miss,store,hit,miss,forget evicted,store,hit,miss');
        });

        it('are filled once by concurrent first reads', async () => {
          const root = await openRoot({ cache: options() });
          const reads = () => Promise.all([views(root), views(root), views(root)]);
          expect(await counted(root, reads)).to.deep.equal([[1, 1, 1], 1]);
        });

        it("do not pass one caller's timeout on to another, and let a waiting caller give up", async () => {
          const root = await openRoot({ cache: options() });
          const held = holdNextMiss(root, () => {
            throw new TimeoutError('Too slow for the first caller.');
          });
          const first = rejection(views(root), TimeoutError, /first caller/);
          await held.reached;
          const patient = views(root);
          await rejection(post(root).rememberForever().timeout(5).single(), TimeoutError, /5 ms/);
          held.open();
          await first;
          expect(await patient).to.equal(1);
        });
      });
    }

    it('are left alone by a stream and its includes', async () => {
      const root = await openRoot();
      const titles = [];
      for await (const { title } of post(root).include('tags').rememberForever().stream()) titles.push(title);
      expect([titles, root.queryCache.stats.misses]).to.deep.equal([['An orm'], 0]);
    });

    it('are dropped by close, and not shared between databases in one store', async () => {
      const root = await openRoot();
      await views(root);
      await root.close();
      await db().postRepository.update(1, { views: 2 });
      await root.init();
      expect(await views(root)).to.equal(2);

      const cache = { store: new Keyv() };
      const counts = [];
      for (const names of [['a'], ['a', 'b']]) {
        const other = await openRoot({ cache }, DbConfig.sqlite({ database: ':memory:' }));
        await other.setup();
        await other.tagRepository.insertMany(names.map(name => ({ name })));
        counts.push(() => other.tagRepository.query().rememberForever().count());
      }
      expect([await counts[0]!(), await counts[1]!(), await counts[0]!()]).to.deep.equal([1, 2, 1]);
    });

    it('are not served when they reach the store after a write', async () => {
      const { store } = flakyStore();
      const held = gate();
      const set = async (key: string, value: string) => {
        if (key.includes(':entry:')) await held.pass();
        return store.set(key, value);
      };
      const root = await openRoot({ cache: { store: { ...store, set } } });
      const slow = views(root);
      await held.reached;
      await db().postRepository.update(1, { views: 2 });
      held.open();
      expect([await slow, await views(root)]).to.deep.equal([1, 2]);
    });

    it('are not served again when the store loses its tokens, or damages them', async () => {
      const { data, store } = flakyStore();
      const root = await openRoot({ cache: { store } });
      const isEntry = (key: string) => key.includes(':entry:');
      await views(root);
      const old = [...data].filter(([key]) => isEntry(key));
      await root.postRepository.update(1, { views: 2 });
      data.clear();
      for (const [key, value] of old) data.set(key, value);
      expect(await views(root)).to.equal(2);
      for (const [key, value] of data) if (isEntry(key)) data.set(key, value.slice(0, -40));
      expect(await counted(root, () => views(root))).to.deep.equal([2, 1]);
    });

    for (const failure of ['throws', 'silent', 'read-only', 'hangs'] as const) {
      it(`are not served after a write that a store missed, when it ${failure.replace(/^(?=[sr])/, 'is ')}`, async () => {
        const { state, store } = flakyStore();
        const warnings: string[] = [];
        const logger = { info() {}, warn: (text: string) => warnings.push(text) };
        const root = await openRoot({ logger, cache: { store, storeTimeout: 20 } });
        const events = eventsOf(root);
        await views(root);
        state.failure = failure;
        await root.postRepository.update(1, { views: 2 });
        expect(await views(root)).to.equal(2);
        await rejection(root.queryCache.flush(), ConnectionError, /did not take the flush/);
        expect(events()).to.include('error');
        expect(warnings).to.have.length(1);
        expect(warnings[0]).to.include('missed an invalidation').and.not.include('hunter2');

        state.failure = undefined;
        expect(await views(root)).to.equal(2);
        // Any write that gets through makes up for the one that did not.
        await root.userRepository.update(2, { age: 19 });
        expect([await views(root), await counted(root, () => views(root))]).to.deep.equal([2, [2, 0]]);
      });
    }

    it('are dropped for all when the store is back, also by a root that is idle or closing', async () => {
      const { data, state, store } = flakyStore();
      const root = await openRoot({ logger: { info() {}, warn() {} }, cache: { store, storeTimeout: 20 } });
      const timers = mock.method(globalThis, 'setTimeout');
      const token = () => [...data].find(([key]) => key.endsWith(':all'))![1];
      await views(root);
      for (const recover of [() => fireTimer(timers, 1000), () => root.close()]) {
        const before = token();
        state.failure = 'silent';
        await root.postRepository.update(1, { views: 2 });
        state.failure = undefined;
        await recover();
        await nextTurn();
        expect(token()).to.not.equal(before);
      }
    });

    it('refuse bad times and options', async () => {
      for (const time of [0, -1, NaN, 1.5, '5', undefined]) {
        await rejection(() => post(db()).remember(time as number), QueryError, /time to remember/);
      }
      const open = (cache: unknown) => () => new BlogDb(undefined, { cache: cache as object });
      await rejection(open(new Keyv()), ConfigError, 'cache: { store }');
      await rejection(open({ store: 'redis://x' }), ConfigError, /get, set and delete/);
      await rejection(open({ maxEntries: 0 }), ConfigError, /"maxEntries" must be/);
      await rejection(open({ maxEntrys: 1 }), ConfigError, /Did you mean "maxEntries"/);
    });
  },
  ['sqlite'],
);
