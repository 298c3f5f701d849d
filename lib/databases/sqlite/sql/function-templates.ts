import { type FunctionTemplates, type PortableFunction, STANDARD_FUNCTIONS } from '../../../sql/functions.js';

const ofType = (types: string, value: string): string =>
  `CASE WHEN json_type({0}, {1}) IN (${types}) THEN ${value} END`;
const BOOLEAN_TEXT = "CASE {0} <> 0 WHEN 1 THEN 'true' WHEN 0 THEN 'false' END";
const EXACT_TEXT = '(CAST({0} AS TEXT) COLLATE BINARY)';
const NUMBERS = "'integer', 'real'";

type InstantFunction = Extract<
  PortableFunction,
  'canonicalInstant' | 'toMilliseconds' | 'instantText' | `get${string}`
>;

/** `instant` spells `{0}` in ISO form. It drops the digits past the millisecond, as reading does; SQLite would round. */
export function instantTemplates(instant: string): Pick<FunctionTemplates, InstantFunction> {
  const part = (format: string): string => `CAST(strftime('${format}', ${instant}) AS INTEGER)`;
  return {
    canonicalInstant: instant,
    toMilliseconds: instant,
    instantText: `strftime('%Y-%m-%d %H:%M:%f', ${instant})`,
    getTime: `round((julianday(${instant}) - 2440587.5) * 86400000)`,
    getUTCFullYear: part('%Y'),
    getUTCMonth: `(${part('%m')} - 1)`,
    getUTCDate: part('%d'),
    getUTCDay: part('%w'),
    getUTCHours: part('%H'),
    getUTCMinutes: part('%M'),
    getUTCSeconds: part('%S'),
    getUTCMilliseconds: `substr(${instant}, 21, 3)`,
  };
}

/** A template that calls a `tenon_` function needs a second spelling in the sqlite3 driver's dialect. */
export const FUNCTIONS: FunctionTemplates = {
  ...STANDARD_FUNCTIONS,
  same: '({0} IS {1})',
  sameJson: '({0} COLLATE BINARY IS {1})',
  // TRUE would mean a column, in a table that has one of that name.
  isTrue: '(COALESCE({0}, 0) <> 0)',
  isNotTrue: '(COALESCE({0}, 0) = 0)',

  integerSum: 'SUM({0})',
  decimalSum: 'tenon_decimal_sum({0})',
  decimalMin: 'tenon_decimal_min({0})',
  decimalMax: 'tenon_decimal_max({0})',

  toDouble: 'CAST({0} AS REAL)',
  toText: EXACT_TEXT,
  toExactText: EXACT_TEXT,
  booleanToInteger: '({0} <> 0)',
  booleanText: BOOLEAN_TEXT,
  numberText: 'tenon_number_text({0})',
  decimalText: 'tenon_decimal({0}, NULL)',
  scaledDecimalText: 'tenon_decimal_text({*})',
  textToNumber: 'tenon_text_number({0})',
  toPosition: 'CAST(MIN(MAX({0}, -1073741824), 1073741824) AS INTEGER)',
  canonicalDecimal: 'tenon_decimal({*})',
  canonicalBoolean: 'CAST({0} AS INTEGER)',
  fitDecimal: 'tenon_fit_decimal({*})',
  fitText: 'tenon_fit_text({*})',
  fitInteger: 'tenon_fit_integer({*})',
  fitUnsigned: 'iif({0} < 0 OR {0} >= {1}, tenon_fit_integer({0} * 0 + 2147483648, 32), {0})',

  decimalAdd: 'tenon_decimal_add({*})',
  decimalSubtract: 'tenon_decimal_subtract({*})',
  decimalMultiply: 'tenon_decimal_multiply({*})',
  least: 'MIN({0}, {1})',
  greatest: 'MAX({0}, {1})',

  // SQLite's LIKE ignores the case of ASCII letters and of no others, so both forms go through GLOB.
  like: '({0} GLOB tenon_like_to_glob({1}))',
  ilike: '(tenon_lower({0}) GLOB tenon_like_to_glob(tenon_lower({1})))',
  includes: '(instr({0}, {1}) > 0)',
  startsWith: '(substr({0}, 1, length({1})) = {1})',
  endsWith: '(substr({0}, length({0}) - length({1}) + 1) = {1})',
  toLowerCase: 'tenon_lower({0})',
  toUpperCase: 'tenon_upper({0})',
  trim: 'tenon_trim({0})',
  textLength: 'tenon_length({0})',
  indexOf: 'tenon_index_of({*})',
  substring: 'tenon_substring({*})',

  instantOfCount: "strftime('%Y-%m-%dT%H:%M:%fZ', {0} / 1000.0, 'unixepoch')",
  instantOfText: '{0}',
  ...instantTemplates('tenon_instant({0})'),

  jsonValue: '({0} -> {1})',
  jsonText: ofType("'text'", '{0} ->> {1}'),
  jsonNumber: ofType(NUMBERS, 'CAST({0} ->> {1} AS REAL)'),
  jsonBoolean: ofType("'true', 'false'", '{0} ->> {1}'),
  jsonIsNull: "(COALESCE(json_type({0}, {1}), 'null') = 'null')",
  jsonIsContainer: "(json_type({0}, {1}) IN ('array', 'object'))",
  jsonArrayLength: ofType("'array'", 'json_array_length({0}, {1})'),
  jsonArrayIncludes: ofType(
    "'array'",
    "EXISTS (SELECT 1 FROM json_each({0}, {1}) AS tenon_item WHERE tenon_item.type NOT IN ('array', 'object') " +
      `AND tenon_item.atom IS ({2} ->> 0) AND (tenon_item.type IN (${NUMBERS})) = (json_type({2}, '$[0]') IN (${NUMBERS})))`,
  ),
  jsonOfText: "NULLIF(json_quote({0} || ''), 'null')",
  jsonOfNumber: 'tenon_number_text({0})',
  jsonOfBoolean: BOOLEAN_TEXT,
  jsonArrayOf: "('[' || COALESCE({0}, 'null') || ']')",
};
