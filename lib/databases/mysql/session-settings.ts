// The settings of a session that Tenon's SQL and its reading of values rely on.
import type { Row } from '../../model/definition.js';
import { ask, type Client, IN_TRANSACTION_FLAG, type Server } from './client.js';
import { EXACT_COLLATION } from './dialect.js';
import { setSql, textLiteral } from './literals.js';

// Refuse what does not fit rather than cut it, and store a key of 0 as 0.
const REQUIRED_MODES = ['STRICT_ALL_TABLES', 'NO_AUTO_VALUE_ON_ZERO'];
// These change what Tenon's SQL means or what is read back, or switch on others that do.
const REFUSED_MODES =
  /^(NO_BACKSLASH_ESCAPES|EMPTY_STRING_IS_NULL|PAD_CHAR_TO_FULL_LENGTH|HIGH_NOT_PRECEDENCE|REAL_AS_FLOAT|ANSI|ORACLE|MSSQL|DB2|MAXDB|POSTGRESQL|)$/;

const SETTINGS = {
  time_zone: "'+00:00'",
  completion_type: '0',
  sql_select_limit: '18446744073709551615',
  // The server drops a client that reads nothing for this many seconds, as the slow consumer of a stream may.
  net_write_timeout: '86400',
};

// MariaDB labels each result column with the id of this variable's collation, and older versions of mysql2 fail on
// that of the exact one. This is utf8mb4_general_ci, and it plays no part in comparing.
const MARIADB_SETTINGS = {
  character_set_results: '45',
  // By default it ends a recursion after 1,000 rounds, with part of the rows and no error.
  max_recursive_iterations: '4294967295',
};

/** All that Tenon sets, here or for a migration. */
const VARIABLES = [
  'sql_mode',
  'autocommit',
  'character_set_client',
  'character_set_results',
  'collation_connection',
  'foreign_key_checks',
  ...Object.keys(SETTINGS),
];
export const SERVER_NAME = "CONCAT_WS(' ', @@hostname, @@port, @@server_id)";
// A Galera node that is not ready answers only a SELECT with no FROM, and so is refused here.
const READ_SESSION = `SELECT VERSION(), ${SERVER_NAME}, DATABASE(), ${VARIABLES.map(name => `@@session.${name}`).join(', ')} FROM (SELECT 1) AS one LIMIT 1`;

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
  const [version, serverName, database, ...found] = (row as (string | number | Buffer | null)[]).map(value =>
    value?.toString(),
  );
  const [serverModes = '', autocommit] = found;
  const isMariadb = version!.includes('MariaDB');
  const collation = EXACT_COLLATION[isMariadb ? 'mariadb' : 'mysql'];
  const modes = new Set([...serverModes.split(',').filter(mode => !REFUSED_MODES.test(mode)), ...REQUIRED_MODES]);
  const settings = Object.entries({
    ...SETTINGS,
    ...(isMariadb && MARIADB_SETTINGS),
    sql_mode: textLiteral([...modes].join()),
  });
  const assignments = settings.map(([name, value]) => `${name} = ${value}`).join(', ');
  const { serverStatus } = await ask(client, `SET NAMES utf8mb4 COLLATE ${collation}, ${assignments}`);
  const isInTransaction = (serverStatus & IN_TRANSACTION_FLAG) !== 0;
  if (autocommit !== '1' && !isInTransaction) await ask(client, 'SET autocommit = 1');
  client.meet?.({ isMariadb, collation });
  const restoreSql =
    setSql(VARIABLES.map((name, index) => [name, found[index]])) +
    (isMariadb ? ', max_recursive_iterations = DEFAULT' : '');
  return { isMariadb, collation, serverName: serverName!, database, isInTransaction, restoreSql };
}
