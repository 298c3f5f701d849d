// The options that both packages take alike.
import type { DbConfig } from '../../../config/db-config.js';
import type { Attempt } from '../../shared/connector.js';

// With LOCAL_FILES, a server could ask for any file of this machine.
const REFUSED_FLAGS = /^(LOCAL_FILES|MULTI_STATEMENTS|-FOUND_ROWS)$/;

/** These come after the user's `driverOptions`, which cannot undo them. */
export function fixedOptions(config: DbConfig, { host, port, password }: Attempt): Record<string, unknown> {
  const { database, username: user } = config;
  return {
    ...(host.startsWith('/') ? { socketPath: host } : { host, port }),
    database,
    user,
    password,
    charset: 'UTF8MB4_GENERAL_CI',
    multipleStatements: false,
    flags: clientFlags(config.driverOptions.flags),
  };
}

/** The packages take a list or text with commas. PS_MULTI_RESULTS brings back OUT parameters. */
function clientFlags(given: unknown): string[] {
  const text = Array.isArray(given) ? given.join() : typeof given === 'string' ? given : '';
  const flags = text.toUpperCase().match(/[\w-]+/g) ?? [];
  return [...flags.filter(flag => !REFUSED_FLAGS.test(flag)), '-LOCAL_FILES', 'PS_MULTI_RESULTS'];
}
