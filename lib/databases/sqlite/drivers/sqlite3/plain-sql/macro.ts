// The building blocks of the plain SQL that replaces the `tenon_` functions.
import { type TenonError, UnsupportedError, ValidationError } from '../../../../../errors/index.js';
import { VALUE_PROBLEMS } from '../../../sql/registered-functions.js';
import { NO_MERGING } from '../../statement-text.js';

/** Takes the SQL of the arguments, and uses each at most once and in order, since they may hold placeholders. */
export type SqlMacro = (...args: string[]) => string;

/** Names for values. Each step sees the names of those before it. */
export type Step = Readonly<Record<string, string>>;

/** SQL has no variables, so each step is a query of one row. Only the first may hold a macro's arguments. */
export function compute(steps: readonly Step[], result: string): string {
  const tables = steps.map((step, at) => {
    const source = at === 0 ? selectList(step) : `*, ${selectList(step)} FROM tenon_${at - 1} ${NO_MERGING}`;
    return `tenon_${at} AS (SELECT ${source})`;
  });
  return `(WITH ${tables.join(', ')} SELECT ${result} FROM tenon_${steps.length - 1})`;
}

export function selectList(step: Step): string {
  const items = Object.entries(step).map(([name, sql]) => `${sql} AS ${name}`);
  return items.join(', ');
}

export function replaceEach(sql: string, pairs: readonly (readonly [from: string, to: string])[]): string {
  return pairs.reduce((inner, [from, to]) => `replace(${inner}, ${from}, ${to})`, sql);
}

export const zeros = (count: number): string => `'${'0'.repeat(count)}'`;

/** What plain SQL cannot do exactly. */
const LIMITS = {
  longFloat: 'spelling a float of more than 15 digits, or one below 0.0001',
  longNumberText: 'reading text of more than 15 digits, or with an exponent past 22, as a number',
  oddDecimal: 'computing with a decimal that is stored with an exponent, or as a float of more than 15 digits',
  wideDecimal: 'arithmetic on a decimal of more than 36 digits on one side of its point',
  oddInstant: 'computing with a date whose offset has seconds',
  sigma: 'lower-casing a Σ that stands beside a sign other than a letter or a space',
  utf16: 'counting the characters past U+FFFF in a UTF-16 database',
  looseAggregate: 'using a window function, or an aggregate of no column such as count(), as a decimal or as text',
} as const;

type Failure = keyof typeof LIMITS | keyof typeof VALUE_PROBLEMS;

const RAISED = /JSON path.*'tenon:(\w+)'/;

/** SQL that fails when it is reached. RAISE works only in a trigger, so this uses a bad JSON path, which the error quotes. */
export function fail(failure: Failure): string {
  return `json_extract('0', 'tenon:${failure}')`;
}

export function unsupported(limit: keyof typeof LIMITS): UnsupportedError {
  const advice = 'Select the values and do this in JavaScript, or use the driver better-sqlite3 or node:sqlite.';
  return new UnsupportedError('The sqlite3 driver', LIMITS[limit], advice);
}

/** The error that a `fail` stands for, if one was reached. */
export function raisedFailure(message: string): TenonError | undefined {
  const name = RAISED.exec(message)?.[1] ?? '';
  if (Object.hasOwn(LIMITS, name)) return unsupported(name as keyof typeof LIMITS);
  if (!Object.hasOwn(VALUE_PROBLEMS, name)) return undefined;
  return new ValidationError(VALUE_PROBLEMS[name as keyof typeof VALUE_PROBLEMS]);
}
