// The settings of a session that Tenon's SQL and its reading of values rely on.
import { ISOLATION_LEVELS, type IsolationLevel } from '../../../dialect/session-sql.js';
import type { Row } from '../../../model/metadata/entity-definition.js';
import { checkServerVersion } from '../../shared/connector.js';
import { EXACT_COLLATION, mariadbDialect, mysqlDialect } from '../sql/dialect.js';
import { ask, type Client, IN_TRANSACTION_FLAG, type Server } from './client.js';
import { setSql, textLiteral } from './literals.js';

// Refuse what does not fit rather than cut it, and store a key of 0 as 0.
const REQUIRED_MODES = ['STRICT_ALL_TABLES', 'NO_AUTO_VALUE_ON_ZERO'];
// These change what Tenon's SQL means or what is read back, or switch on others that do.
const REFUSED_MODES =
  /^(NO_BACKSLASH_ESCAPES|EMPTY_STRING_IS_NULL|PAD_CHAR_TO_FULL_LENGTH|HIGH_NOT_PRECEDENCE|REAL_AS_FLOAT|ANSI|ORACLE|MSSQL|DB2|MAXDB|POSTGRESQL|MYSQL\d+|NO_(KEY|TABLE|FIELD)_OPTIONS|)$/;

const atLeast = (name: string, least: number): string => `CAST(GREATEST(@@${name}, ${least}) AS UNSIGNED)`;

const SETTINGS = {
  time_zone: "'+00:00'",
  // The server labels each result column with the id of this variable's collation, and older versions of mysql2 fail
  // on that of the exact one. This is utf8mb4_general_ci, and it plays no part in comparing.
  character_set_results: '45',
  completion_type: '0',
  sql_select_limit: '18446744073709551615',
  sql_auto_is_null: '0',
  sql_safe_updates: '0',
  sql_quote_show_create: '1',
  foreign_key_checks: '1',
  unique_checks: '1',
  div_precision_increment: atLeast('div_precision_increment', 4),
  // A sort compares only this many bytes of a text, which by default may be 256 characters. More would slow down
  // collations that pad each key to this length. The buffer must hold 15 rows of keys.
  max_sort_length: atLeast('max_sort_length', 8192),
  sort_buffer_size: atLeast('sort_buffer_size', 2 ** 21),
  // Tenon reads names out of error messages, and hides values in them, by their English wording.
  lc_messages: "'en_US'",
  // The server drops a client that reads nothing for this many seconds, as the slow consumer of a stream may.
  net_write_timeout: '86400',
};

/** Each is set where the server has it, which depends on its version and its build. */
const MARIADB_SETTINGS: Readonly<Record<string, string>> = {
  // By default it ends a recursion after 1,000 rounds, with part of the rows and no error.
  max_recursive_iterations: '4294967295',
  check_constraint_checks: '1',
  default_regex_flags: "''",
  sql_if_exists: '0',
  // With it on, a write fails where another transaction has changed the row since the first read.
  innodb_snapshot_isolation: '0',
  // Without it, a read on one node of a Galera cluster may miss a write that another has acknowledged.
  wsrep_sync_wait: '@@wsrep_sync_wait | 1',
};

/** All that Tenon sets, here or for a migration. */
const VARIABLES = ['sql_mode', 'autocommit', 'character_set_client', 'collation_connection', ...Object.keys(SETTINGS)];
export const SERVER_NAME = "CONCAT_WS(' ', @@hostname, @@port, @@server_id)";
// A Galera node that is not ready answers only a SELECT with no FROM, and so is refused here.
// MySQL runs only the first comment, and MariaDB only the second. Each gives more variables, as JSON.
const READ_SESSION =
  `SELECT VERSION(), ${SERVER_NAME}, DATABASE(), @@max_allowed_packet, ${VARIABLES.map(name => `@@session.${name}`).join(', ')} ` +
  "/*!80000 , CONCAT(JSON_OBJECT('transaction_isolation', @@transaction_isolation)) */ " +
  '/*M!100500 , (SELECT CONCAT(JSON_OBJECTAGG(LOWER(variable_name), variable_value)) FROM information_schema.session_variables ' +
  `WHERE variable_name IN ('tx_isolation', 'transaction_isolation', '${Object.keys(MARIADB_SETTINGS).join("', '")}')) */ ` +
  'FROM (SELECT 1) AS one LIMIT 1';

export interface Session extends Server {
  /** Tells the servers behind one address apart. */
  readonly serverName: string;
  readonly database: string | undefined;
  /** A transaction was open already, so autocommit, which would commit it, was left alone. */
  readonly isInTransaction: boolean;
  /** SQL that puts the settings back as they were. */
  readonly restoreSql: string;
}

export async function setUpSession(client: Client): Promise<Session> {
  const [row] = await ask<Row[]>(client, READ_SESSION);
  // Under another character set for results, text may come as bytes.
  const [version = '', serverName, database, maxPacket, ...found] = (row as (string | number | Buffer | null)[]).map(
    value => value?.toString(),
  );
  const [serverModes = '', autocommit] = found;
  const isMariadb = version.includes('MariaDB');
  checkServerVersion(isMariadb ? mariadbDialect : mysqlDialect, version);
  const collation = EXACT_COLLATION[isMariadb ? 'mariadb' : 'mysql'];
  const modes = new Set([...serverModes.split(',').filter(mode => !REFUSED_MODES.test(mode)), ...REQUIRED_MODES]);
  const more = JSON.parse(found.at(-1)!) as Record<string, string | undefined>;
  const own = Object.entries(MARIADB_SETTINGS).filter(([name]) => name in more);
  const settings = [...Object.entries({ ...SETTINGS, sql_mode: textLiteral([...modes].join()) }), ...own];
  const assignments = settings.map(([name, value]) => `${name} = ${value}`);
  const { serverStatus } = await ask(client, `SET NAMES utf8mb4 COLLATE ${collation}, ${assignments.join(', ')}`);
  const isInTransaction = (serverStatus & IN_TRANSACTION_FLAG) !== 0;
  if (autocommit !== '1' && !isInTransaction) await ask(client, 'SET autocommit = 1');
  const defaultIsolation = isolationOf(more.transaction_isolation ?? more.tx_isolation);
  const server = { isMariadb, collation, maxPacket: Number(maxPacket), defaultIsolation };
  await client.setServer(server);
  const restoreSql = setSql([
    ...VARIABLES.map((name, index) => [name, found[index]] as const),
    ...own.map(([name]) => [name, more[name]] as const),
  ]);
  return { ...server, serverName: serverName!, database, isInTransaction, restoreSql };
}

function isolationOf(shown = ''): IsolationLevel | undefined {
  const levels = Object.keys(ISOLATION_LEVELS) as IsolationLevel[];
  return levels.find(level => ISOLATION_LEVELS[level] === shown.replace('-', ' '));
}
