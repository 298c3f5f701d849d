// Tenon's functions through the driver under test, against what they give in JavaScript. On sqlite3 they are plain SQL.
import { deepStrictEqual } from 'node:assert';
import { expect } from 'chai';
import fc from 'fast-check';
import { type DatabaseConnection, UnsupportedError, ValidationError } from 'tenon-orm';
import { plainSqlDialect } from '../../../lib/databases/sqlite/drivers/sqlite3/plain-sql/dialect.js';
import { floatDecimal } from '../../../lib/databases/sqlite/drivers/sqlite3/plain-sql/number-macros.js';
import { likeToGlob } from '../../../lib/databases/sqlite/drivers/sqlite3/plain-sql/text-macros.js';
import type { SqliteValue } from '../../../lib/databases/sqlite/drivers/values.js';
import { FUNCTIONS } from '../../../lib/databases/sqlite/sql/function-templates.js';
import { AGGREGATE_FUNCTIONS, SCALAR_FUNCTIONS } from '../../../lib/databases/sqlite/sql/registered-functions.js';
import { call, column, comparable, literal } from '../../../lib/sql/build.js';
import type { PortableFunction } from '../../../lib/sql/functions.js';
import type { SqlExpression } from '../../../lib/sql/tree.js';
import { rejection } from '../../support/assertions.js';
import { FUZZ } from '../../support/differential/fuzz-settings.js';
import { describeEachEngine, openConnection } from '../../support/engines.js';

const RUNS = { seed: FUZZ.seed, numRuns: Math.min(FUZZ.count, 5000), includeErrorInReport: true };

const textOf = (units: string[], maxLength = 8) => fc.string({ unit: fc.constantFrom(...units), maxLength });
const orNull = <T>(values: fc.Arbitrary<T>) => fc.option(values, { freq: 15 });
const digits = (most: number) =>
  fc.oneof(
    textOf([...'0123456789'], 3),
    fc.string({ unit: fc.constantFrom(...'0001599999'), maxLength: most, size: 'max' }),
  );
const decimalText = fc
  .tuple(fc.constantFrom('', '', '-', '+'), digits(34), digits(35))
  .map(([sign, whole, fraction]) => `${sign}${whole || '0'}${fraction && `.${fraction}`}`);
const shortFloat = fc
  .tuple(fc.integer({ min: -1e9, max: 1e9 }), fc.integer({ min: 0, max: 4 }))
  .map(([units, scale]) => units / 10 ** scale);
const noisyFloat = fc.tuple(shortFloat, shortFloat).map(([a, b]) => a + b);
const integer = fc.oneof(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.bigInt(-40_000n, 40_000n));
const decimal = orNull(fc.oneof(decimalText, decimalText, shortFloat, integer, fc.constantFrom('.5', '5.', '-0.0')));
const stored = fc.oneof(decimal, decimal, noisyFloat, fc.constantFrom('', '-', '1.2.3', '1-', 'many'));
const text = orNull(textOf([...'aZ éÉßİǰﬃЯ𐐀𐐨😀\u{10ffff}\t\u00a0\u2003\ufeff\u200b']));
const position = fc.bigInt(0n, 9n);
const instant = fc
  .tuple(
    fc.constantFrom('2024-02-29', '2023-02-29', '1969-12-31', '0300-03-01', '9998-12-31', '2024-13-01', '2460000'),
    fc.constantFrom('', 'T23:59', ' 00:00:01', 'T23:59:59.9', 'T23:59:59.999', ' 12:00:00.9999999', 'T25:00', 'T'),
    fc.constantFrom('', '', 'Z', '+02:00', ' -05:30'),
  )
  .map(([day, time, zone]) => day + time + (time.length > 1 ? zone : ''));

/** A function, its bound arguments, and those that are written out. */
const CASES: [name: string, bound: fc.Arbitrary<SqliteValue>[], ...written: (bigint | null)[]][] = [
  ['decimal', [decimal], null],
  ['decimal', [stored], 2n],
  ['decimal_text', [stored], 3n],
  ['decimal_text', [stored], 0n],
  ['decimal_add', [decimal, decimal]],
  ['decimal_subtract', [decimal, decimal]],
  ['decimal_multiply', [decimal, decimal]],
  ['fit_decimal', [decimal], 22n, 2n],
  ['fit_decimal', [decimal], 3n, 0n],
  ['fit_decimal', [decimal], null, null],
  ['float_decimal', [stored]],
  ['fit_text', [text], 3n],
  ['fit_integer', [orNull(fc.oneof(integer, fc.constantFrom(32767n, 32768n, -32768n, -32769n, 0.5)))], 16n],
  ['instant', [orNull(instant)]],
  ['number_text', [orNull(fc.oneof(shortFloat, integer))]],
  ['text_number', [orNull(fc.oneof(shortFloat.map(String), textOf([...'10.-+ex'], 3), fc.constant('-1.5E+02')))]],
  ['upper', [text]],
  ['lower', [fc.oneof(text, fc.constantFrom('ΟΔΟΣ ΣΟΦΙΑΣ', 'Σοφία'))]],
  ['trim', [text]],
  ['length', [text]],
  ['index_of', [text, orNull(textOf([...'a😀é'], 1))]],
  ['substring', [text, position, position]],
  ['like_to_glob', [orNull(textOf(['\\\\', '\\%', '\\_', '\\b', '\\[', '\\*', ...'%_*?[]bpu']))]],
];

