import { byName, readChoice } from '../query-string.js';
import { COMMON_PARAMETERS, type EngineConfig, noEffect, only, type ParameterReader, wait } from '../url-parameters.js';

export const sqliteConfig: EngineConfig = {
  schemes: ['sqlite', 'file'],
  driverNames: ['better-sqlite3', 'node:sqlite', 'sqlite3'],
  parameters: byName<ParameterReader>({
    ...COMMON_PARAMETERS,
    mode: parameter =>
      ({
        ro: { driverOptions: { readonly: true } },
        rw: { driverOptions: { fileMustExist: true } },
        rwc: {},
        memory: { database: ':memory:' },
      })[readChoice(parameter, ['ro', 'rw', 'rwc', 'memory'])],
    socket_timeout: wait(1000),
    busy_timeout: wait(1),
    'foreign_keys fk': only(/^(true|1|yes|on)$/i, 'must be on, since Tenon relies on foreign keys'),
    cache: noEffect,
  }),
};
