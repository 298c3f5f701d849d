import { expect } from 'chai';
import { SchemaDriftError } from 'tenon-orm';
import type { DatabaseConnection } from '../../../lib/connection/database-connection.js';
import { Catalog } from '../../../lib/migrations/catalog/catalog.js';
import type { ColumnSnapshot, TableSnapshot } from '../../../lib/schema/snapshot.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine, openConnection } from '../../support/engines.js';
import { column, constant, foreignKey, rootOn, table } from '../../support/schemas.js';

type Part = Omit<Partial<TableSnapshot>, 'columns'> & { x?: Partial<ColumnSnapshot> | null };
type Case = [title: string, database: Part, model: Part, message: RegExp, only?: 'typed engines'];

const key = (rest = {}) => ({ foreignKeys: [foreignKey('t', 'x', 'parents', rest)] });
const unique = { uniques: [{ name: 'uq', columns: ['x'] }] };
const index = { indexes: [{ name: 'ix', columns: ['x'] }] };
const text = (rest: Partial<ColumnSnapshot>) => ({ x: { type: 'varchar', length: 20, ...rest } }) as const;
const money = (precision?: number, scale?: number) => ({ x: { type: 'decimal', precision, scale } }) as const;

const BREAKING: Case[] = [
  ['a missing column', { x: null }, {}, /^Column "x" missing in table "t\d+"$/],
  ['a number where text is declared', {}, { x: { type: 'text' } }, /is int.*model has text/i],
  ['text where a number is declared', { x: { type: 'text' } }, {}, /incompatible/],
  ['a narrower integer', {}, { x: { type: 'bigint' } }, /narrower/, 'typed engines'],
  ['shorter text', text({}), text({ length: 255 }), /narrower/, 'typed engines'],
  ['fewer decimal places', money(10, 1), money(10, 2), /narrower/, 'typed engines'],
  [
    'a day where an instant is declared',
    { x: { type: 'date' } },
    { x: { type: 'timestamp' } },
    /incompatible/,
    'typed engines',
  ],
  ['a scalar where a list is declared', {}, { x: { array: true } }, /incompatible/],
  ['a nullable column under a required field', { x: { nullable: true } }, {}, /allows NULL/],
  ['a required column under a nullable field', {}, { x: { nullable: true } }, /is NOT NULL/],
  ['an extra required column', {}, { x: null }, /every insert would fail/],
  ['a missing default', {}, { x: constant(1) }, /no default, and inserts rely on one/],
  ['a missing unique constraint', index, { ...unique, ...index }, /^Unique constraint on \("x"\) missing/],
  [
    'another primary key',
    { primaryKey: ['id', 'x'] },
    { primaryKey: ['id'] },
    /^Primary key \("id"\) missing.*has \("id", "x"\)/,
  ],
  ['a key that does not auto-increment', { primaryKey: [] }, {}, /does not auto-increment/],
  [
    'a missing cascade',
    key(),
    key({ onDelete: 'cascade' }),
    /has onDelete (noAction|restrict), and the model has cascade/,
  ],
  [
    'a cascade where restrict is declared',
    key({ onDelete: 'cascade' }),
    key({ onDelete: 'restrict' }),
    /has onDelete cascade/,
  ],
  [
    'a missing foreign key that cascades',
    {},
    key({ onDelete: 'cascade' }),
    /^Foreign key \("x"\) to "parents" missing/,
  ],
  [
    'an enum value outside ASCII that is refused',
    text({ values: ['ä'] }),
    text({ values: ['ä', '😀'] }),
    /does not allow/,
  ],
  [
    'an enum value that is refused',
    text({ values: ['a', "b'"] }),
    text({ values: ['a', "b'", 'c'] }),
    /does not allow "c"$/,
  ],
];

const HARMLESS: Case[] = [
  ['an extra nullable column', { x: { nullable: true } }, { x: null }, /"x".* is not in the model$/],
  ['an extra column with a default', { x: constant(0) }, { x: null }, /"x".* is not in the model$/],
  ['a wider column', { x: { type: 'bigint' } }, {}, /wider/, 'typed engines'],
  ['a length that the model does not state', text({}), { x: { type: 'text' } }, /declare its length/, 'typed engines'],
  [
    'a length on an indexed string that states none',
    { ...text({}), ...unique },
    { ...text({ length: 255 }), ...unique },
    /declare its length/,
    'typed engines',
  ],
  ['a precision that the model does not state', money(10, 2), money(), /declare its precision/, 'typed engines'],
  ['another default', { x: constant(-1) }, { x: constant(2) }, /has the default .*-1.*model has 2/],
  [
    'no default under an initializer',
    {},
    { x: { default: { kind: 'value', value: 1, fromInitializer: true } } },
    /has no default$/,
  ],
  ['an extra index', index, {}, /^Index "ix\d+".* is not in the model/],
  ['a missing index', {}, index, /^Index on \("x"\) missing/],
  ['a missing foreign key with no action', {}, key(), /^Foreign key .* missing/],
  ['an extra foreign key', key(), {}, /^Foreign key .* is not in the model/],
  [
    'more enum values',
    text({ values: ['a', 'b'] }),
    text({ values: ['a'] }),
    /allows values that the model does not have/,
  ],
  ['no check on an enum', text({}), text({ values: ['a'] }), /^Check on the values of column "x" missing/],
  ['a missing check', {}, { checks: [{ name: 'ck', expression: 'x > 0' }] }, /^Check "ck\d+" missing/],
];