/** The function of the SQL tree that calls each of Tenon's. */
const CALLERS: Record<string, PortableFunction> = {
  decimal: 'canonicalDecimal',
  decimal_text: 'scaledDecimalText',
  decimal_add: 'decimalAdd',
  decimal_subtract: 'decimalSubtract',
  decimal_multiply: 'decimalMultiply',
  decimal_sum: 'decimalSum',
  decimal_min: 'decimalMin',
  decimal_max: 'decimalMax',
  fit_decimal: 'fitDecimal',
  fit_text: 'fitText',
  fit_integer: 'fitInteger',
  instant: 'canonicalInstant',
  number_text: 'numberText',
  text_number: 'textToNumber',
  upper: 'toUpperCase',
  lower: 'toLowerCase',
  trim: 'trim',
  length: 'textLength',
  index_of: 'indexOf',
  substring: 'substring',
};

/** The plain SQL of those that a dialect writes only inside other SQL. */
const INNER: Record<string, (value: string) => string> = {
  float_decimal: value => `(SELECT ${floatDecimal('stored')} FROM (SELECT ${value} AS stored))`,
  like_to_glob: likeToGlob,
};

const sqlText = (...parts: (string | SqlExpression)[]): SqlExpression => ({ kind: 'text', parts });
const subquery = (expression: SqlExpression): SqlExpression => ({
  kind: 'subquery',
  query: {
    kind: 'select',
    columns: [{ expression }],
    from: { kind: 'derived', query: { kind: 'text', parts: ['SELECT 2 AS a'] }, alias: 't' },
  },
});

async function outcome(work: () => unknown) {
  try {
    const value = await work();
    return typeof value === 'string' ? value.toWellFormed() : value === 0 ? 0 : value;
  } catch (error) {
    if (error instanceof ValidationError) return { refused: error.message };
    throw error;
  }
}

