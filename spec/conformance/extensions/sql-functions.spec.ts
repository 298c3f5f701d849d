import { expect } from 'chai';
import { transformSync as esbuild } from 'esbuild';
import { type Codec, defineSqlFunction, ModelError, QueryError, UnsupportedError, ValidationError } from 'tenon-orm';
import { parseLambda } from '../../../lib/linq/clause.js';
import { BlogDb } from '../../fixtures/blog/model.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine, useRoot } from '../../support/engines.js';

const everywhere = (form: string) => ({ postgresql: form, mysql: form, sqlite: form });
const csv: Codec<string[], string> = {
  sqlType: 'text',
  encode: items => items.join(),
  decode: text => text.split(','),
};

const hex = defineSqlFunction<[number], string>('hex', {
  args: ['integer'],
  returns: 'text',
  postgresql: 'to_hex({0})',
  mysql: 'LOWER(HEX({0}))',
  sqlite: "printf('%x', {0})",
});
const initial = defineSqlFunction<[string | null], string | null>('initial', {
  args: ['text'],
  returns: 'text',
  ...everywhere('SUBSTR({0}, 1, 1) -- the first'),
});
const times = defineSqlFunction<[number, number], number>('times', {
  args: ['integer', 'integer'],
  returns: 'double',
  ...everywhere('{1} * {0}'),
});
const isLong = defineSqlFunction<[string | null], boolean>('isLong', {
  returns: 'boolean',
  ...everywhere('LENGTH({0}) > 3'),
});
const shout = defineSqlFunction<[string[]], string[]>('shout', {
  args: [csv],
  returns: csv,
  ...everywhere('UPPER({0})'),
});
const size = defineSqlFunction<[string], number>('size', everywhere('LENGTH({0})'));
const FUNCTIONS = { hex, initial, times, isLong, shout, size };

