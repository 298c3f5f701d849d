// A later version of a driver may change the inner parts that Tenon uses for speed. These fake such versions.
import { promisify } from 'node:util';
import { expect } from 'chai';
import mysql2 from 'mysql2';
import pg from 'pg';
import { ConnectionError, DbConfig, QueryError, UniqueViolationError } from 'tenon-orm';
import { Mysql2Client } from '../../../lib/databases/mysql/drivers/mysql2/client.js';
import { PackedInstant } from '../../../lib/model/values/instant-text.js';
import { SamplesDb } from '../../fixtures/samples/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection, QUIET } from '../../support/engines.js';

const ITEM = { name: 'é😀', count: 1, ratio: 0.1 + 0.2, big: 2n ** 62n, at: new Date('0099-02-28T23:59:58.200Z') };

/** Values, errors, transactions and streams. */
async function expectAllToWork(config: DbConfig): Promise<void> {
  const db = new SamplesDb(config, QUIET);
  try {
    await db.setup();
    const items = db.itemRepository;
    const { id } = await items.insert(ITEM);
    expect(await items.findById(id)).to.deep.include(ITEM);
    await rejection(items.insert({ ...ITEM, id }), UniqueViolationError);
    const undone = db.transaction(() => items.deleteMany([id]).then(() => db.connection.query('SELECT missing')));
    await rejection(undone, QueryError, 'missing');
    await db.transaction(() => items.insertMany(Array.from({ length: 120 }, () => ITEM)));
    const streamed = [];
    for await (const item of items.query().stream()) streamed.push(item.at);
    expect(streamed).to.deep.equal(Array(121).fill(ITEM.at));
    expect(await items.query().where({ count: 1 }).executeDelete()).to.equal(121);
  } finally {
    await db.close();
  }
}

/** The object as it would be without these members. Its own methods still have them. */
function without<Subject extends object>(subject: Subject, names: readonly string[]): Subject {
  return new Proxy(subject, {
    get(target, name) {
      const value: unknown = names.includes(name as string) ? undefined : Reflect.get(target, name);
      return typeof value === 'function' && name !== 'constructor' ? value.bind(target) : value;
    },
  });
}

describeEachEngine(
  'a pg that has changed',
  engine => {
    class WithNewHandler extends pg.Client {
      static Query = class {
        handleRows() {}
      };
      override query(...args: unknown[]): never {
        expect(args[0]).not.to.respondTo('submit');
        return super.query(...(args as [never])) as never;
      }
    }
    class WithoutInnerParts extends pg.Client {
      constructor(options: pg.ClientConfig) {
        super(options);
        return without(this, ['connection', 'connectionParameters', 'processID', 'secretKey']);
      }
    }
    const fakes = { 'how it answers a query': WithNewHandler, 'where it keeps its connection': WithoutInnerParts };

    for (const [change, Client] of Object.entries(fakes)) {
      it(`is used through its documented methods, where that is ${change}`, async () => {
        const connectionString = (await engine.createDatabase()).url.split('?')[0];
        const pool = new pg.Pool({ connectionString, Client: Client as never });
        await expectAllToWork(DbConfig.postgresql({ pool })).finally(() => pool.end());
      });
    }
  },
  ['postgresql'],
);

describeEachEngine(
  'a mysql2 that has changed',
  engine => {
    type Change = (columns: object[]) => object[];
    const fakes: Record<string, Change> = {
      'shows copies of its columns': columns => columns.map(column => ({ ...column })),
      'freezes them': columns => columns.map(column => Object.freeze(column)),
      'ignores their encoding': columns =>
        columns.map(
          column =>
            new Proxy(column, {
              set: (target, name, value) =>
                /^(encoding|characterSet)$/.test(String(name)) || Reflect.set(target, name, value),
            }),
        ),
    };

    /** Its connections are of a class of their own, as those of another copy of the package are. */
    async function withPool(change: Change, work: (config: DbConfig) => Promise<void>) {
      const { host, port, username: user, password, database } = (await engine.createDatabase()).config();
      const pool = mysql2.createPool({ host, port, user, password: password as string, database });
      pool.on('connection', connection => {
        const constructor = class extends (connection.constructor as ObjectConstructor) {};
        const execute = connection.execute.bind(connection) as (...args: unknown[]) => NodeJS.EventEmitter;
        const changed = (...args: unknown[]) => {
          const command = execute(...args);
          const emit = command.emit.bind(command);
          command.emit = (event, first, ...rest) =>
            emit(event, event === 'fields' && first ? change(first) : first, ...rest);
          return command;
        };
        Object.assign(connection, { constructor, execute: changed });
      });
      await work(DbConfig.mysql({ pool })).finally(() => promisify(pool.end).call(pool));
    }

    for (const [title, change] of Object.entries(fakes))
      it(`spells timestamps itself where it ${title}`, () => withPool(change, expectAllToWork));

    it('works, and cuts a running statement off, where it hides its socket', async () => {
      const { prototype } = Mysql2Client;
      const original = Object.getOwnPropertyDescriptor(prototype, 'socket')!;
      Object.defineProperty(prototype, 'socket', { get: () => undefined });
      try {
        const database = await engine.createDatabase();
        await expectAllToWork(database.config());
        const db = await openConnection(database.config({ connectionTimeout: 1000 }));
        const running = rejection(db.rawQuery('SELECT SLEEP(600)'), ConnectionError);
        await db.close();
        await running;
      } finally {
        Object.defineProperty(prototype, 'socket', original);
      }
    });

    it('is told from one that has not', () =>
      withPool(
        columns => columns,
        async config => {
          const db = await openConnection(config);
          const access = { kind: 'read', operation: 'SELECT', tables: [], hasText: true } as const;
          const { rows } = await db.executor.run({ sql: 'SELECT NOW()', parameters: [], access }, { values: 'wire' });
          await db.close();
          expect(rows[0]![0]).to.be.instanceOf(PackedInstant);
        },
      ));
  },
  ['mysql'],
);
