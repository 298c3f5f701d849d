import { context, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { expect } from 'chai';
import { DbConfig, type DatabaseOptions, ConfigError, QueryError, UniqueViolationError } from 'tenon-orm';
import { Database } from '../../../lib/session/root/database.js';
import { BlogDb } from '../../fixtures/blog/model.js';
import { rejection } from '../../support/assertions.js';
import { seedBlog } from '../../support/blog-data.js';
import { useMoreRoots } from '../../support/cache.js';
import { countStatements, describeEachEngine, QUIET, useRoot } from '../../support/engines.js';
import { reservePort } from '../../support/ports.js';

describeEachEngine('watching a root', engine => {
  const db = useRoot(engine, BlogDb);
  const openRoot = useMoreRoots(db);
  const byEmail = (root: BlogDb) => root.userRepository.query().where({ email: 'secret@example.com' });
  const clash = (root: BlogDb) =>
    rejection(root.userRepository.update(2, { email: 'ada@example.com' }), UniqueViolationError);
  before(() => seedBlog(db()));

  describe('the query log', () => {
    it('holds the statements while it is on, and their values only when asked', async () => {
      const root = await openRoot();
      const sql = byEmail(root).toSql();
      await byEmail(root).toList();
      root.enableQueryLog();
      await byEmail(root).toList();
      root.enableQueryLog({ includeParameters: true });
      for await (const user of byEmail(root).stream()) expect.fail(user.name);
      root.disableQueryLog();
      await byEmail(root).toList();
      expect(root.queryLog.map(entry => [entry.sql, entry.parameters, entry.duration >= 0])).to.deep.equal([
        [sql, [], true],
        [sql, ['secret@example.com'], true],
      ]);
      root.clearQueryLog();
      expect(root.queryLog).to.deep.equal([]);
    });

    it('keeps the latest, failed ones too', async () => {
      const root = await openRoot();
      root.enableQueryLog({ limit: 3, includeParameters: true });
      for (let id = 1; id <= 7; id++) await root.userRepository.findById(id);
      await clash(root);
      expect(root.queryLog.map(({ parameters, error }) => error?.name ?? Number(parameters[0]))).to.deep.equal([
        6,
        7,
        'UniqueViolationError',
      ]);
    });

    it("hides the constants of users' SQL, and passwords even when values are asked for", async () => {
      const root = await openRoot();
      root.enableQueryLog();
      await root.connection.query("SELECT 'secret' AS a1, 4711 AS b");
      root.enableQueryLog({ includeParameters: true });
      await root.connection.query("SELECT 'shown' AS a");
      await rejection(root.connection.execute("ALTER NOTHING x PASSWORD 'hunter2'"), QueryError);
      expect(root.queryLog.map(({ sql }) => sql)).to.deep.equal([
        "SELECT '…' AS a1, ? AS b",
        "SELECT 'shown' AS a",
        "ALTER NOTHING x PASSWORD '…'",
      ]);
      const email = Database.inspect(root).config!.password ?? 'postgres://app:hunter2@db/shop';
      await root.userRepository.query().where({ email }).toList();
      expect(root.queryLog.at(-1)!.parameters).to.deep.equal(['…']);
    });
  });

  describe('the logger', () => {
    async function logged(logging: DatabaseOptions['logging'], work: (root: BlogDb) => Promise<unknown>) {
      // As with pino, its methods need their `this`.
      const logger = {
        lines: [] as string[],
        info(line: string) {
          this.lines.push(`info ${line}`);
        },
        warn(line: string) {
          this.lines.push(`warn ${line}`);
        },
      };
      await work(await openRoot({ logger, logging }));
      return logger.lines.map(line => line.replace(/\(\d+\.\d ms\)/, '(n ms)'));
    }
    const read = (root: BlogDb) => byEmail(root).toList();

    it('gets every statement, or only the slow ones', async () => {
      const sql = byEmail(db()).toSql();
      expect(await logged(undefined, read)).to.deep.equal([]);
      expect(await logged(true, read)).to.deep.equal([`info Query (n ms) ${sql}`]);
      expect(await logged({ slowQueryThreshold: 3_600_000 }, read)).to.deep.equal([]);
      expect(await logged({ slowQueryThreshold: 3_600_000, all: true }, read)).to.have.length(1);
      expect(await logged({ slowQueryThreshold: 0, includeParameters: true }, read)).to.deep.equal([
        `warn Slow query (n ms) ${sql} -- [ 'secret@example.com' ]`,
      ]);
    });

    it('is warned of a failure, without the value', async () => {
      const [line] = await logged(true, clash);
      expect(line).to.match(/^warn Query failed with UniqueViolationError \(n ms\) UPDATE/);
      expect(line).to.not.include('ada@');
    });

    it('refuses bad options', async () => {
      const open = (options: object) => () => new BlogDb(undefined, options);
      await rejection(open({ logging: { includeParameters: 'false' } }), ConfigError, /true or false, not a string/);
      await rejection(open({ logging: { slowQueryTreshold: 1 } }), ConfigError, /Did you mean "slowQueryThreshold"/);
      await rejection(open({ logger: console.log }), ConfigError, /needs info and warn/);
      await rejection(() => db().enableQueryLog({ limit: 0 }), ConfigError, /"limit"/);
    });
  });

  describe('the hooks', () => {
    it('are called before and after each statement, until their undo, and cannot change it', async () => {
      const calls: unknown[] = [];
      const undos = [
        db().beforeExecuting(({ parameters }) => calls.push(['before', (parameters as unknown[]).splice(0, 1, 'x')])),
        db().afterExecuting(() => calls.push('after')),
      ];
      const find = () => db().userRepository.query().count({ name: 'Ada' });
      expect(await find()).to.equal(1);
      undos.forEach(undo => undo());
      await find();
      expect(calls).to.deep.equal([['before', ['Ada']], 'after']);
    });

    async function mutations(work: (seen: string[]) => Promise<unknown>) {
      const seen: string[] = [];
      const undo = db().onMutation(e => seen.push(`${e.operation} ${e.table} ${e.entity} ${e.affectedRows}`));
      await work(seen).finally(undo);
      return seen;
    }

    it('tell of the rows that were written, and of nothing else', async () => {
      const seen = await mutations(async () => {
        await db().tagRepository.insert({ name: 'new' });
        await db().postRepository.addTag(2, 'new');
        await db().postRepository.query().where({ authorId: 1 }).increment('likes');
        await db().connection.execute("DELETE FROM tags WHERE name = 'new'");
        await db().tagRepository.delete('missing');
        await clash(db());
        await db().userRepository.getAll();
        await db().connection.execute('CREATE TABLE copies AS SELECT * FROM tags');
      });
      expect(seen).to.deep.equal([
        'insert tags Tag 1',
        'insert posts_tags undefined 1',
        'update posts Post 3',
        'delete tags Tag 1',
      ]);
    });

    it('tell of a transaction once it has committed, without what was rolled back', async () => {
      const undone = (work: () => Promise<unknown>) =>
        rejection(
          db().transaction(() => work().then(() => Promise.reject(new RangeError()))),
          RangeError,
        );
      const seen = await mutations(async seen => {
        await undone(() => db().tagRepository.insert({ name: 'a' }));
        await db().transaction(async () => {
          await db().tagRepository.insert({ name: 'b' });
          await undone(() => db().transaction(() => db().userRepository.update(1, { age: 1 })));
          await db().transaction(() => db().postRepository.update(1, { likes: 9 }));
          expect(seen).to.deep.equal([]);
        });
      });
      expect(seen).to.deep.equal(['insert tags Tag 1', 'update posts Post 1']);
    });
  });

  describe('tracing', () => {
    const exporter = new InMemorySpanExporter();
    before(() => {
      trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }));
      context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
    });
    beforeEach(() => exporter.reset());
    after(() => [trace, context].forEach(api => api.disable()));

    it("names the replica in the span of a replica's read", async () => {
      const replica = (await engine.createDatabase()).config();
      const own = new BlogDb(replica, QUIET);
      await own.setup().finally(() => own.close());
      const root = await openRoot({ tracing: true, replicas: [replica] });
      await byEmail(root).toList();
      await byEmail(root).usePrimary().toList();
      expect(exporter.getFinishedSpans().map(({ attributes }) => attributes['db.namespace'])).to.deep.equal([
        replica.database,
        Database.inspect(root).config!.database,
      ]);
    });

    if (engine.type !== 'sqlite') {
      it('names the one of several hosts that served', async () => {
        const { url, config } = await engine.createDatabase();
        const { host, port } = config();
        const hosts = { host: [host!, host!], port: [await reservePort(), port!] };
        const root = new BlogDb(DbConfig.url(url, hosts), { ...QUIET, tracing: true });
        await root.init();
        await root.connection.rawQuery('SELECT 1').finally(() => root.close());
        expect(exporter.getFinishedSpans().at(-1)!.attributes['server.port']).to.equal(port);
      });
    }

    it('makes a client span for each statement, by the conventions for databases', async () => {
      await byEmail(db()).toList();
      const root = await openRoot({ tracing: true });
      await byEmail(root).toList();
      const { database, host, port } = Database.inspect(root).config!;
      expect(exporter.getFinishedSpans().map(({ name, kind, attributes }) => [name, kind, attributes])).to.deep.equal([
        [
          'SELECT users',
          SpanKind.CLIENT,
          {
            'db.system.name':
              engine.type === 'mysql' ? root.connection.executor.dialect.name.toLowerCase() : engine.type,
            'db.namespace': database,
            'db.query.text': byEmail(root).toSql(),
            'db.query.summary': 'SELECT users',
            'db.operation.name': 'SELECT',
            'db.collection.name': 'users',
            ...(host && { 'server.address': host, 'server.port': port }),
          },
        ],
      ]);
    });

    it("puts each span under its own caller's, also after a wait for the connection", async () => {
      const root = await openRoot({ tracing: { includeParameters: true } });
      const request = (name: string) =>
        trace.getTracer('test').startActiveSpan(name, async span => {
          await root.transaction(() => root.userRepository.query().count({ name }));
          return span.spanContext().spanId;
        });
      const parents = await Promise.all(['a', 'b'].map(request));
      const children = parents.map(parent =>
        exporter
          .getFinishedSpans()
          .filter(span => span.parentSpanContext?.spanId === parent)
          .map(span => span.attributes['db.query.parameter.0'] ?? span.name),
      );
      expect(children).to.deep.equal(['a', 'b'].map(name => ['BEGIN', name, 'COMMIT']));
    });

    it("marks a failure with the engine's code, and no value", async () => {
      await clash(await openRoot({ tracing: true }));
      const [{ status, attributes, events }] = exporter.getFinishedSpans() as [
        ReturnType<typeof exporter.getFinishedSpans>[0],
      ];
      const code = { postgresql: '23505', mysql: '1062', sqlite: 'SQLITE_CONSTRAINT_UNIQUE' }[engine.type];
      expect(status.code).to.equal(SpanStatusCode.ERROR);
      expect(attributes).to.include({ 'error.type': 'UniqueViolationError', 'db.response.status_code': code });
      expect(JSON.stringify([status, attributes, events])).to.not.include('ada@');
    });
  });

  describe('preventLazyLoading', () => {
    it('refuses a load for one entity before any statement, and names what to add', async () => {
      const root = await openRoot({ preventLazyLoading: true });
      const user = (await root.userRepository.findById(1))!;
      const statements = await countStatements(root, async () => {
        await rejection(root.load(user, 'posts.tags'), QueryError, "Add .include('posts.tags') to the query of User");
        await rejection(root.loadMissing(user, 'profile'), QueryError, ".include('profile')");
        await rejection(root.userRepository.loadRelationships(user, ['posts']), QueryError, ".include('posts')");
        await rejection(root.unitOfWork().postRepository.getAuthor(1), QueryError, ".include('author')");
        await rejection(root.loadSum(user, 'posts', 'views'), QueryError, ".withSum('posts', 'views')");
      });
      expect(statements).to.deep.equal([]);
    });

    it('allows includes, lists, and what is loaded already', async () => {
      const root = await openRoot({ preventLazyLoading: true });
      const user = await root.userRepository.query().include('posts').first();
      await root.loadMissing(user, 'posts');
      const [loaded] = await root.load([user], 'profile');
      expect([user.posts.length, loaded!.profile!.motto]).to.deep.equal([3, 'Think']);
    });
  });
});
