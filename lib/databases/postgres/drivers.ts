import type { KnownDriver } from '../shared/driver-choice.js';

export const POSTGRES_DRIVERS: readonly KnownDriver[] = [
  {
    name: 'pg',
    load: () => import('./drivers/pg/driver.js'),
    owns: pool => ['connect', 'options', 'waitingCount', 'Client'].every(member => member in pool),
  },
];
