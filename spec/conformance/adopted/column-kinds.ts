// Each engine's column types, with edge values as the engine's own literals.
import type { DatabaseType } from '../../../lib/config/database-type.js';
import { HAS_ICU } from '../../support/postgres-server.js';

export interface ColumnKind {
  readonly type: string;
  /** No two are equal under the type's own rules. */
  readonly values: readonly string[];
  readonly canBeKey: boolean;
}

const quoted = (text: string) => (/^[~]/.test(text) ? text.slice(1) : `'${text.replaceAll("'", "''")}'`);

/** Values stand between bars, and are quoted unless they start with `~`. A type that starts with `*` can be a key. */
function kinds(table: Record<string, string>): ColumnKind[] {
  return Object.entries(table).map(([type, values]) => ({
    type: type.replace(/^\*| #\d$/g, ''),
    values: values.split('|').map(quoted),
    canBeKey: type.startsWith('*'),
  }));
}

const UUIDS =
  '00000000-0000-0000-0000-000000000000|ffffffff-0000-1000-8000-000000000001|0198c0de-1234-7abc-8def-0123456789ab';
const INSTANTS = '2024-02-29 13:45:00|1999-12-31 23:59:59|2038-01-01 00:00:01';
const FINE_INSTANTS =
  '2024-02-29 13:45:00.123456|2024-02-29 13:45:00.999999|2001-01-01 00:00:00|2024-02-29 13:45:01.0007';

const POSTGRES = kinds({
  '*smallint': '-32768|0|32767',
  '*integer': '-2147483648|1|2147483647',
  '*bigint': '-9223372036854775808|9007199254740993|9223372036854775807',
  '*numeric(10, 2)': '-99999999.99|0|1.5|NaN',
  numeric: '1e-40|1.10|123456789012345678901234567890.5|-3',
  'numeric(80, 0)': '1e79|-1|7',
  real: '1.1|-3.4e38|1e-37|NaN',
  'double precision': '0.1|-1.7e308|5e-324|Infinity',
  money: '1.50|-92233720368547758.08|0',
  boolean: 't|f',
  '*text': "|a|A|a |it's|😀|\\",
  '*varchar(5)': 'ééééé|b|B',
  '*char(4)': 'a|abcd|B',
  'char(36)': `${UUIDS}|ABCDEF00-0000-0000-0000-000000000000`,
  '*text COLLATE "C"': 'a|B|é',
  '*text COLLATE caseless': 'a|B|c',
  '*citext': 'a|B|c',
  '"char"': 'a|b',
  name: 'a|B',
  '*bytea': '\\x|\\x00ff|\\x5c',
  '*timestamptz': FINE_INSTANTS,
  'timestamptz #2': `${INSTANTS}|infinity|0044-03-15 12:00:00 BC`,
  '*timestamp': FINE_INSTANTS,
  'timestamp(0)': `${INSTANTS}|0001-01-01|9999-12-31 23:59:59`,
  '*date': '0001-01-01|2024-02-29|9999-12-31|-infinity',
  '*time': '00:00|23:59:59.999999|12:00:00.5|24:00',
  timetz: '10:00+02|23:59:59.5-11',
  interval: '1 year 2 mons|-00:00:00.000001|3 days',
  '*uuid': UUIDS,
  json: '{"b": 1,  "a": [1.0]}|"text"|[]|{"id": 9007199254740993}',
  jsonb: '{"a": {"b": null}}|1.5|true|{"id": 9007199254740993}',
  jsonpath: '$.a|$[0]',
  xml: '<a/>|<b x="1">é</b>',
  '*inet': '10.0.0.1|::1|10.0.0.0/8',
  cidr: '10.0.0.0/8|2001:db8::/32',
  macaddr: '08:00:2b:01:02:03|ff:ff:ff:ff:ff:ff',
  '*bit(3)': '101|000|111',
  varbit: '|1|0101',
  point: '(1,2)|(-0.5,1e10)',
  line: '{1,2,3}|{0,-1,0}',
  box: '(2,2),(0,0)|(4,1),(0,0)',
  path: '[(0,0),(1,1)]|((0,0),(2,2))',
  polygon: '((0,0),(1,1),(1,0))|((0,0),(2,2),(2,0))',
  circle: '<(0,0),1>|<(1,1),1>',
  tsvector: 'a fat cat|b:1',
  tsquery: 'a & b|!c',
  int4range: '[1,5)|empty|(,3)',
  tstzrange: '[2024-01-01,2024-02-01)|empty',
  oid: '0|4294967295',
  xid: '1|77',
  pg_lsn: '0/0|16/B374D848',
  '*mood': "so-so|it's fine|awful",
  mood_domain: 'so-so|awful',
  '*positive': '1|7|9',
  small_positive: '1|7',
  code: 'ab|xyz',
  '*pair': '(1,"a b")|(2,)|(3,c)',
  'integer[]': '{}|{1,NULL}|{3,2}',
  'integer[] #2': '{{1,2},{3,4}}|[0:1]={5,6}|{1}',
  'text[]': '{}|{"a,b","\\"",NULL,"NULL"}|{é}',
  'varchar(3)[]': '{abc}|{}',
  'bigint[]': '{9007199254740993}|{}',
  'numeric[]': '{1.5,0.1}|{}',
  'boolean[]': '{t,f}|{}',
  'timestamptz[]': '{"2024-02-29 13:45:00+00"}|{}',
  'uuid[]': '{00000000-0000-0000-0000-000000000000}|{}',
  'bytea[]': '{"\\\\x00ff"}|{}',
  'jsonb[]': '{"{\\"a\\": 1}"}|{}',
  'mood[]': '{awful,so-so}|{}',
  'inet[]': '{10.0.0.1}|{}',
  'positive[]': '{1,2}|{}',
  'bit(2)[]': '{01,10}|{}',
  'box[]': '{(1,1),(0,0);(2,2),(0,0)}|{}',
  'pair[]': '{"(1,a)"}|{}',
});

const MYSQL = kinds({
  'TINYINT(1)': '0|1|2',
  '*TINYINT': '-128|0|127',
  'TINYINT UNSIGNED': '0|255',
  '*SMALLINT UNSIGNED': '0|1|65535',
  MEDIUMINT: '-8388608|8388607',
  '*INT': '-2147483648|0|2147483647',
  '*INT UNSIGNED': '0|7|4294967295',
  'INT(5) UNSIGNED ZEROFILL': '42|100000',
  '*BIGINT': '-9223372036854775808|9007199254740993|9223372036854775807',
  '*BIGINT UNSIGNED': '0|18446744073709551614|18446744073709551615',
  '*DECIMAL(10, 2)': '-99999999.99|0|1.5',
  'DECIMAL(65, 0)': `${'9'.repeat(65)}|-1`,
  'DECIMAL(5, 2) UNSIGNED': '0|999.99',
  FLOAT: '1.1|-3.4e38|16777216',
  'FLOAT(7, 2)': '1.1|-99999.99',
  DOUBLE: '-3.3999999521443642e38|-1.7e308|0.1|1e-300',
  'DOUBLE(10, 3)': '0.125|1234.567',
  'BIT(1)': '~0|~1',
  '*BIT(12)': '~0|~49|~4095',
  'BIT(64)': '~1|~18446744073709551615|~18446744073709551614',
  '*YEAR': '1901|2155|2024',
  '*DATE': '1000-01-01|2024-02-29|9999-12-31',
  'DATE #2': '2024-02-29|0000-00-00|2024-00-00',
  '*DATETIME': INSTANTS,
  'DATETIME #2': `${INSTANTS}|0000-00-00 00:00:00`,
  '*DATETIME(6)': FINE_INSTANTS,
  'TIMESTAMP(6)': FINE_INSTANTS,
  '*TIME': '00:00:00|23:59:59|12:00:00|838:59:59|-01:00:00',
  'TIME(3)': '00:00:00.5|10:00:00',
  '*CHAR(4)': 'a|abcd|B',
  '*CHAR(36)': `${UUIDS}|ABCDEF00-0000-0000-0000-000000000000|not a uuid`,
  '*VARCHAR(9) COLLATE utf8mb4_general_ci': "a|B|é2|it's|😀",
  '*VARCHAR(9) COLLATE utf8mb4_bin': 'a|A|😀|😁',
  'VARCHAR(9) COLLATE utf8mb4_unicode_ci': 'a|B|ß',
  '*VARCHAR(9) CHARACTER SET utf8mb3': 'a|B|Łucja',
  '*VARCHAR(9) CHARACTER SET latin1': 'a|B|é2|€',
  '*VARCHAR(9) CHARACTER SET cp1251': 'a|Жук|?',
  'VARCHAR(9) CHARACTER SET ascii': 'a|B',
  'VARCHAR(9) CHARACTER SET utf16': 'a|😀',
  'VARCHAR(9) CHARACTER SET sjis': 'a|日本',
  TINYTEXT: '|é',
  TEXT: 'a|B|😀',
  'MEDIUMTEXT CHARACTER SET latin1': 'a|é2',
  '*BINARY(3)': "~x'00'|~x'ff0001'|~x'31'",
  '*VARBINARY(4)': "~x''|~x'00'|~x'fffe'",
  BLOB: "~x''|~x'00ff'",
  "*ENUM('small', 'medium', 'large')": 'small|medium|large',
  "ENUM('2', '1', 'it''s')": "2|1|it's|",
  "ENUM('é', 'a') CHARACTER SET latin1": 'é|a',
  "SET('z', 'a', 'm')": '|z|a|z,m',
  JSON: '{"b": 1,  "a": [1.0]}|"text"|[]|{"id": 9007199254740993}',
});

const MARIADB = kinds({ '*UUID': UUIDS, '*INET6': '::1|2001:db8::1|::ffff:10.0.0.1', INET4: '10.0.0.1|9.0.0.1' });

const SQLITE = kinds({
  '*INT': '~-1|~2147483647|~2147483648|~9223372036854775807',
  SMALLINT: '~1|~-32768|~40000',
  '*BIGINT': '~0|~9007199254740993|~-5',
  'UNSIGNED BIG INT': '~1|~2|~1.5',
  REAL: '~0.1|~-1.7e308|~1e-300|~5e-324|~0|~3',
  'DECIMAL(10, 2)': '~1.5|~-99999999.99|~0|~1.005',
  NUMERIC: '~1|~0.1|n/a',
  BOOLEAN: '~0|~1|~2|t',
  '*TEXT': "|a|A|it's|😀|007",
  '*TEXT COLLATE NOCASE': 'a|B|c',
  'TEXT COLLATE RTRIM': 'a |b',
  '*VARCHAR(3)': 'a|abc|longer than three',
  '*CHAR(36)': `${UUIDS}|ABCDEF00-0000-0000-0000-000000000000`,
  '*UUID': `${UUIDS}|not a uuid`,
  STRING: 'a|~5',
  '*BLOB': "~x''|~x'00ff'|~x'31'",
  JSON: '{"b": 1,  "a": [1.0]}|"text"|[]|{"id": 9007199254740993}|not JSON',
  '*DATE': '2024-02-29|0001-01-01|1999-12-31|2024-03-01 10:00:00',
  '*TIME': '13:45:00|00:00:00|23:59:59.5|10:00',
  '*DATETIME': INSTANTS,
  '*DATETIME #2': '2024-02-29 13:45:00.123456|2024-02-29 13:45:00.999999|2001-01-01 00:00:00.000000',
  'DATETIME #3': '2024-02-29 13:45:00.123456|2001-01-01 00:00:00|2024-02-29 13:45:00.500000',
  '*DATETIME #4': '2024-02-29T13:45:00.000Z|2024-02-29T13:45:00.500Z|1969-07-20T20:17:40.000Z',
  'DATETIME #5': '2024-02-29T13:45:00Z|1969-07-20T20:17:40Z',
  '*DATETIME #6': '~1709214300|~0|~-86400',
  '*DATETIME #7': '~1709214300123|~1709214300000|~-1',
  'DATETIME #8': '2024-02-29 13:45:00+02|2024-02-29T13:00:00.9999+0200|2024-02-29 12:00|2024-02-29T11:30:00-01:00',
  'DATETIME #9': '2024-02-29 13:45:00||~2460370.5',
  'TEXT #2': FINE_INSTANTS,
  '': '~1|~2|~2.5',
  ' #2': 'a|5',
  "TEXT CHECK (c IN ('b', 'a'))": 'a|b',
});

export const PRELUDES: Record<DatabaseType, readonly string[]> = {
  postgresql: [
    'CREATE EXTENSION citext',
    HAS_ICU
      ? "CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false)"
      : 'CREATE COLLATION caseless FROM "C"',
    "CREATE TYPE mood AS ENUM ('so-so', 'it''s fine', 'awful')",
    'CREATE DOMAIN mood_domain AS mood',
    'CREATE DOMAIN positive AS integer CHECK (VALUE > 0)',
    'CREATE DOMAIN small_positive AS positive CHECK (VALUE < 10)',
    'CREATE DOMAIN code AS varchar(3)',
    'CREATE TYPE pair AS (n integer, label text)',
  ],
  mysql: [],
  sqlite: [],
};

export function kindsOf({ type, isMysqlItself }: { type: DatabaseType; isMysqlItself: boolean }): ColumnKind[] {
  return { postgresql: POSTGRES, mysql: isMysqlItself ? MYSQL : [...MYSQL, ...MARIADB], sqlite: SQLITE }[type];
}
