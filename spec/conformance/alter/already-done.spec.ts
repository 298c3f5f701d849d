import { expect } from 'chai';
import {
  type DatabaseConnection,
  type DatabaseMigration,
  DatabaseSchema,
  MigrationError,
  SchemaManager,
  type TableBuilder,
} from 'tenon-orm';
import { columnSnapshot } from '../../../lib/migrations/table-schemas/options-to-snapshot.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection } from '../../support/engines.js';
import { describeSchema, migrate } from './support.js';

const CONDITION = "size BETWEEN 1 AND 9 AND label IN ('a', 'b') AND label != 'c' AND label LIKE '_%'";

function things(t: TableBuilder) {
  t.id();
  t.varchar('label', 20).notNull().default('a');
  t.integer('size').unsigned();
  t.decimal('price', 8, 2).default('1.5');
  t.boolean('active').default(true);
  t.timestamp('seen').defaultNow();
  t.enum('state', ['new', 'old']).nativeEnum('state');
  t.text('code').unique();
  t.json('data');
  t.uuid('token');
  t.text('tags').array();
  t.integer('parent');
  t.foreignKey(['parent'], 'things', ['id'], { name: 'by_parent', onDelete: 'cascade' });
  t.index(['size', 'seen'], { name: 'by_size', where: CONDITION });
  t.check(CONDITION, { name: 'sane' });
}

describeEachEngine('a step whose name is taken', engine => {
  let connection: DatabaseConnection;
  const run = (up: (m: DatabaseMigration) => Promise<unknown>) => migrate(connection, up);
  before(async () => {
    connection = await openConnection((await engine.createDatabase()).config());
    await run(m => m.createTable('things', things));
    await run(m => m.createTable('others', t => t.id()));
  });

  it('is skipped if the definition is the same, however the engine spells it', async () => {
    await run(async m => {
      expect([await m.createTable('things', things), await m.alterTable('things', things)]).to.deep.equal([
        false,
        false,
      ]);
      for (let turn = 0; turn < 2; turn++) await m.alterTable('others', t => t.integer('n').notNull().backfill(4));
      expect(await m.createTable('others', t => t.id())).to.equal(false);
    });
  });

  it('is an error otherwise, and changes nothing', async () => {
    const start = await describeSchema(connection);
    const parts: [(t: TableBuilder) => unknown, RegExp][] = [
      [t => t.integer('label'), /"label".* is .*, not integer/],
      [t => t.varchar('label', 30).notNull().default('a'), /not varchar\(30\)/],
      [t => t.varchar('label', 20).default('a'), /is NOT NULL/],
      [t => t.varchar('label', 20).notNull().default('b'), /has the default/],
      [t => t.enum('state', ['new', 'gone']).nativeEnum('state'), /does not allow "gone"/],
      [t => [t.id(), t.index(['id'], { name: 'by_size' })], /"by_size".* is on \("size", "seen"\)/],
      [t => [t.id(), t.unique(['id'], { name: 'by_size' })], /is not unique/],
      [t => [t.id(), t.check('id > 0', { name: 'sane' })], /"sane".* has the condition/],
      [
        t => [t.integer('parent'), t.foreignKey(['parent'], 'others', ['id'], { name: 'by_parent' })],
        /points at "things"/,
      ],
      [
        t => [t.integer('parent'), t.foreignKey(['parent'], 'things', ['id'], { name: 'by_parent' })],
        /onDelete cascade/,
      ],
    ];
    for (const [define, message] of parts) {
      await rejection(
        run(m => m.alterTable('things', define)),
        MigrationError,
        message,
      );
      await rejection(
        run(m => m.createTable('things', define)),
        MigrationError,
        message,
      );
    }
    await rejection(
      run(m => m.createTable('others', t => t.id().references('things'))),
      MigrationError,
      /lacks the foreign key/,
    );
    const manager = new SchemaManager(connection);
    const schema = new DatabaseSchema({ tableName: 'others', columns: [{ name: 'a', type: 'text' }] });
    await rejection(manager.createTables([schema]), MigrationError, /column "a" is missing/);
    await rejection(manager.addColumn({ table: 'things', column: 'label', type: 'text' }), MigrationError, /already/);
    expect(await describeSchema(connection)).to.deep.equal(start);
  });

  (engine.type === 'mysql' ? it.skip : it)(
    'tells two partial unique indexes apart (needs partial indexes)',
    async () => {
      const create = (where: string) =>
        new SchemaManager(connection).createIndex({ table: 'things', columns: ['size'], unique: true, where });
      expect([await create('size > 1'), await create('size>1')]).to.deep.equal([true, false]);
      await rejection(create('size > 2'), MigrationError, /has the condition.*another name/);
    },
  );
});

describe("a type's size", () => {
  it('is used or refused, and never passed over', () => {
    const typeOf = (type: string) => columnSnapshot({ name: 'a', type });
    expect(['float(24)', 'float(25)', 'FLOAT(53)'].map(type => typeOf(type).type)).to.deep.equal([
      'float',
      'double',
      'double',
    ]);
    expect(typeOf('time(0)').nativeType).to.deep.equal({ postgresql: 'TIME(0)', mysql: 'TIME(0)' });
    for (const type of ['float(54)', 'float(10, 2)', 'text(9)', 'varchar(9, 2)'])
      expect(() => typeOf(type)).to.throw(MigrationError, /no such size/);
  });
});
