// Tenon's functions through the driver under test, against what they give in JavaScript. On sqlite3 they are plain SQL.
import { deepStrictEqual } from 'node:assert';
import { expect } from 'chai';
import fc from 'fast-check';
import { type DatabaseConnection, UnsupportedError, ValidationError } from 'tenon-orm';
import { FORMS } from '../../../lib/databases/sqlite/drivers/sqlite3/forms/index.js';
import type { SqliteValue } from '../../../lib/databases/sqlite/drivers/values.js';
import { AGGREGATE_FUNCTIONS, SCALAR_FUNCTIONS } from '../../../lib/databases/sqlite/sql/functions.js';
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

    it('each have a form in plain SQL, but for the one that migrations look up', () => {
      const names = Object.keys({ ...SCALAR_FUNCTIONS, ...AGGREGATE_FUNCTIONS });
      expect([...Object.keys(FORMS), 'tenon_convert']).to.have.members(names);
    });

    for (const [name, bound, ...written] of CASES) {
      const callSql = (args: string[]) =>
        `tenon_${name}(${[...args, ...written.map(size => size ?? 'NULL')].join(', ')})`;
      it(callSql(bound.map(() => '?')), async () => {
        const property = fc.asyncProperty(fc.tuple(...bound), async values => {
          const sql = `SELECT ${callSql(values.map(placeholder))}`;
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
          const found = await rows(`SELECT ${name}(column2) FROM ${listSql(values)}`, values);
          deepStrictEqual(found, [[values.reduce<string | null>(step, null)]]);
        });
        await fc.assert(property, RUNS);
      });
    }

    it('tenon_decimal_key sorts as the numbers do', async () => {
      const keyOf = (value: SqliteValue) => String(SCALAR_FUNCTIONS.tenon_decimal_key!(value, null) ?? '');
      const property = fc.asyncProperty(lists, async values => {
        const sql = `SELECT column1 FROM ${listSql(values)} ORDER BY tenon_decimal_key(column2, NULL), column1`;
        const keys = values.map(keyOf);
        const sorted = [...keys.keys()].sort((a, b) => Number(keys[a]! > keys[b]!) - Number(keys[a]! < keys[b]!));
        deepStrictEqual((await rows(sql, values)).flat().map(Number), sorted);
      });
      await fc.assert(property, RUNS);
    });

    const BEYOND_PLAIN_SQL = [
      ['tenon_number_text(1.0 / 3)', '0.3333333333333333', /spelling a float/],
      ["tenon_text_number('1e100')", 1e100, /exponent past 22/],
      ["tenon_decimal('1e3', NULL)", '1000', /stored with an exponent/],
      [`tenon_decimal_add('1${'0'.repeat(36)}', 1)`, `1${'0'.repeat(35)}1`, /more than 36 digits/],
      ["tenon_instant('2021-01-01 02:00:00+02:00:00')", '2021-01-01T00:00:00.000Z', /offset/],
      ["tenon_lower('ΟΔΟΣ.')", 'οδος.', /Σ/],
      ['tenon_decimal(COUNT(*), NULL) FROM (VALUES (1), (2))', '2', /aggregate of no column/],
      ['tenon_decimal_sum((SELECT t.a FROM (SELECT 2 AS a) t)) FROM (VALUES (1), (2))', '4', /aggregate of no column/],
    ] as const;

    for (const [call, expected, limit] of BEYOND_PLAIN_SQL) {
      it(`${call} is exact, or refused by a driver that registers no functions`, async () => {
        const result = rows(`SELECT ${call}`, []);
        if (engine.driver !== 'sqlite3') return void expect(await result).to.deep.equal([[expected]]);
        const { message } = await rejection(result, UnsupportedError, limit);
        expect(message).to.match(/^The sqlite3 driver .* use the driver better-sqlite3/);
      });
    }
  },
  ['sqlite'],
);
