import { type ChildProcess, fork } from 'node:child_process';
import { expect } from 'chai';
import { ManualMigration, MigrationRunner } from 'tenon-orm';
import { runTasks } from '../../../lib/migrations/runner/tasks.js';
import { countStatements, describeEachEngine, openConnection, type TestDatabase } from '../../support/engines.js';
import { reply } from '../../support/server-process.js';
import type { Order } from '../../support/start-up-process.js';

async function launch(): Promise<ChildProcess> {
  const execArgv = ['--import', new URL('../../support/register.js', import.meta.url).href];
  const child = fork(new URL('../../support/start-up-process.ts', import.meta.url), { execArgv });
  expect(await reply(child)).to.equal('ready');
  return child;
}

function start(child: ChildProcess, order: Order): Promise<unknown> {
  child.send(order);
  return reply(child);
}

async function stepsRun(database: TestDatabase) {
  const connection = await openConnection(database.config());
  return (await connection.rawQuery('SELECT step FROM runs ORDER BY step').finally(() => connection.close())).flat();
}

describe('the migration lock', () => {
  // Starting a process is the costly part, so the same ones serve every engine.
  let instances: ChildProcess[] = [];
  before(async () => (instances = await Promise.all(Array.from({ length: 8 }, launch))));
  after(() => instances.forEach(child => child.kill('SIGKILL')));

  describeEachEngine('across processes', engine => {
    it('runs each migration once when eight start at the same time', async () => {
      const database = await engine.createDatabase();
      const outcomes = await Promise.all(instances.map(child => start(child, { url: database.url })));
      expect(outcomes).to.deep.equal(instances.map(() => 'started'));
      expect(await stepsRun(database)).to.deep.equal([2, 3, 4, 5]);
    });
  });

  // These come after all the races, since each leaves one process fewer.
  describeEachEngine('while it is held', engine => {
    for (const [hangsIn, kind] of [
      [3, 'a migration'],
      [4, 'one that runs outside a transaction'],
    ] as const) {
      it(`passes on when its holder is killed in the middle of ${kind}`, async () => {
        const database = await engine.createDatabase();
        const victim = instances.at(-1)!;
        expect(await start(victim, { url: database.url, hangsIn })).to.equal('holding the lock');
        const outcomes = Promise.all(instances.slice(0, -1).map(child => start(child, { url: database.url })));
        instances.pop()!.kill('SIGKILL');
        expect(await outcomes).to.deep.equal(instances.map(() => 'started'));
        expect(await stepsRun(database)).to.deep.equal([2, 3, 4, 5]);
      });
    }

    it('makes another root in the same process wait, past its connection timeout, with the event loop free', async () => {
      const database = await engine.createDatabase();
      const holder = await openConnection(database.config());
      const waiter = await openConnection(database.config(engine.type === 'sqlite' ? { connectionTimeout: 20 } : {}));
      const events: string[] = [];
      let startWaiter = () => {};
      let release = () => {};
      const task = { id: 'second', run: async () => void events.push('second') };
      const log = { info: () => release(), warn: expect.fail };
      const waiting = new Promise<void>(resolve => (startWaiter = resolve)).then(() =>
        runTasks({ connection: waiter, root: 'other', log }, () => (events.includes('second') ? undefined : task)),
      );
      const onUp = async () => {
        await new Promise<void>(resolve => ([release] = [resolve, startWaiter()]));
        events.push('first');
      };
      const runner = new MigrationRunner(holder, [new ManualMigration({ version: 1, description: 'Hold', onUp })]);
      const statements = await countStatements(holder, () => Promise.all([runner.runMigrations(), waiting]));
      expect(events).to.deep.equal(['first', 'second']);
      expect(statements.join()).not.to.match(/advisory_lock/);
      await Promise.all([holder.close(), waiter.close()]);
    });
  });
});
