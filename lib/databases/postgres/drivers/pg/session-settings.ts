import type { DriverConnection } from '../../../../dialect/driver.js';
import { startingWith } from '../../../../sql/lexer.js';
import { checkServerVersion } from '../../../shared/connector.js';
import { postgresDialect } from '../../sql/dialect.js';

interface Setting {
  readonly name: string;
  readonly value: string;
  /** PgBouncer carries it from one server connection to the next. Any other would stay behind for other clients. */
  readonly isCarried?: boolean;
  /** Clients often change it, so behind a pooler it may be anything, whatever it was at first. */
  readonly isVolatile?: boolean;
}

/** What the parsers and the renderer expect. Poolers refuse some of them as start-up options. */
const SETTINGS: readonly Setting[] = [
  { name: 'TimeZone', value: 'UTC', isCarried: true, isVolatile: true },
  { name: 'DateStyle', value: 'ISO', isCarried: true, isVolatile: true },
  { name: 'client_encoding', value: 'UTF8', isCarried: true },
  { name: 'standard_conforming_strings', value: 'on', isCarried: true, isVolatile: true },
  { name: 'bytea_output', value: 'hex' },
  { name: 'extra_float_digits', value: '1', isVolatile: true },
  { name: 'array_nulls', value: 'on' },
  { name: 'transform_null_equals', value: 'off' },
  { name: 'quote_all_identifiers', value: 'off' },
  { name: 'gin_fuzzy_search_limit', value: '0' },
];

const SETTING_ROWS = SETTINGS.map(({ name, value, isCarried = false }) => `('${name}', '${value}', ${isCarried})`);
// A PostgreSQL-compatible server may lack a setting, so `current_setting` is told to give null for it.
const SET_UP =
  'SELECT name, found, CASE WHEN carried OR (found <> value AND NOT pooled) THEN set_config(name, value, false) END, ' +
  "pooled, current_database(), current_setting('search_path'), current_setting('role'), current_setting('server_version') " +
  `FROM (VALUES ${SETTING_ROWS.join(', ')}) AS setting(name, value, carried), current_setting(name, true) AS found`;

// Other statements, such as VACUUM, must be alone in their transaction.
const TAKES_PRELUDE = startingWith(/\(*\s*(?:SELECT|WITH|VALUES|TABLE|INSERT|UPDATE|DELETE|MERGE|EXECUTE|EXPLAIN)/);
const CALL = startingWith(/CALL/);
const BEGIN = /^\s*(?:BEGIN|START\s+TRANSACTION)\b[^;]*$/i;

type SettingRow = [
  name: string,
  before: string | null,
  after: string | null,
  isPooled: boolean,
  database: string,
  path: string,
  role: string,
  version: string,
];

export interface Session {
  /** A pooler stands in between, so each transaction may get another connection of the server. */
  readonly isPooled: boolean;
  /** Present behind a pooler. */
  readonly localSettings: LocalSettings | undefined;
  readonly database: string;
  readonly searchPath: string;
  /** What `SET ROLE` gave, or `none`. */
  readonly role: string;
  /** Puts back the settings that were changed. */
  readonly restoreSql: string;
}

/** Behind a pooler only local settings are reliable, so this sets them in each transaction, with no extra round trip. */
class LocalSettings {
  /** A statement that sets them, sent just ahead of one that runs outside a transaction. */
  readonly #prelude: string;
  readonly #afterBegin: string;
  readonly #coversCalls: boolean;

  /** `differing` are the settings for which the server has another value than Tenon needs. */
  constructor(differing: readonly Setting[]) {
    const settings = SETTINGS.filter(setting => setting.isVolatile || differing.includes(setting));
    const calls = settings.map(({ name, value }) => `set_config('${name}', '${value}', true)`);
    this.#prelude = `SELECT WHERE concat(${calls.join(', ')}) = ''`;
    // A SELECT would take the snapshot, after which the transaction's isolation could not be set.
    this.#afterBegin = settings.map(({ name, value }) => `\n;SET LOCAL ${name} = '${value}'`).join('');
    // From PostgreSQL 18 on a procedure cannot commit after a prelude, so it gets one only where that is known to matter.
    this.#coversCalls = differing.some(({ isCarried }) => !isCarried);
  }

  /** For a statement outside a transaction. */
  preludeOf(sql: string): string | undefined {
    return TAKES_PRELUDE.test(sql) || (this.#coversCalls && CALL.test(sql)) ? this.#prelude : undefined;
  }

  /** Adds them to a script that begins a transaction. */
  addToBegin(sql: string): string {
    return BEGIN.test(sql) ? sql + this.#afterBegin : sql;
  }
}

/** Takes one round trip. A pooler is detected by announcing a process id that is not the backend's. */
export async function setUpSession(connection: DriverConnection, announcedProcess = 0): Promise<Session> {
  const { rows } = await connection.runScript(
    `${SET_UP}, (SELECT pg_backend_pid() <> ${Number(announcedProcess)} AS pooled) AS session`,
  );
  if (connection.transactionState !== 'none') {
    throw new Error('it was released to its pool in the middle of a transaction. Commit or roll back before release()');
  }
  const settings = rows as SettingRow[];
  const [, , , isPooled, database, searchPath, role, version] = settings[0]!;
  checkServerVersion(postgresDialect, version);
  const restoreSql = settings
    .filter(([, before, after]) => after !== null && after !== before)
    .map(([name, before]) => `SET ${name} = '${before!.replaceAll("'", "''")}'`)
    .join('; ');
  const differing = SETTINGS.filter(({ name, value }) =>
    settings.some(([found, before]) => found === name && (before ?? value) !== value),
  );
  const localSettings = isPooled ? new LocalSettings(differing) : undefined;
  return { isPooled, localSettings, database, searchPath, role, restoreSql };
}
