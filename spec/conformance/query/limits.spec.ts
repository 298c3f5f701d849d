import { expect } from 'chai';
import { CheckViolationError, defineView, QueryError, sql, ValidationError } from 'tenon-orm';
import { BlogDb, User } from '../../fixtures/blog/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, useRoot } from '../../support/engines.js';

/** Wraps `start` this many times. The types of such towers are of no interest. */
function nest<T>(times: number, start: T, wrap: (inner: T, index: number) => unknown): T {
  let value = start;
  for (let index = 0; index < times; index++) value = wrap(value, index) as T;
  return value;
}

let userCount = 0;
const newUser = () => ({ name: 'Ada', email: `${userCount++}@example.com`, age: 36 });

describeEachEngine('limits', engine => {
  const db = useRoot(engine, BlogDb);
  const users = () => db().userRepository.query();
  before(() => db().userRepository.insert(newUser()));

  it('allow includes 32 deep, however they are written', async () => {
    const chained = (depth: number) =>
      nest(depth - 1, users().include('reports'), query => query.thenInclude('reports'));
    type Refine = (query: ReturnType<typeof users>) => unknown;
    const refine: Refine = query => query;
    const refined = (depth: number) =>
      nest(
        depth,
        refine,
        (inner): Refine =>
          query =>
            query.include('reports', inner as never),
      )(users()) as ReturnType<typeof users>;
    for (const build of [chained, refined]) {
      expect(await build(32).toList()).to.have.length(1);
      for (const depth of [33, 1900]) await rejection(() => build(depth).toList(), QueryError, 'at most 32 deep');
    }
    await rejection(() => refined(100_000), QueryError, 'at most 32 deep');
  });

  it('allow views 32 deep, with 1,000 relations', async () => {
    const deep = (depth: number) =>
      nest(depth, defineView(User), view => defineView(User, { include: { reports: view } }));
    expect(await users().as(deep(32)).toList()).to.have.length(1);
    await rejection(() => deep(33), QueryError, 'at most 32 deep');
    const wide = () =>
      nest(9, defineView(User), view => defineView(User, { include: { reports: view, manager: view } }));
    await rejection(wide, QueryError, 'at most 1000 relations');
  });

  it('refuse more parameters than the engine takes, and go on', async () => {
    const count = engine.type === 'sqlite' ? 32_767 : 65_536;
    const texts = ['SELECT 1 WHERE 1 IN (', ...Array<string>(count - 1).fill(', '), ')'];
    const template = sql(Object.assign(texts, { raw: texts }), ...Array<number>(count).fill(1));
    await rejection(() => db().connection.query(template), QueryError, /too many|at most 65535/);
    expect(await users().count()).to.equal(1);
  });

  it('refuse JSON that is nested too deeply', async () => {
    const json = (depth: number) => nest(depth, {}, inner => ({ inner }));
    const insert = (depth: number) => db().userRepository.insert({ ...newUser(), settings: json(depth) });
    await rejection(() => insert(100_000), ValidationError, 'nested too deeply');
    await rejection(() => db().userRepository.fill(new User(), { settings: json(201) }), ValidationError, '200 deep');
    const user = Object.assign(new User(), { settings: json(100_000) });
    await rejection(() => db().userRepository.toJson(user), ValidationError, 'at most 500 levels');
    const deepest = engine.type !== 'mysql' ? 200 : engine.isMysqlItself ? 99 : 30;
    expect((await insert(deepest)).settings).to.deep.equal(json(deepest));
    if (engine.type !== 'mysql') return;
    await rejection(() => insert(deepest + 1), engine.isMysqlItself ? ValidationError : CheckViolationError);
  });
});

// These are settled before any SQL is sent, so one engine is enough.
describeEachEngine(
  'limits of translation',
  engine => {
    const db = useRoot(engine, BlogDb);
    const users = () => db().userRepository.query();
    before(() => db().userRepository.insert(newUser()));

    it('allow 2,000 steps in a query, and count those of an inner query each time it is used', async () => {
      const chain = (steps: number) => nest(steps, users(), query => query.take(5));
      expect(await chain(2000).toList()).to.have.length(1);
      for (const query of [chain(2001), chain(100_000), nest(40, users(), query => query.concat(query))]) {
        await rejection(() => query.toList(), QueryError, 'at most 2000 steps');
      }
      await rejection(() => chain(2001).executeUpdate({ age: 1 }), QueryError, 'at most 2000 steps');
    });

    it('allow queries 64 deep', async () => {
      const tower = (depth: number) => nest(depth, users(), inner => users().concat(inner));
      expect(
        tower(64)
          .toSql()
          .match(/UNION ALL/g),
      ).to.have.length(64);
      for (const depth of [65, 20_000]) await rejection(() => tower(depth).toList(), QueryError, 'at most 64 deep');
    });

    it('refuse SQL that is nested past 500', async () => {
      const conditions = nest(600, users(), (query, index) => query[index % 2 ? 'orWhere' : 'where']({ age: 1 }));
      const tables = nest(600, users(), query => query.take(1).where({ age: 1 }));
      for (const query of [conditions, tables]) await rejection(() => query.toList(), QueryError, 'at most 500 deep');
    });

    it('refuse a selected row that is too deep or too wide', async () => {
      const deep = nest(1900, users(), query => query.select(row => ({ row })));
      const wide = nest(60, users(), query => query.select(row => [row, row]));
      for (const query of [deep, wide]) await rejection(() => query.toList(), QueryError, 'A selected row may nest');
    });

    it('leave templates free to nest', async () => {
      const value = nest(50_000, sql`${'deep'}`, inner => sql`${inner}`);
      expect(await db().connection.rawQuery(sql`SELECT ${value}`)).to.deep.equal([['deep']]);
    });

    it('refuse a cursor of more than 65,536 characters', async () => {
      const page = () =>
        users()
          .orderBy('id')
          .toCursorPage({ take: 1, after: 'A'.repeat(65_537) });
      await rejection(page, ValidationError, 'is not one');
    });
  },
  ['sqlite'],
);

describeEachEngine(
  'nested creates',
  engine => {
    const db = useRoot(engine, BlogDb);

    it('have no limit of depth', async () => {
      const top = await db().userRepository.insert(
        nest(4000, newUser(), inner => ({ ...newUser(), reports: [inner] })),
      );
      expect(top.managerId).to.equal(null);
      expect(
        await db()
          .userRepository.query()
          .where(u => u.managerId === u.id - 1)
          .count(),
      ).to.equal(4000);
    });
  },
  ['sqlite'],
);
