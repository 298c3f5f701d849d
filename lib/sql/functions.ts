/** SQL with `{0}`, `{1}`… for the arguments, or `{*}` for all of them between commas. */
type FunctionTemplate = string;

/** Functions that most engines spell the same way. An engine overrides those that it does not. */
export const STANDARD_FUNCTIONS = {
  coalesce: 'COALESCE({*})',
  nullIf: 'NULLIF({0}, {1})',
  if: 'CASE WHEN {0} THEN {1} ELSE {2} END',
  /** Equality under which null equals null and nothing else. */
  same: '({0} IS NOT DISTINCT FROM {1})',
  /** The same for two JSON values. It may tell apart two spellings of one. */
  sameJson: '(CAST({0} AS JSONB) IS NOT DISTINCT FROM CAST({1} AS JSONB))',
  isTrue: '({0} IS TRUE)',
  isNotTrue: '({0} IS NOT TRUE)',
  isNonZero: '({0} <> 0)',
  isNonEmpty: "({0} <> '')",
  nullIfEmpty: "NULLIF({0}, '')",

  countRows: 'COUNT(*)',
  count: 'COUNT({0})',
  sum: 'SUM({0})',
  avg: 'AVG({0})',
  min: 'MIN({0})',
  max: 'MAX({0})',
  integerSum: 'CAST(SUM({0}) AS BIGINT)',
  decimalSum: 'SUM({0})',
  decimalMin: 'MIN({0})',
  decimalMax: 'MAX({0})',

  toInteger: 'CAST({0} AS BIGINT)',
  toDouble: 'CAST({0} AS DOUBLE PRECISION)',
  /** Text that compares exactly. */
  toText: 'CAST({0} AS TEXT)',
  /** The same, also of a column whose collation lets texts that differ be equal. */
  toExactText: '(CAST({0} AS TEXT) COLLATE "default")',
  booleanToInteger: 'CASE {0} WHEN TRUE THEN 1 WHEN FALSE THEN 0 END',
  booleanText: "CASE {0} WHEN TRUE THEN 'true' WHEN FALSE THEN 'false' END",
  /** The one spelling that equal values share. A decimal's second argument is its scale. */
  canonicalInstant: '{0}',
  canonicalDecimal: '{0}',
  canonicalBoolean: '{0}',
  /** A computed value as its column would store it, or an error. The other arguments give the column's size. */
  fitDecimal: '{0}',
  fitText: '{0}',
  fitInteger: '{0}',
  /** For a signed column that stands in for an unsigned one. Below 0, or from the limit up, it overflows on purpose. */
  fitUnsigned: 'CASE WHEN {0} < 0 OR {0} >= {1} THEN CAST({0} * 0 + 2147483648 AS INTEGER) ELSE {0} END',

  decimalAdd: '({0} + {1})',
  decimalSubtract: '({0} - {1})',
  decimalMultiply: '({0} * {1})',
  divide: '({0} / {1})',
  integerDivide: '({0} / {1})',
  remainder: '({0} % {1})',
  doubleRemainder: 'MOD({0}, {1})',
  abs: 'ABS({0})',
  floor: 'FLOOR({0})',
  ceil: 'CEIL({0})',
  trunc: 'TRUNC({0})',
  /** Halves go up, as in JavaScript; engines send them to the even number or away from zero. */
  round: '(FLOOR({0}) + CASE WHEN {0} - FLOOR({0}) >= 0.5 THEN 1 ELSE 0 END)',
  least: 'LEAST({0}, {1})',
  greatest: 'GREATEST({0}, {1})',

  concat: '({0} || {1})',
  replaceAll: 'REPLACE({0}, {1}, {2})',
  /** A whole double as an integer, held to what no text is longer than. */
  toPosition: 'CAST(LEAST(GREATEST({0}, -1073741824), 1073741824) AS BIGINT)',
  /** An argument of `slice` as a position, given the text's length. */
  slicePosition: 'CASE WHEN {0} >= 0 THEN {0} WHEN {1} + {0} > 0 THEN {1} + {0} ELSE 0 END',

  /** An instant without its digits past the millisecond. */
  toMilliseconds: "date_trunc('milliseconds', {0})",
  getUTCFullYear: 'EXTRACT(YEAR FROM {0})',
  getUTCMonth: '(EXTRACT(MONTH FROM {0}) - 1)',
  getUTCDate: 'EXTRACT(DAY FROM {0})',

  // These are for engines with native arrays.
  /** An aggregate: the values as text, between commas. */
  commaList: "STRING_AGG(CAST({0} AS TEXT), ',')",
  /** Each item as it is read, which a cast of the item itself may spell otherwise. */
  toTextList: 'CAST(CAST({0} AS TEXT) AS TEXT[])',
  /** A value as it is read, where a cast to text would spell it otherwise. */
  outputText: 'CASE WHEN {0} IS NOT NULL THEN CONCAT({0}) END',
  arrayLength: 'CARDINALITY({0})',
  arrayItem: '({0})[{1} + 1]',
  arrayIncludes: 'CASE WHEN {0} IS NOT NULL THEN ({1} = ANY({0})) IS TRUE END',
} as const satisfies Record<string, FunctionTemplate>;

/** Positions and lengths count UTF-16 units from 0, and patterns take `\` as their escape. */
type TextFunction =
  | 'like'
  | 'ilike'
  | 'includes'
  | 'startsWith'
  | 'endsWith'
  | 'toLowerCase'
  | 'toUpperCase'
  | 'trim'
  | 'textLength'
  | 'indexOf'
  | 'substring';

/** Each spells or reads a number as JavaScript does. `textToNumber` takes trimmed text, and gives NULL for NaN. */
type ConversionFunction = 'numberText' | 'decimalText' | 'scaledDecimalText' | 'textToNumber';

/** These make JSON of a value. `jsonArrayOf` makes a list of one JSON value. */
type JsonMaker = `jsonOf${'Text' | 'Number' | 'Boolean'}` | 'jsonArrayOf';

/** `instantOf…` take a count of milliseconds since 1970, and text in UTC. `instantText` gives `2024-02-29 13:45:00.000`. */
type DateFunction =
  | `instantOf${'Count' | 'Text'}`
  | 'instantText'
  | 'getTime'
  | `getUTC${'Day' | 'Hours' | 'Minutes' | 'Seconds' | 'Milliseconds'}`;

/** These take a document and a path, and give NULL where the place holds another type. */
type JsonFunction =
  | `json${'Value' | 'Text' | 'Number' | 'Boolean' | 'IsNull' | 'IsContainer' | 'ArrayLength'}`
  /** Its third argument is the JSON text of a list of one item, as `jsonArrayOf` gives. */
  | 'jsonArrayIncludes';

export type PortableFunction =
  keyof typeof STANDARD_FUNCTIONS | TextFunction | DateFunction | JsonFunction | ConversionFunction | JsonMaker;

export type FunctionTemplates = Readonly<Record<PortableFunction, FunctionTemplate>>;

/** The text that `textToNumber` reads. Its exponent is too short to overflow, which would be an error on the servers. */
export const NUMBER_PATTERN = '^[+-]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][+-]?[012]?[0-9]?[0-9])?$';

/** What `String.prototype.trim` removes, as the inside of a regular expression's character class. */
export function whiteSpaceClass(escape: (hex: string) => string): string {
  const ranges = ['0009-000D', '0020', '00A0', '1680', '2000-200A', '2028-2029', '202F', '205F', '3000', 'FEFF'];
  return ranges.join('').replace(/[\dA-F]{4}/g, escape);
}
