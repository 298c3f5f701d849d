import type { DbConfig } from '../../config/db-config.js';
import type { Driver, OpenDriver } from '../../dialect/driver.js';
import { ConfigError, quoteName } from '../../errors/index.js';
import { isMissingDriver } from './driver-errors.js';

/** A driver that Tenon has an adapter for. */
export interface KnownDriver {
  /** The name of its package. */
  readonly name: string;
  /** Its `openDriver` imports the package before anything else, and throws `missingDriverError` if that fails. */
  load(): Promise<{ openDriver: OpenDriver }>;
  /** Whether an existing pool or handle is this driver's, judged without loading the package. */
  owns?(existing: object): boolean;
}

/** Opens the driver that is named, or that owns the existing pool, or else the first of `known` that is installed. */
export async function openKnownDriver(known: readonly KnownDriver[], config: DbConfig): Promise<Driver> {
  let firstMissing: unknown;
  for (const driver of candidates(known, config)) {
    try {
      return await (await driver.load()).openDriver(config);
    } catch (error) {
      if (!isMissingDriver(error)) throw error;
      firstMissing ??= error;
    }
  }
  throw firstMissing;
}

function candidates(
  known: readonly KnownDriver[],
  { type, driver, existing, isEmbedded }: DbConfig,
): readonly KnownDriver[] {
  const list = (drivers: readonly KnownDriver[]): string => drivers.map(({ name }) => name).join(' or ');
  const named = typeof driver === 'string' ? known.filter(({ name }) => name === driver) : known;
  if (named.length === 0) {
    throw new ConfigError(`${quoteName(String(driver))} is not a driver for ${type}. Use ${list(known)}.`);
  }
  if (existing === undefined) return named;
  const owner = named.find(candidate => candidate.owns?.(existing));
  if (owner) return [owner];
  const [option, kind] = isEmbedded ? ['handle', 'an open database'] : ['pool', 'a pool'];
  throw new ConfigError(`The option "${option}" must be ${kind} of ${list(named)}.`);
}
