import { expect } from 'chai';
import { contains, or, QueryError, ValidationError } from 'tenon-orm';
import { SamplesDb } from '../../fixtures/samples/model.js';
import { rejection } from '../../support/assertions.js';
import { useSamples } from '../../support/differential/agreement.js';
import { fromSource } from '../../support/differential/callable.js';
import { describeEachEngine, useRoot } from '../../support/engines.js';

const REFUSED: [string, RegExp][] = [
  ['i => i.at < new Date()', /`new Date\(\)`.*pass it as a parameter/],
  ['i => i.at.getHours()', /Did you mean "getUTCHours"/],
  ['i => i.ratio.toFixed(2)', /cannot make this call/],
  ['i => `${i.at}`', /format it afterwards/],
  ['i => i.name.replaceAll(/a/g, "")', /regular expressions/],
  ['(i, { words }) => i[words[0]]', /use a filter object/],
  ['(i, { words }) => words.some(word => i.name.includes(word))', /build a filter with or/],
  ['i => i.labels.some(label => label === "a")', /Use includes/],
  ['i => i.tags[0]', /A list of rows has no field/],
  ['i => i.tags.reduce((sum, tag) => sum + tag.weight, 0)', /cannot make this call/],
  ['i => i.price * 2', /Wrap it in Number/],
  ['i => { var n = 1; if (i.flag) { var n = 2; } return n; }', /Give this variable another name/],
  ['i => i.count ** 2', /does not translate/],
  ['i => BigInt(i.ratio)', /takes a whole number/],
  ['i => (i.flag ? { a: i.a } : { b: i.b })', /same fields on both sides/],
  ['i => i.doc.size ?? i.at', /JSON holds nothing like Item.at/],
  ['i => i.doc.list.includes(1n)', /JSON holds no Dates, bytes or bigints/],
  ['i => (i.flag ? { staff: i.owner?.staff ?? [] } : null)?.staff.length', /an object that may be null/],
];

describeEachEngine('lambdas at the edge of what translates', engine => {
  const { agrees, tables } = useSamples(engine);

  for (const [source, message] of REFUSED) {
    it(`refuses ${source}`, () =>
      rejection(
        () =>
          tables()
            .items.select(fromSource(source), { words: ['a'] })
            .toList(),
        QueryError,
        message,
      ));
  }

  agrees(
    'finds any of several words with a filter',
    ({ items }) => items.where({ name: or(...['b', 'X'].map(word => contains(word))) }),
    {
      like: ({ items }) => items.where(i => i.name.includes('b') || i.name.includes('X')),
    },
  );

  agrees('looks into an array literal that may be null', ({ items }) =>
    items.select(i => [(i.flag ? ['a', 'b'] : null)?.includes(i.name), (i.flag ? [i.a] : null)?.includes(null)]),
  );

  agrees('finds a Date parameter among others by its value', ({ items }) =>
    items.where((_, { days, day }) => days.includes(day), { days: [new Date(5)], day: new Date(5) }),
  );

  agrees('finds NaN among parameters, as an array does', ({ items }) =>
    items.where((_, { list, x }) => list.includes(x), { list: [NaN], x: NaN }),
  );

  it('does not take an infinity or NaN for the null in a JSON list', async () => {
    for (const n of [Infinity, NaN]) {
      const query = tables().items.where((i, p) => i.doc!.list!.includes(p.n), { n });
      await rejection(query.toList(), ValidationError, 'not finite');
    }
  });

  it('does not round a whole number past 2^53', () =>
    rejection(
      tables()
        .items.select(i => i.at!.getTime() * 1000 + 1)
        .toList(),
      ValidationError,
      /2\^53/,
    ));

  describe('in an update', () => {
    const db = useRoot(engine, SamplesDb);
    const items = () => db().itemRepository.query().where({ id: 1 });
    before(() => db().itemRepository.insert({ name: 'kept', count: 0, ratio: -2.5, doc: { size: 4 } }));

    it('stores rounded numbers and JSON with a fallback', async () => {
      await items().executeUpdate(i => ({
        a: Math.max(-9, Math.round(i.ratio!)) + 1,
        count: Math.floor((i.doc!.size! + 1) / 2),
        text: i.doc?.word ?? 'none',
      }));
      expect(
        await items()
          .select(i => [i.a, i.count, i.text])
          .first(),
      ).to.deep.equal([-1, 2, 'none']);
    });

    it('refuses a fraction for an integer, and a fallback of another type', async () => {
      await rejection(
        items().executeUpdate(i => ({ count: Math.floor(i.ratio!) + 0.5 })),
        QueryError,
        /whole numbers/,
      );
      await rejection(
        items().executeUpdate(fromSource('(i, p) => ({ text: i.note ?? p.value })'), { value: 5 }),
        QueryError,
        /may be number/,
      );
    });
  });
});
