import type { Engine } from '../shared/engine.js';
import { loadPg } from './drivers.lazy.js';
import { postgresSchema } from './schema/schema-dialect.js';
import { postgresDialect } from './sql/dialect.js';

export const postgresEngine: Engine = {
  dialect: postgresDialect,
  schema: postgresSchema,
  drivers: [
    {
      name: 'pg',
      load: loadPg,
      owns: pool => ['connect', 'options', 'waitingCount', 'Client'].every(member => member in pool),
    },
  ],
};