describeEachEngine('SQL functions', engine => {
  const db = useRoot(engine, BlogDb);
  const all = () => db().userRepository.query();
  const users = () => all().orderBy('id');

  before(() =>
    db().userRepository.insertMany([
      { name: 'Ada', email: 'a', age: 255, bio: 'long text', settings: { size: 3, theme: 'dark' } },
      { name: 'Alan', email: 'b', age: 10, bio: 'no' },
      { name: 'Bob', email: 'c', age: 26 },
    ]),
  );

  it('are selected, nested, and read as their declared type', async () => {
    const read = users().select(
      (u, f) => [f.hex(u.age).toUpperCase(), f.initial(f.hex(u.age + 1)), f.isLong(u.bio)],
      FUNCTIONS,
    );
    expect(await read.toList()).to.deep.equal([
      ['FF', '1', true],
      ['A', 'b', false],
      ['1A', '1', null],
    ]);
    expect(
      await users()
        .select((u, { times }) => times(u.age - 250, u.id + 2) / 2, { times })
        .first(),
    ).to.equal(7.5);
    expect(
      await users()
        .select((u, { initial }) => initial(u.settings!.theme!), { initial })
        .first(),
    ).to.equal('d');
  });

  it('filter, with null rows on the side of the negation, and compare text exactly', async () => {
    expect(
      await users()
        .where((u, { isLong }) => isLong(u.bio), { isLong })
        .select('id')
        .toList(),
    ).to.deep.equal([1]);
    expect(
      await users()
        .where((u, { isLong }) => !isLong(u.bio), { isLong })
        .select('id')
        .toList(),
    ).to.deep.equal([2, 3]);
    expect(await all().count((u, { hex }) => hex(u.age) === 'FF', { hex })).to.equal(0);
  });

  it('sort, group and filter groups', async () => {
    expect(
      await all()
        .orderBy((u, { hex }) => hex(u.age), { hex })
        .select('id')
        .toList(),
    ).to.deep.equal([3, 2, 1]);
    const groups = all()
      .groupBy((u, { initial }) => initial(u.name), { initial })
      .having((g, { times }) => times(g.count(), 2) > 3, { times })
      .select((g, { hex }) => [g.key, g.max(u => hex(u.age))], { hex });
    expect(await groups.toList()).to.deep.equal([['A', 'ff']]);
  });

  it('work out both keys of a join', async () => {
    const pairs = users().join(
      users(),
      (u, { initial }) => initial(u.name),
      (other, { initial }) => initial(other.email.toUpperCase()),
      (u, other) => [u.id, other.id],
      { initial },
    );
    expect(await pairs.toList()).to.deep.equal([
      [1, 1],
      [2, 1],
      [3, 2],
    ]);
  });

  it('bind their arguments, through a codec too', async () => {
    const query = users().select((_, { shout, words }) => shout(words), { shout, words: ["a'", 'b'] });
    expect(query.toStatement().parameters).to.deep.equal(["a',b"]);
    expect(await query.first()).to.deep.equal(["A'", 'B']);
  });

  it('give what raw SQL gives where nothing is declared, and refuse to guess', async () => {
    const sizes = users()
      .where((u, { size }) => size(u.name) < 4, { size })
      .select((u, { size }) => size(u.bio!) ?? 0, { size });
    expect(await sizes.toList()).to.deep.equal([9, 0]);
    await rejection(
      users()
        .select((u, { size }) => size(u.name) + 1, { size })
        .toList(),
      QueryError,
      '(which has no "returns"). Declare its type',
    );
  });

  it('give a number where one is needed, though nothing is declared', async () => {
    const abs = defineSqlFunction<[number], number>('abs', everywhere('ABS({0})'));
    const ages = await users().select('age').toList();
    const total = ages.reduce((sum, age) => sum + age);
    expect(await users().sum((u, { abs }) => abs(-u.age), { abs })).to.equal(total);
    expect(
      await users()
        .select((u, { abs }) => abs(-u.age) / 2, { abs })
        .toList(),
    ).to.deep.equal(ages.map(age => age / 2));
    await rejection(
      users().executeUpdate((u, { abs }) => ({ age: abs(-u.age) }), { abs }),
      QueryError,
      'Math.round',
    );
    await users().executeUpdate((u, { abs }) => ({ age: Math.round(abs(-u.age)) }), { abs });
    expect(await users().select('age').toList()).to.deep.equal(ages);
  });

  it('are told apart by what is passed, not by a name', async () => {
    const other = defineSqlFunction<[number], string>('hex', {
      returns: 'text',
      ...everywhere("COALESCE('{0}', CAST({0} AS CHAR))"),
    });
    const read = (f: typeof hex) =>
      users()
        .select((u, { f }) => f(u.age), { f })
        .first();
    expect([await read(hex), await read(other), await read(hex)]).to.deep.equal(['ff', '{0}', 'ff']);
  });

  it('work from a minified build', async () => {
    const source = 'export default [(user, { hex: named }) => named(user.age), (user, all) => (0, all.hex)(user.age)];';
    const { code } = esbuild(source, { minify: true });
    const built = await import(`data:text/javascript,${encodeURIComponent(code)}`);
    for (const lambda of built.default) expect(await users().select(lambda, { hex }).first()).to.equal('ff');
  });

  it('are refused before any SQL when they are not passed, or get wrong arguments', async () => {
    const refuses = (source: string, type: typeof QueryError | typeof ValidationError, message: string) =>
      rejection(
        () =>
          users()
            .select((0, eval)(source), { ...FUNCTIONS, text: '1', plain: String })
            .toList(),
        type,
        message,
      );
    const statements = await countStatements(db(), async () => {
      await refuses('u => hex(u.age)', QueryError, 'A function from defineSqlFunction goes in as a parameter');
      await refuses('u => (0, m.hex)(u.age)', QueryError, 'A function from defineSqlFunction goes in as a parameter');
      await refuses('(u, p) => p.plain(u.age)', QueryError, 'parameter "plain" is no function from defineSqlFunction');
      await refuses('(u, p) => p.hex(u.age, 1)', QueryError, 'hex() takes 1 argument, not 2');
      await refuses('(u, p) => p.hex(u.name)', QueryError, 'Argument 1 of hex() must be integer, not User.name');
      await refuses('(u, p) => p.hex(u.score)', QueryError, 'must be integer, not User.score');
      await refuses('(u, p) => p.initial(u.site)', QueryError, 'must be text, not User.site');
      await refuses('(u, p) => p.hex(p.text)', ValidationError, 'Argument 1 of hex() must be a finite number');
      await refuses('(u, p) => p.hex(p.missing)', QueryError, 'Parameter "missing" is undefined');
    });
    expect(statements).to.deep.equal([]);
  });

  it('name themselves and the engine where they have no form for it', async () => {
    const elsewhere = defineSqlFunction<[], number>('elsewhere', { ...everywhere('1'), [engine.type]: undefined });
    const error = await rejection(
      all().count((_, { elsewhere }) => elsewhere() > 0, { elsewhere }),
      UnsupportedError,
    );
    expect(error.message)
      .to.match(/(PostgreSQL|MariaDB|MySQL|SQLite).*elsewhere\(\)/)
      .and.include(`add "${engine.type}"`);
  });
});

describe('defineSqlFunction', () => {
  it('gives a function that cannot be called outside a query', () => {
    expect(() => hex(1)).to.throw(QueryError, 'hex() is a SQL function, which only the database can run');
  });

  it('refuses a definition that cannot work', () => {
    const define = (options: object) => () => defineSqlFunction('f', options);
    expect(define({})).to.throw(ModelError, 'needs a form');
    expect(define({ postgres: 'f()' })).to.throw(ModelError, 'Did you mean "postgresql"');
    expect(define({ sqlite: () => 'f()' })).to.throw(ModelError, 'needs SQL text for sqlite');
    expect(define({ sqlite: 'f({0})', args: ['txt'] })).to.throw(
      ModelError,
      /Argument 1 of f\(\) needs a type.*"text"/,
    );
  });
});

describe('a call that looks like a spread', () => {
  it("is one under the names that builds give a compiler's helper", () => {
    const helpers = [
      'Object.assign',
      '__spreadValues2',
      '_object_spread._',
      '_objectSpread2',
      'e',
      '(0, r.A)',
      '(0, tslib_1.__assign)',
    ];
    for (const helper of [...helpers, '(0, _extends3.default)', '(0, __vite_ssr_import_0__.default)'])
      expect(parseLambda(`u => ${helper}({}, u)`, 1).body.kind, helper).to.equal('object');
  });

  it('is refused under any other', () => {
    for (const own of ['merge', 'assign', '_.merge', 'lodash.set', '(0, helpers_1.merge)', '(0, merge_1.default)'])
      expect(() => parseLambda(`u => ${own}({}, u)`, 1), own).to.throw(
        QueryError,
        'the database cannot make this call',
      );
  });
});
