import { expect } from 'chai';
import { type DatabaseConnection, DbConfig, MigrationError, type TableBuilder } from 'tenon-orm';
import { keepWriting, migrate } from '../conformance/alter/support.js';
import { rejection } from '../support/assertions.js';
import { openConnection } from '../support/engines.js';
import { useGalera } from '../support/galera.js';

describe('a migration on Galera, beside a writer on another node', function () {
  this.timeout(240_000);
  const cluster = useGalera();
  let [migrating, writing]: DatabaseConnection[] = [];
  const prices = (t: TableBuilder) => [t.integer('id').primaryKey(), t.decimal('amount', 6, 3)];
  const stored = async (column: string) => {
    await cluster.nodes[1].catchUp();
    return (await writing!.rawQuery(`SELECT ${column} FROM prices ORDER BY id`)).flat();
  };

  beforeEach(async () => {
    const database = await cluster.createDatabase();
    [migrating, writing] = await Promise.all(
      cluster.nodes.slice(0, 2).map(node => openConnection(DbConfig.url(node.url(database)))),
    );
    await migrate(migrating!, m => m.createTable('prices', prices));
    await cluster.nodes[1].catchUp();
  });
  afterEach(() => Promise.all([migrating!.close(), writing!.close()]));

  it('loses no acknowledged write in a rebuild', async () => {
    const writer = keepWriting(id => writing!.execute(`INSERT INTO prices VALUES (${id}, 1)`));
    await migrate(migrating!, m =>
      m.rebuildTable('prices', prices, async ({ from, to }) => {
        await m.execute(`INSERT INTO ${to} SELECT * FROM ${from}`);
        await m.execute('DO SLEEP(0.1)');
      }),
    ).finally(writer.stop);
    expect(await stored('id')).to.deep.equal(writer.done);
    expect(await writing!.execute('INSERT INTO prices VALUES (0, 1)')).to.equal(1);
  });

  it('rounds no acknowledged value', async () => {
    const narrow = () => migrate(migrating!, m => m.alterTable('prices', t => t.decimal('amount', 6, 2).alter()));
    await writing!.execute('INSERT INTO prices VALUES (1, 2.345)');
    await cluster.nodes[0].catchUp();
    await rejection(narrow(), MigrationError);
    await writing!.execute('UPDATE prices SET amount = 2.34');
    await cluster.nodes[0].catchUp();
    await narrow();
    expect(await stored('amount')).to.deep.equal(['2.34']);
  });
});
