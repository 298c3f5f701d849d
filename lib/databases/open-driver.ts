// Opens the driver that a configuration asks for. The drivers themselves are in <engine>/drivers, and each engine.ts lists its own.
import type { DatabaseType } from '../config/database-type.js';
import type { Driver, OpenDriver } from '../dialect/driver.js';
import { ConfigError } from '../errors/index.js';
import { ENGINES } from './engines.js';
import { openKnownDriver } from './shared/driver-choice.js';

export const openDriver: OpenDriver = async config => {
  if (typeof config.driver === 'function') return checkOwnDriver(await config.driver(config), config.type);
  return openKnownDriver(ENGINES[config.type].drivers, config);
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