describeEachEngine('validating a schema', engine => {
  let connection: DatabaseConnection;
  let count = 0;

  before(async () => {
    connection = await openConnection((await engine.createDatabase()).config());
    // The history of another root keeps the tables of the other tests from being reported as unknown.
    await rootOn(connection, { 1: [table('parents')] }, { name: 'other' }).setup();
  });
  after(() => connection.close());

  const validate = (...tables: TableSnapshot[]) => rootOn(connection, { 1: tables }).validateSchema();

  function build({ x, ...rest }: Part): TableSnapshot {
    const columns = [
      ...(rest.primaryKey ? [column('id', 'integer')] : []),
      ...(x === null ? [] : [column('x', 'integer', x)]),
    ];
    const built = table(`t${count}`, columns, rest);
    const own = <T extends { name: string }>(items: readonly T[]) =>
      items.map(item => ({ ...item, name: item.name + count }));
    return {
      ...built,
      foreignKeys: own(built.foreignKeys),
      uniques: own(built.uniques),
      indexes: own(built.indexes),
      checks: own(built.checks),
    };
  }

  async function compare(database: Part, model: Part) {
    count++;
    await new Catalog(connection).createMissing([build(database)]);
    return validate(build(model));
  }

  // SQLite enforces no sizes, so its columns cannot be narrower or wider.
  const applying = (cases: Case[]) => cases.filter(([, , , , only]) => !only || engine.type !== 'sqlite');

  for (const [title, database, model, message] of applying(BREAKING)) {
    it(`refuses ${title}`, async () => {
      const error = await rejection(compare(database, model), SchemaDriftError, /migrationVersion.*add a migration/);
      expect(error.differences[0]).to.match(message);
    });
  }

  for (const [title, database, model, message] of applying(HARMLESS)) {
    it(`warns of ${title}`, async () => {
      const warnings = await compare(database, model);
      expect(warnings).to.have.length(1);
      expect(warnings[0]).to.match(message);
    });
  }

  it('accepts a junction made by hand, with no cascades and its own names, and only reads', async () => {
    await connection.executeScript(`CREATE TABLE links (a INT NOT NULL, b INT NOT NULL, CONSTRAINT the_key PRIMARY KEY (b, a),
      FOREIGN KEY (a) REFERENCES parents (id), FOREIGN KEY (b) REFERENCES parents (id))`);
    const foreignKeys = ['a', 'b'].map(name => foreignKey('links', name, 'parents', { onDelete: 'cascade' }));
    const indexes = [{ name: 'ix_b', columns: ['b'] }];
    const links = table('links', [column('a', 'integer'), column('b', 'integer')], {
      primaryKey: ['a', 'b'],
      foreignKeys,
      indexes,
    });
    const statements = await countStatements(connection, async () => expect(await validate(links)).to.have.length(2));
    expect(statements.filter(sql => !/^\s*SELECT/.test(sql))).to.deep.equal([]);
  });

  it('checks only the columns and types of a view', async () => {
    await connection.executeScript('CREATE VIEW parent_ids AS SELECT id FROM parents');
    expect(await validate(table('parent_ids', [], { unmanaged: true }))).to.deep.equal([]);
    await rejection(validate(table('parent_ids', [column('x', 'text')])), SchemaDriftError, /"x" missing/);
  });

  if (engine.type === 'sqlite') {
    it('judges columns by their affinity, and names whatever their case', async () => {
      await connection.executeScript(`CREATE TABLE Loose (ID INTEGER PRIMARY KEY, code STRING NOT NULL, flag NOT NULL,
        big REAL NOT NULL, exact DECIMAL(30, 2) NOT NULL, price NUMERIC(10, 2) NOT NULL, seen DATETIME NOT NULL, data JSON NOT NULL)`);
      const columns = [
        ...[column('code', 'text'), column('flag', 'boolean'), column('big', 'bigint')],
        column('exact', 'decimal', { precision: 30, scale: 2 }),
        column('price', 'decimal', { precision: 10, scale: 2 }),
        ...[column('seen', 'timestamp'), column('data', 'json')],
      ];
      const { differences } = await rejection(validate(table('loose', columns)), SchemaDriftError);
      expect(differences.map(difference => difference.split('"')[1])).to.deep.equal(['code', 'flag', 'big', 'exact']);
    });
  } else {
    it("reads the values of the engine's own enum type", async () => {
      const isPostgres = engine.type === 'postgresql';
      if (isPostgres) await connection.executeScript("CREATE TYPE mood AS ENUM ('ok', 'it''s')");
      await connection.executeScript(
        `CREATE TABLE moods (mood ${isPostgres ? 'mood' : "ENUM('ok', 'it''s')"} PRIMARY KEY)`,
      );
      const moods = (...values: string[]) =>
        table('moods', [column('mood', 'text', { values })], { primaryKey: ['mood'] });
      expect(await validate(moods('ok', "it's"))).to.deep.equal([]);
      await rejection(validate(moods('ok', 'sad')), SchemaDriftError, /does not allow "sad"/);
    });
  }
});
