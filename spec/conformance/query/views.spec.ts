import { expect } from 'chai';
import { defineView, QueryError, trusted } from 'tenon-orm';
import { Article, AuthorTotal, Member, ShapesDb } from '../../fixtures/shapes/model.js';
import { Address } from '../../fixtures/shapes/values.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine, statementsFor, useRoot } from '../../support/engines.js';

const headline = defineView(Article, { hide: ['body', 'likes', 'authorId', 'deletedAt'], include: { topics: true } });
const profile = defineView(Member, { hide: ['isAdmin', 'address.street'], include: { articles: headline } });
const nameOnly = defineView(Member, { hide: ['isAdmin', 'address', 'card'] });

describeEachEngine('views', engine => {
  const db = useRoot(engine, ShapesDb);
  const [members, articles] = [() => db().memberRepository.query(), () => db().articleRepository.query()];
  before(async () => {
    await db().memberRepository.insert({
      name: 'Ada',
      card: { holder: 'A', pin: 'secret-pin', verified: trusted(false) },
      address: { street: 'High Street', city: 'London' },
      articles: [
        { title: 'One', likes: 3, topics: [{ slug: 'sql' }] },
        { title: 'Two', likes: 7 },
      ],
    });
    await db().memberRepository.insertMany([{ name: 'Cy' }, { name: 'Bo' }]);
    await db().articleRepository.insertMany([{ title: 'Gone', authorId: 2, deletedAt: new Date() }, { title: 'Anon' }]);
  });

  describe('as shapes', () => {
    it('select only their columns, with one SELECT for each list', async () => {
      let rows: unknown;
      const statements = await countStatements(db(), async () => (rows = await members().as(profile).take(2).toList()));
      expect(rows).to.deep.equal([
        {
          ...{ id: 1, name: 'Ada', card: { holder: 'A', verified: false }, address: { city: 'London' } },
          articles: [
            { id: 1, title: 'One', topics: [{ slug: 'sql', label: '' }] },
            { id: 2, title: 'Two', topics: [] },
          ],
        },
        { id: 2, name: 'Cy', card: null, address: null, articles: [] },
      ]);
      expect(statements).to.have.length(statementsFor(engine, 3));
      expect(statements.join()).not.to.match(/password_hash|is_admin|body|likes/);
    });

    it('join a single related row, which may be missing', async () => {
      const signed = defineView(Article, { include: { author: profile } });
      const rows = await articles().orderBy('id').as(signed).toList();
      expect(rows.map(row => row.author && row.author.articles.length)).to.deep.equal([2, 2, null]);
      expect((await members().as(defineView(Member)).first()).address).to.be.instanceOf(Address);
    });

    it('keep the steps before them, take steps after them, and page by cursor', async () => {
      const query = members().orderBy('isAdmin').thenBy('name').withCount('articles').as(nameOnly);
      const first = await query.toCursorPage({ take: 2 });
      const second = await query.toCursorPage({ take: 2, after: first.nextCursor });
      expect(first.data.map(row => row.name)).to.deep.equal(['Ada', 'Bo']);
      expect(second.data).to.deep.equal([{ id: 2, name: 'Cy', articlesCount: 0 }]);
      expect(await query.count(row => row.articlesCount > 0)).to.equal(1);
      const authors = members().innerJoin('articles', 'articles.author_id = members.id').where({ name: 'Ada' });
      expect(await authors.as(nameOnly).toList()).to.deep.equal([{ id: 1, name: 'Ada' }]);
    });

    it('refuse what is not of their entity', async () => {
      const run = (options: object) => () => members().as(defineView(Member, options)).toList();
      await rejection(
        members()
          .as(headline as never)
          .toList(),
        QueryError,
        /view of Article cannot be used on a whole Member/,
      );
      await rejection(run({ hide: ['nmae'] }), QueryError, /Did you mean "name"/);
      await rejection(run({ hidden: ['name'] }), QueryError, /has no option "hidden"/);
      await rejection(run({ include: { articles: nameOnly } }), QueryError, /view of Member cannot be used/);
      await rejection(run({ include: { articles: undefined } }), QueryError, /Define that view first/);
      await rejection(run({ include: { tokens: true } }), QueryError, /Member.tokens is @Hidden/);
    });
  });

  describe('and hidden fields', () => {
    it('leave in no JSON of an entity, an include or a selection', async () => {
      const results = [
        await members().first(),
        await articles().include('author').first(),
        await db().unitOfWork().memberRepository.findById(1),
        await members()
          .select(m => ({ ...m }))
          .first(),
        await members()
          .select(m => ({ card: m.card, copy: { ...m.card } }))
          .first(),
        await members().select(['name', 'password_hash', 'card.pin']).distinct().first(),
        await members()
          .select(m => ({ ...m }))
          .union(members().select(m => ({ ...m })))
          .first(),
        await members()
          .select(m => ({ name: m.name, passwordHash: m.name }))
          .concat(members().select(['name', 'passwordHash']))
          .toList(),
      ];
      for (const result of results) expect(JSON.stringify(result)).to.include('"A').and.not.include('secret');
      expect(results[3]).to.include({ passwordHash: 'secret-hash' });
      const renamed = await members()
        .select(m => ({ hash: m.passwordHash }))
        .first();
      expect(JSON.stringify(renamed)).to.equal('{"hash":"secret-hash"}');
    });

    it('are in no cursor', async () => {
      await rejection(
        members()
          .orderBy(m => m.passwordHash)
          .as(nameOnly)
          .toCursorPage({ take: 1 }),
        QueryError,
        /@Hidden/,
      );
      await rejection(
        articles()
          .orderBy(a => a.author?.card?.pin)
          .toCursorPage({ take: 1 }),
        QueryError,
        /@Hidden/,
      );
    });
  });

  describe('in the database', () => {
    const totals = () => db().authorTotalRepository;

    it('are created in order, validate without a warning, and are read like tables', async () => {
      expect(await db().validateSchema()).to.deep.equal([]);
      expect({ ...(await totals().findById(1)) }).to.deep.equal({
        ...{ authorId: 1, articleCount: 2, totalLikes: 10, lastTitle: 'Two', isLiked: true },
      });
      const page = await totals().query().include('author').orderBy('totalLikes').toCursorPage({ take: 1 });
      expect(page.data[0]!.author.name).to.equal('Cy');
      const rest = await totals().query().orderBy('totalLikes').toCursorPage({ take: 5, after: page.nextCursor });
      expect(rest.data.map(row => row.authorId)).to.deep.equal([1]);
      expect(
        await members()
          .where(m => m.total?.isLiked === true)
          .select('name')
          .toList(),
      ).to.deep.equal(['Ada']);
      expect(await db().busyAuthorRepository.query().select('totalLikes').toList()).to.deep.equal([10]);
    });

    it('refuse every write', async () => {
      const untyped = totals() as unknown as Record<string, (...args: unknown[]) => Promise<unknown>>;
      const flush = (change: (uow: ReturnType<typeof open>, row: AuthorTotal) => unknown) => async () => {
        const uow = open();
        change(uow, (await uow.authorTotalRepository.findById(1))!);
        await uow.saveChanges();
      };
      const open = () => db().unitOfWork();
      for (const write of [
        () => untyped.save!({ authorId: 1 }),
        () => untyped.insertMany!([]),
        () => untyped.delete!(1),
        () =>
          totals()
            .query()
            .executeUpdate({ articleCount: 0 } as never),
        flush((_, row) => row.articleCount++),
        flush((uow, row) => uow.remove(row)),
      ])
        await rejection(write, QueryError, /AuthorTotal is a database view, which is read-only/);
    });

    it('do not stop the removal of a row that they show', async () => {
      const { id } = await db().memberRepository.insert({ name: 'Di', articles: [{ title: 'Last' }] });
      await db().unitOfWork(async uow => {
        const member = await uow.memberRepository.query().include('total').include('articles').single({ id });
        uow.remove(member.articles[0]!, { force: true });
        uow.remove(member);
      });
      expect(await totals().findById(id)).to.equal(null);
    });

    it('read the tables of their own tablePrefix', async () => {
      const config = (await engine.createDatabase()).config();
      await using prefixed = new ShapesDb(config, { tablePrefix: 'shop_', logger: { info() {}, warn() {} } });
      await prefixed.setup();
      await prefixed.memberRepository.insert({ name: 'Ed', articles: [{ title: 'a', likes: 4 }, { title: 'b' }] });
      expect((await prefixed.busyAuthorRepository.getAll()).map(row => row.totalLikes)).to.deep.equal([4]);
    });

    it('are not cached past a write to their tables', async () => {
      const likes = () => db().busyAuthorRepository.query().rememberForever().sum('totalLikes');
      const before = (await likes())!;
      await articles().where({ id: 1 }).increment('likes');
      expect(await likes()).to.equal(before + 1);
    });
  });
});
