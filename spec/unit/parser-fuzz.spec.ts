import { createContext, Script } from 'node:vm';
import { expect } from 'chai';
import fc from 'fast-check';
import { DbConfig, TenonError } from 'tenon-orm';
import { DIALECTS } from '../../lib/databases/engines.js';
import { parseLambda } from '../../lib/linq/clause.js';
import { tokenize } from '../../lib/sql/lexer.js';
import { rawSqlNode } from '../../lib/sql/raw.js';
import { SamplesDb } from '../fixtures/samples/model.js';
import { filled } from '../support/differential/arbitraries.js';
import { fromSource } from '../support/differential/callable.js';
import { FUZZ } from '../support/differential/fuzz-settings.js';

const SETTINGS = { seed: FUZZ.seed, numRuns: Math.max(FUZZ.count, 1000), includeErrorInReport: true };
const sandbox = createContext();
const callWork = new Script('work()');

/** Whether the work was done rather than refused. Work that hangs is stopped, which is a failure like any other. */
function isAccepted(work: () => unknown): boolean {
  try {
    sandbox.work = work;
    callWork.runInContext(sandbox, { timeout: 20_000 });
    return true;
  } catch (error) {
    if (error instanceof TenonError) return false;
    throw error;
  }
}

const soup = (words: string[], separator: string) =>
  fc.array(fc.constantFrom(...words), { maxLength: 14, size: 'max' }).map(parts => parts.join(separator));

