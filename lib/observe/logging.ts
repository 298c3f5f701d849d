import { inspect } from 'node:util';
import type { ConnectionSource } from '../connection/connection-source.js';
import { checkOptions } from './check-options.js';
import { showStatement } from './shown-statement.js';

/**
 * Where a root reports. `console` and a pino logger both fit.
 *
 * @example
 * const logger: Logger = { info() {}, warn: console.warn };
 */
export interface Logger {
  /** Hears of ordinary events, such as a migration that ran. */
  info(message: string): void;
  /** Hears of what needs a look, such as a slow statement or a harmless difference in the schema. */
  warn(message: string): void;
}

/**
 * Which statements go to the root's `logger`.
 *
 * @example
 * new AppDb(config, { logger: pino(), logging: { slowQueryThreshold: 200 } });
 */
export interface LoggingOptions {
  /** A statement that takes this many milliseconds or more is a warning. */
  readonly slowQueryThreshold?: number | undefined;
  /** Log the others too, as `info`. That is the default where there is no threshold. */
  readonly all?: boolean | undefined;
  /** Show the bound values. */
  readonly includeParameters?: boolean | undefined;
}

const ONE_LINE = { breakLength: Infinity, compact: true, maxStringLength: 200, maxArrayLength: 50 };

export function logStatements(source: ConnectionSource, logger: Logger, options: LoggingOptions): void {
  const rules = { slowQueryThreshold: 'duration', all: 'flag', includeParameters: 'flag' } as const;
  const { slowQueryThreshold, includeParameters = false } = checkOptions(options, rules, 'Logging');
  const { all = slowQueryThreshold === undefined } = options;
  source.events.observers.add(({ statement, onEnd }) =>
    onEnd.add(({ duration, error }) => {
      const isSlow = duration >= (slowQueryThreshold ?? Infinity);
      if (!all && !isSlow) return;
      const { sql, parameters } = showStatement(source, statement, includeParameters);
      const values = parameters.length > 0 ? ` -- ${inspect(parameters, ONE_LINE)}` : '';
      const line = `(${duration.toFixed(1)} ms) ${sql.replace(/\s+/g, ' ').trim()}${values}`;
      if (error) logger.warn(`Query failed with ${error.name} ${line}`);
      else if (isSlow) logger.warn(`Slow query ${line}`);
      else logger.info(`Query ${line}`);
    }),
  );
}
