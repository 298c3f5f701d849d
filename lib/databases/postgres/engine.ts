import type { Engine } from '../shared/engine.js';
import { postgresDialect } from './sql/dialect.js';

export const postgresEngine: Engine = {
  dialect: postgresDialect,
  drivers: [
    {
      name: 'pg',
      load: () => import('./drivers/pg/driver.js'),
      owns: pool => ['connect', 'options', 'waitingCount', 'Client'].every(member => member in pool),
    },
  ],
};