describe(`parsers give a result or a TenonError, from seed ${FUZZ.seed}`, () => {
  describe('lambdas', () => {
    const db = new SamplesDb(DbConfig.sqlite({ database: ':memory:' }));
    before(() => db.init());
    after(() => db.close());

    const TOKENS =
      String.raw`i p x . ?. ( ) [ ] { } , ; : ? => = === < + - ! && ?? ... ${'`'} ${'${'} ' " / /* // \ 1 1n 1e999 null
      undefined this new typeof void return if else const function async await class #a __proto__ name tags some Math é`.split(
        /\s+/,
      );
    const MEMBERS =
      'a name doc tags owner items at price labels place big flag length key 0 constructor __proto__'.split(' ');
    const METHODS =
      `includes has slice some every filter map trim replaceAll indexOf concat toString getTime count sum`.split(' ');
    const LEAVES = [
      'i',
      'i',
      'i.name',
      'i.a',
      'i.doc',
      'i.tags',
      'i.owner',
      'i.labels',
      'i.at',
      'i.price',
      'i.big',
      'i.place',
      'p',
      'p.list',
      'p.query',
      'p.text',
      'p.no',
    ];
    const CONSTANTS = ['1', '0.5', '1n', "'a'", "'\\0'", 'null', 'undefined', 'true', 'NaN', '1/0', '[]', '({})'];
    // Any operator on any operand, so that most are JavaScript and few make sense.
    const { untyped } = fc.letrec<{ untyped: string }>(tie => {
      const form = (text: string) =>
        fc
          .tuple(
            ...text
              .split('_')
              .map((part, index) =>
                index === 0
                  ? filled(part)
                  : tie('untyped').chain(operand => filled(part).map(rest => `(${operand})${rest}`)),
              ),
          )
          .map(parts => parts.join(''));
      const forms = [
        '_ <+|-|*|/|%|===|!=|lt|ge|and|or|??|,> _',
        '<!|-|+|typeof >_',
        '_ ? _ : _',
        `_?.<${METHODS.join('|')}>(_)`,
        `_.<${METHODS.join('|')}>(<|1, 2|i =} i|x =} x.name|x =} [x, i]>)`,
        '<Number|String|Boolean|Math.round|Math.max>(_<|, 1>)',
        '`${_}`',
        '[_, _]',
        '({ <k: |...>_ })',
        'i.tags.<some|map|filter>(x =} _)',
      ];
      const access = fc
        .tuple(tie('untyped'), fc.constantFrom(...MEMBERS))
        .map(([object, name]) => `(${object})[${name === '0' ? 0 : `'${name}'`}]`);
      return {
        untyped: fc.oneof(
          { maxDepth: 3 },
          { arbitrary: fc.constantFrom(...LEAVES, ...CONSTANTS), weight: 6 },
          access,
          ...forms.map(form),
        ),
      };
    });

    it('for any text', () => {
      const text = fc.oneof(
        fc.string({ unit: 'binary' }),
        soup(TOKENS, ' '),
        soup(TOKENS, '').map(body => `(i, p) => ${body}`),
      );
      fc.assert(
        fc.property(text, source => void isAccepted(() => parseLambda(source, 1))),
        SETTINGS,
      );
    });

    it('for operands of any type, in any step', () => {
      const items = db.itemRepository.query();
      const parameters = { list: [1, 'a', null], query: items, text: 'a' };
      const steps: ((lambda: never) => { toSql(): string })[] = [
        lambda => items.where(lambda, parameters),
        lambda => items.select(lambda, parameters),
        lambda =>
          items
            .select(lambda, parameters)
            .distinct()
            .take(1)
            .orderBy(row => row),
        lambda => items.select(lambda, parameters).union(items.select(lambda, parameters)),
        lambda => items.orderBy(lambda, parameters),
        lambda => items.groupBy(lambda, parameters).select(group => group.key),
        lambda => items.selectMany(lambda, parameters),
        lambda => items.join(items, lambda, lambda, row => row, parameters),
      ];
      let accepted = 0;
      const property = fc.property(untyped, fc.constantFrom(...steps), (body, step) => {
        const lambda = fromSource(`(i, p) => (${body.replaceAll('=}', '=>')})`);
        if (isAccepted(() => step(lambda as never).toSql())) accepted++;
      });
      fc.assert(property, SETTINGS);
      expect(accepted).to.be.within(SETTINGS.numRuns / 10, SETTINGS.numRuns * 0.9);
    });

    const doubling = Array.from({ length: 60 }, (_, index) => `const v${index + 1} = v${index} + v${index};`);
    const VAST = {
      'deep brackets': `i => ${'['.repeat(50_000)}${']'.repeat(50_000)}`,
      'a long sum': `i => ${'i.a + '.repeat(5000)}1`,
      'temporaries that double': `i => { const v0 = i.a; ${doubling.join('')} return v60; }`,
      'branches that double': `i => { ${'if (i.a) {}'.repeat(60)} return 1; }`,
      'calls whose SQL repeats their operand': `i => i.name${'.slice(-2, -1)'.repeat(40)}`,
      'rounding within rounding': `i => ${'Math.round(0.5 * '.repeat(40)}i.ratio${')'.repeat(40)}`,
      'a long JSON path': `i => i.doc${'[0]'.repeat(60)}`,
      'lists within lists': `i => ${'[1, 2, 3, 4].some(x => '.repeat(30)}i.a === x${')'.repeat(30)}`,
    };
    for (const [title, source] of Object.entries(VAST)) {
      it(`refuses ${title}`, () => {
        const translate = () => (parseLambda(source, 1), db.itemRepository.query().select(fromSource(source)).toSql());
        expect(isAccepted(translate)).to.equal(false);
      });
    }
  });

  describe('@name parameters', () => {
    const PIECES =
      String.raw`@a @list @missing @@a @ @é ' " '' ${'`'} [ ] \ $$ $t$ E' -- # /* */ IN NOT ( ) ? :: = a`.split(' ');
    const text = fc.oneof(
      soup([...PIECES, ' ', ' ', '\n', '\0'], ''),
      soup(PIECES, ' '),
      fc.string({ unit: 'binary' }),
    );
    const slots = [
      { read: () => 1, isList: false },
      { read: () => [1, 2], isList: true },
    ];

    for (const dialect of Object.values(DIALECTS)) {
      const compile = (sql: string) =>
        dialect.renderer().compile(rawSqlNode({ sql, names: ['a', 'list'] }, slots, dialect))([]);

      it(`for any text on ${dialect.name}, of which none is lost`, () => {
        const property = fc.property(text, sql => {
          const tokens = tokenize(sql, dialect.syntax);
          expect(tokens.map(token => token.text).join('')).to.equal(sql);
          let compiled = '';
          if (!isAccepted(() => (compiled = compile(sql).sql))) return;
          for (const token of tokens.filter(({ kind }) => kind !== 'code')) expect(compiled).to.include(token.text);
        });
        fc.assert(property, SETTINGS);
      });

      it(`for long runs of one piece on ${dialect.name}`, () => {
        const accepted = [...PIECES, ' ', '$a'].filter(piece =>
          isAccepted(() => compile(`${piece.repeat(20_000)} @a`)),
        );
        expect(accepted).to.include("'").and.not.include('@missing');
      });
    }
  });
});
