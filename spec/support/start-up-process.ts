// One instance of an application. For each order that it is sent, it starts up and reports how that went.
import { CompositeMigration, DbConfig, ManualMigration, RawSqlMigration } from 'tenon-orm';
import { ConnectionSource } from '../../lib/connection/connection-source.js';
import { openDriver } from '../../lib/databases/open-driver.js';
import { DIALECTS } from '../../lib/databases/engines.js';
import { column, rootOn, table } from './schemas.js';

const step = column('step', 'integer');

export interface Order {
  readonly url: string;
  /** The version of the migration in which to stop until killed. */
  readonly hangsIn?: number;
}

async function start({ url, hangsIn }: Order) {
  const hang = (version: number) => version === hangsIn && new Promise(() => process.send!('holding the lock'));
  const source = new ConnectionSource(openDriver, DIALECTS);
  source.configure(DbConfig.url(url));
  await source.open();
  const concurrently = source.connection.databaseType === 'postgresql' ? 'CONCURRENTLY' : '';
  const sql = (upSql: string) => new RawSqlMigration({ version: 1, description: 'SQL', upSql });
  const migrations = [
    new RawSqlMigration({
      version: 2,
      description: 'Add',
      upSql: 'ALTER TABLE runs ADD COLUMN note TEXT; INSERT INTO runs (step) VALUES (2)',
    }),
    new ManualMigration({
      version: 3,
      description: 'Fill',
      async onUp(connection) {
        await connection.execute('INSERT INTO runs (step) VALUES (3)');
        await hang(3);
      },
    }),
    new CompositeMigration({
      version: 4,
      description: 'Index',
      transactional: false,
      steps: [
        sql(`INSERT INTO runs (step) VALUES (4); CREATE INDEX ${concurrently} ix_step ON runs (step)`),
        new ManualMigration({ version: 1, description: 'Wait', onUp: () => hang(4) }),
        sql('INSERT INTO runs (step) VALUES (5)'),
      ],
    }),
  ];
  const versions = {
    1: [table('runs', [step])],
    3: [table('runs', [step, column('note', 'text', { nullable: true })]), table('late')],
  };
  await rootOn(source.connection, versions)
    .setup({ migrations })
    .finally(() => source.close());
  return 'started';
}

process.on(
  'message',
  (order: Order) =>
    void start(order)
      .catch(String)
      .then(outcome => process.send!(outcome)),
);
process.send!('ready');