describeEachEngine(
  "Tenon's functions",
  engine => {
    let db: DatabaseConnection;
    before(async () => (db = await openConnection((await engine.createDatabase()).config())));
    after(() => db.close());

    const rows = async (sql: string, parameters: SqliteValue[]) =>
      (await db.executor.run({ sql, parameters }, { values: 'wireExact' })).rows;
    // The sqlite3 package would bind a whole float as an integer.
    const placeholder = (value: SqliteValue) => (typeof value === 'number' ? '(? * 1.0)' : '?');
    const alike = (value: unknown) =>
      typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : value;
    const listSql = (values: SqliteValue[]) =>
      `(VALUES ${values.map((value, at) => `(${at}, ${placeholder(value)})`).join(', ')})`;

    const render = (node: SqlExpression, dialect = db.executor.dialect) =>
      dialect.renderer().compile({ kind: 'text', parts: [node] })([]).sql;
    const callSql = (name: string, args: string[], written: (bigint | null)[] = []) => {
      const sizes = written.map(size => literal(size === null ? null : Number(size)));
      if (CALLERS[name]) return render(call(CALLERS[name], ...args.map(sql => sqlText(sql)), ...sizes));
      return engine.driver === 'sqlite3' ? INNER[name]!(args[0]!) : `tenon_${name}(${args[0]})`;
    };

    it('are each tested here, but for the one that migrations look up', () => {
      const names = [...Object.keys({ ...CALLERS, ...INNER }), 'decimal_key', 'convert'].map(name => `tenon_${name}`);
      expect(names).to.have.members(Object.keys({ ...SCALAR_FUNCTIONS, ...AGGREGATE_FUNCTIONS }));
    });

    it('are called by no template of the sqlite3 driver', () => {
      for (const name of Object.keys(FUNCTIONS) as PortableFunction[])
        expect(render(call(name, column('a'), literal(2), literal(1)), plainSqlDialect), name).to.not.match(
          /tenon_\w+\(/,
        );
    });

    for (const [name, bound, ...written] of CASES) {
      it(`tenon_${name}(${[...bound.map(() => '?'), ...written.map(size => size ?? 'NULL')].join(', ')})`, async () => {
        const property = fc.asyncProperty(fc.tuple(...bound), async values => {
          const sql = `SELECT ${callSql(name, values.map(placeholder), written)}`;
          deepStrictEqual(
            await outcome(async () => alike((await rows(sql, values))[0]![0])),
            await outcome(() => alike(SCALAR_FUNCTIONS[`tenon_${name}`]!(...values, ...written))),
          );
        });
        await fc.assert(property, RUNS);
      });
    }

    const lists = fc.array(decimal, { minLength: 1, maxLength: 4 });

    for (const [name, step] of Object.entries(AGGREGATE_FUNCTIONS)) {
      it(name, async () => {
        const property = fc.asyncProperty(lists, async values => {
          const found = await rows(
            `SELECT ${callSql(name.replace('tenon_', ''), ['column2'])} FROM ${listSql(values)}`,
            values,
          );
          deepStrictEqual(found, [[values.reduce<string | null>(step, null)]]);
        });
        await fc.assert(property, RUNS);
      });
    }

    it('tenon_decimal_key sorts as the numbers do', async () => {
      const key = render(comparable(column('column2'), { type: 'decimal' }));
      const keyOf = (value: SqliteValue) => String(SCALAR_FUNCTIONS.tenon_decimal_key!(value, null) ?? '');
      const property = fc.asyncProperty(lists, async values => {
        const sql = `SELECT column1 FROM ${listSql(values)} ORDER BY ${key}, column1`;
        const keys = values.map(keyOf);
        const sorted = [...keys.keys()].sort((a, b) => Number(keys[a]! > keys[b]!) - Number(keys[a]! < keys[b]!));
        deepStrictEqual((await rows(sql, values)).flat().map(Number), sorted);
      });
      await fc.assert(property, RUNS);
    });

    const asDecimal = (node: SqlExpression) => call('decimalText', node);
    const overTwoRows = (node: SqlExpression) => sqlText(node, ' FROM (VALUES (1), (2)) AS o LIMIT 1');
    const LOOSE = /aggregate of no column/;
    const BEYOND_PLAIN_SQL: [label: string, node: SqlExpression, expected: unknown, limit: RegExp][] = [
      ['a third as text', call('numberText', sqlText('1.0 / 3')), '0.3333333333333333', /spelling a float/],
      ['1e100 as a number', call('textToNumber', sqlText("'1e100'")), 1e100, /exponent past 22/],
      ['the decimal 1e3', asDecimal(sqlText("'1e3'")), '1000', /stored with an exponent/],
      [
        'a sum of 37 digits',
        call('decimalAdd', sqlText(`'1${'0'.repeat(36)}'`), literal(1)),
        `1${'0'.repeat(35)}1`,
        /more than 36 digits/,
      ],
      [
        'an offset with seconds',
        call('canonicalInstant', sqlText("'2021-01-01 02:00:00+02:00:00'")),
        '2021-01-01T00:00:00.000Z',
        /offset/,
      ],
      ['a Σ before a full stop', call('toLowerCase', sqlText("'ΟΔΟΣ.'")), 'οδος.', /Σ/],
      ['a count', overTwoRows(asDecimal(call('countRows'))), '2', LOOSE],
      ['a count in SQL text', overTwoRows(asDecimal(sqlText('COUNT(*)'))), '2', LOOSE],
      ['a window function', overTwoRows(asDecimal(sqlText('SUM(column1) OVER ()'))), '3', LOOSE],
      ['a sum of a subquery', overTwoRows(call('decimalSum', subquery(column('a', 't')))), '4', LOOSE],
      [
        'a sum of a subquery in SQL text',
        overTwoRows(call('decimalSum', sqlText('(SELECT t.a FROM (SELECT 2 AS a) t)'))),
        '4',
        LOOSE,
      ],
    ];

    it('take an aggregate that names a column of the outer query, or stands in a subquery of its own', async () => {
      const aggregates = [
        call('sum', column('column1')),
        call('sum', subquery(column('column1', 'o'))),
        sqlText('SUM(column1)'),
        sqlText('SUM(', column('column1'), ')'),
        sqlText('SUM((SELECT o.column1))'),
        sqlText('(SELECT COUNT(*) + 2)'),
        sqlText('MAX(1, 3)'),
      ];
      for (const node of aggregates)
        expect(await rows(`SELECT ${render(overTwoRows(asDecimal(node)))}`, [])).to.deep.equal([['3']]);
    });

    for (const [label, node, expected, limit] of BEYOND_PLAIN_SQL) {
      it(`${label} is exact, or refused by a driver that registers no functions`, async () => {
        const result = (async () => rows(`SELECT ${render(node)}`, []))();
        if (engine.driver !== 'sqlite3') return void expect(await result).to.deep.equal([[expected]]);
        const { message } = await rejection(result, UnsupportedError, limit);
        expect(message).to.match(/^The sqlite3 driver .* use the driver better-sqlite3/);
      });
    }
  },
  ['sqlite'],
);
