import { type FunctionTemplates, NUMBER_PATTERN, STANDARD_FUNCTIONS, whiteSpaceClass } from '../../../sql/functions.js';

// PostgreSQL counts characters, and JavaScript counts these twice.
const ASTRAL = String.raw`[\U00010000-\U0010FFFF]`;
const SPACE = `[${whiteSpaceClass(hex => `\\u${hex}`)}]+`;
const PLACE = '({0}::jsonb #> {1})';

// ICU maps case as JavaScript does, whatever locale the database has; under the C locale only ASCII would change.
const withCase = (change: string, text: string): string => `(${change}(${text} COLLATE "und-x-icu") COLLATE "default")`;
const length = (text: string): string => `length(regexp_replace(${text}, '${ASTRAL}', '..', 'g'))`;
const ofType = (type: string, value: string): string =>
  `CASE WHEN jsonb_typeof(${PLACE}) = '${type}' THEN ${value} END`;
// The clock in UTC of a day or a timestamp, with a zone or none. A pooler may not keep the session's zone.
const IN_UTC = "(timestamp 'epoch' + ({0} + interval '0' - 'epoch'))";
const timePart = (field: string): string => `FLOOR(EXTRACT(${field} FROM ${IN_UTC}))`;

// A filler after each astral character makes positions those of UTF-16; it is taken out again afterwards.
const PADDED = String.raw`regexp_replace({0}, '(${ASTRAL})', '\1.', 'g')`;
const atMost = (count: string): string => `LEAST(${count}, 1073741824)::integer`;

// PostgreSQL has no remainder of doubles. A double times 2^1075 is a whole number, which its bits give exactly.
const bits = (double: string): string => `('x' || encode(float8send(ABS(${double})), 'hex'))::bit(64)::bigint`;
const scaledUp = (double: string): string =>
  `((${bits(double)} & 4503599627370495) + 4503599627370496) * 2::numeric ^ (${bits(double)} >> 52)`;
const EXACT_REMAINDER = `SIGN({0}) * (MOD(${scaledUp('{0}')}, ${scaledUp('{1}')}) * 5::numeric ^ 1075 * 1e-1075)::float8`;

export const FUNCTIONS: FunctionTemplates = {
  ...STANDARD_FUNCTIONS,
  doubleRemainder:
    'CASE WHEN {1} = TRUNC({1}) AND GREATEST(ABS({0}), ABS({1})) < 1e18 ' +
    `THEN TRUNC({0})::bigint % {1}::bigint + ({0} - TRUNC({0})) ELSE ${EXACT_REMAINDER} END`,

  numberText:
    "CASE WHEN ABS({0}) BETWEEN 1e-6 AND 9.999999999999999e20 OR {0} = 0 THEN {0}::text::numeric::text ELSE replace({0}::text, 'e-0', 'e-') END",
  decimalText: 'trim_scale({0})::text',
  scaledDecimalText: 'ROUND({0}, {1})::text',
  textToNumber: `CASE WHEN {0} = '' THEN 0 WHEN {0} ~ '${NUMBER_PATTERN}' THEN {0}::float8 END`,

  like: '({0} LIKE {1})',
  ilike: `(${withCase('lower', '{0}')} LIKE ${withCase('lower', '{1}')})`,
  includes: '(strpos({0}, {1}) > 0)',
  startsWith: 'starts_with({0}, {1})',
  endsWith: '(right({0}, length({1})) = {1})',
  toLowerCase: withCase('lower', '{0}'),
  toUpperCase: withCase('upper', '{0}'),
  trim: `regexp_replace({0}, '^${SPACE}|${SPACE}$', '', 'g')`,
  textLength: length('{0}'),
  indexOf: `CASE strpos({0}, {1}) WHEN 0 THEN -1 ELSE ${length('left({0}, strpos({0}, {1}) - 1)')} END`,
  substring: String.raw`regexp_replace(substr(${PADDED}, ${atMost('{1}')} + 1, ${atMost('{2}')}), '(${ASTRAL})\.', '\1', 'g')`,

  getTime: 'FLOOR(EXTRACT(EPOCH FROM {0}) * 1000)',
  instantOfCount: "(to_timestamp({0} / 1000) + {0} % 1000 * interval '1 millisecond')",
  instantOfText: "({0}::timestamp AT TIME ZONE 'UTC')",
  instantText: `to_char(${IN_UTC}, 'YYYY-MM-DD HH24:MI:SS.MS')`,
  getUTCFullYear: timePart('YEAR'),
  getUTCMonth: `(${timePart('MONTH')} - 1)`,
  getUTCDate: timePart('DAY'),
  getUTCDay: timePart('DOW'),
  getUTCHours: timePart('HOUR'),
  getUTCMinutes: timePart('MINUTE'),
  getUTCSeconds: timePart('SECOND'),
  getUTCMilliseconds: `(${timePart('MILLISECONDS')}::bigint % 1000)`,

  jsonValue: PLACE,
  jsonText: ofType('string', '{0}::jsonb #>> {1}'),
  jsonNumber: ofType('number', `${PLACE}::float8`),
  jsonBoolean: ofType('boolean', `${PLACE}::boolean`),
  jsonIsNull: `(COALESCE(jsonb_typeof(${PLACE}), 'null') = 'null')`,
  jsonIsContainer: `(jsonb_typeof(${PLACE}) IN ('array', 'object'))`,
  jsonArrayLength: ofType('array', `jsonb_array_length(${PLACE})`),
  jsonArrayIncludes: ofType('array', `${PLACE} @> {2}::jsonb`),
  jsonOfText: 'to_jsonb({0})',
  jsonOfNumber: 'to_jsonb({0})',
  jsonOfBoolean: 'to_jsonb({0})',
  jsonArrayOf: 'jsonb_build_array({0})',
};
