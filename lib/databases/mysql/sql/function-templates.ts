import { type FunctionTemplates, NUMBER_PATTERN, STANDARD_FUNCTIONS, whiteSpaceClass } from '../../../sql/functions.js';

const SPACE = `[${whiteSpaceClass(hex => `\\\\x{${hex}}`)}]+`;
const PLACE = 'JSON_EXTRACT({0}, {1})';

/** The renderer fills in `{exact}`, the server's exact collation. */
const exact = (text: string): string => `(CONVERT(${text} USING utf8mb4) COLLATE {exact})`;
// This collation has the fullest case tables that both servers know.
const withCase = (change: string, text: string): string =>
  exact(`${change}(CONVERT(${text} USING utf8mb4) COLLATE utf8mb4_unicode_520_ci)`);
// In UTF-16, two bytes are one of JavaScript's units.
const utf16 = (text: string): string => `CAST(CONVERT(${text} USING utf16) AS BINARY)`;
const length = (text: string): string => `(LENGTH(${utf16(text)}) DIV 2)`;
// MySQL gives the type's name a collation that it will not compare with the session's.
const TYPE = exact(`JSON_TYPE(${PLACE})`);
const ofType = (types: string, value: string): string => `CASE WHEN ${TYPE} IN (${types}) THEN ${value} END`;

const BOOLEAN_TEXT = exact(STANDARD_FUNCTIONS.booleanText);
const withoutZeros = (decimal: string): string =>
  `TRIM(TRAILING '.' FROM TRIM(TRAILING '0' FROM CAST(${decimal} AS DECIMAL(65, 30))))`;

// The servers give a double's shortest digits, as JavaScript does, but turn to an exponent at other sizes.
const SHORTEST = 'CONCAT({0})';
const FRACTION = `SUBSTRING_INDEX(${SHORTEST}, '.', -1)`;
const DIGITS = `TRIM(LEADING '0' FROM ${FRACTION})`;
const WITH_EXPONENT =
  `CONCAT(IF({0} < 0, '-', ''), TRIM(TRAILING '.' FROM TRIM(INSERT(CONCAT(${DIGITS}, ' '), 2, 0, '.'))), ` +
  `'e-', LENGTH(${FRACTION}) - LENGTH(${DIGITS}) + 1)`;

export const FUNCTIONS: FunctionTemplates = {
  ...STANDARD_FUNCTIONS,
  same: '({0} <=> {1})',
  sameJson: `(${exact('{0}')} <=> ${exact('{1}')})`,
  isNonEmpty: '(LENGTH({0}) > 0)',
  integerSum: 'CAST(SUM({0}) AS SIGNED)',
  toInteger: 'CAST({0} AS SIGNED)',
  toDouble: 'CAST({0} AS DOUBLE)',
  toText: exact('{0}'),
  toExactText: exact('{0}'),
  fitUnsigned: '{0}',
  integerDivide: '({0} DIV {1})',
  trunc: 'CASE WHEN {0} < 0 THEN CEIL({0}) ELSE FLOOR({0}) END',
  toPosition: 'CAST(LEAST(GREATEST({0}, -1073741824), 1073741824) AS SIGNED)',

  booleanText: BOOLEAN_TEXT,
  numberText: exact(
    `CASE WHEN {0} = 0 THEN '0' WHEN ABS({0}) >= 1e21 THEN REPLACE(${SHORTEST}, 'e', 'e+') ` +
      `WHEN ABS({0}) >= 1e-6 THEN ${withoutZeros(SHORTEST)} WHEN ${SHORTEST} LIKE '%e%' THEN ${SHORTEST} ELSE ${WITH_EXPONENT} END`,
  ),
  decimalText: exact(withoutZeros('{0}')),
  scaledDecimalText: exact('CAST({0} AS DECIMAL(65, {1}))'),
  textToNumber: `CASE WHEN {0} = '' THEN 0 WHEN {0} REGEXP '${NUMBER_PATTERN}' THEN CAST({0} AS DOUBLE) END`,

  concat: 'CONCAT({0}, {1})',
  like: `(${exact('{0}')} LIKE {1})`,
  ilike: `(${withCase('LOWER', '{0}')} LIKE ${withCase('LOWER', '{1}')})`,
  includes: `(LOCATE({1}, ${exact('{0}')}) > 0)`,
  startsWith: `(LEFT({0}, CHAR_LENGTH({1})) = ${exact('{1}')})`,
  endsWith: `(RIGHT({0}, CHAR_LENGTH({1})) = ${exact('{1}')})`,
  toLowerCase: withCase('LOWER', '{0}'),
  toUpperCase: withCase('UPPER', "REPLACE({0}, 'ß', 'ss')"),
  trim: exact(`REGEXP_REPLACE({0}, '^${SPACE}|${SPACE}$', '')`),
  textLength: length('{0}'),
  indexOf: `CASE LOCATE({1}, ${exact('{0}')}) WHEN 0 THEN -1 ELSE ${length(`LEFT({0}, LOCATE({1}, ${exact('{0}')}) - 1)`)} END`,
  substring: exact(
    `CONVERT(SUBSTRING(${utf16('{0}')}, LEAST({1}, 1073741824) * 2 + 1, LEAST({2}, 1073741824) * 2) USING utf16)`,
  ),

  toMilliseconds: '({0} - INTERVAL (MICROSECOND({0}) % 1000) MICROSECOND)',
  instantOfCount: "TIMESTAMPADD(MICROSECOND, {0} * 1000, CAST('1970-01-01' AS DATETIME(6)))",
  instantOfText: "CAST(LEFT(REPLACE({0}, 'Z', ''), 23) AS DATETIME(6))",
  instantText: exact("LEFT(DATE_FORMAT({0}, '%Y-%m-%d %H:%i:%s.%f'), 23)"),
  getTime: "FLOOR(TIMESTAMPDIFF(MICROSECOND, '1970-01-01', {0}) / 1000)",
  getUTCDay: '(DAYOFWEEK({0}) - 1)',
  getUTCHours: 'HOUR({0})',
  getUTCMinutes: 'MINUTE({0})',
  getUTCSeconds: 'SECOND({0})',
  getUTCMilliseconds: '(MICROSECOND({0}) DIV 1000)',

  jsonValue: exact(PLACE),
  jsonText: ofType("'STRING'", exact(`JSON_UNQUOTE(${PLACE})`)),
  jsonNumber: ofType("'INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL'", `CAST(JSON_UNQUOTE(${PLACE}) AS DOUBLE)`),
  jsonBoolean: ofType("'BOOLEAN'", `${exact(PLACE)} = 'true'`),
  jsonIsNull: `(COALESCE(${TYPE}, 'NULL') = 'NULL')`,
  jsonIsContainer: `(${TYPE} IN ('ARRAY', 'OBJECT'))`,
  jsonArrayLength: ofType("'ARRAY'", `JSON_LENGTH(${PLACE})`),
  // JSON_CONTAINS also looks into inner arrays, and MariaDB's JSON_OVERLAPS tells "é" from "\u00e9".
  jsonArrayIncludes: ofType(
    "'ARRAY'",
    `IF(JSON_DEPTH(${PLACE}) > 2, JSON_OVERLAPS(${PLACE}, {2}), JSON_CONTAINS(${PLACE}, {2}))`,
  ),
  jsonOfText: exact('JSON_QUOTE({0})'),
  jsonOfNumber: exact(SHORTEST),
  jsonOfBoolean: BOOLEAN_TEXT,
  jsonArrayOf: "CONCAT('[', COALESCE({0}, 'null'), ']')",
};
