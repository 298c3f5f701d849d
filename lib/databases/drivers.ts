import type { DatabaseType } from '../config/database-type.js';
import type { Driver, OpenDriver } from '../dialect/driver.js';
import { ConfigError } from '../errors/index.js';
import { MYSQL_DRIVERS } from './mysql/drivers.js';
import { POSTGRES_DRIVERS } from './postgres/drivers.js';
import { type KnownDriver, openKnownDriver } from './shared/driver-choice.js';
import { SQLITE_DRIVERS } from './sqlite/drivers.js';

/** No package is loaded until a root connects. */
export const DRIVERS: Readonly<Record<DatabaseType, readonly KnownDriver[]>> = {
  postgresql: POSTGRES_DRIVERS,
  mysql: MYSQL_DRIVERS,
  sqlite: SQLITE_DRIVERS,
};

export const openDriver: OpenDriver = async config => {
  if (typeof config.driver === 'function') return checkOwnDriver(await config.driver(config), config.type);
  return openKnownDriver(DRIVERS[config.type], config);
};

function checkOwnDriver(given: Partial<Driver> | undefined, type: DatabaseType): Driver {
  if (typeof given?.connect !== 'function' || !given.dialect || !given.sessionSql) {
    throw new ConfigError('The function given as "driver" must resolve to { dialect, sessionSql, connect }.');
  }
  // Their public types show only some members, so one that was written out would compile, and lack the rest.
  const { syntax, capabilities } = given.dialect;
  if (!('watch' in given.sessionSql) || !syntax || capabilities?.nativeArrays === undefined) {
    throw new ConfigError(
      "A driver's dialect, capabilities and sessionSql must be those of tenon-orm/driver, or copies of them, " +
        `such as { ...${type}.sessionSql, begin }.`,
    );
  }
  if (given.dialect.type === type) return given as Driver;
  throw new ConfigError(`The driver speaks ${given.dialect.type}, but the configuration is for ${type}.`);
}
