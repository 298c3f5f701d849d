import { randomBytes } from 'node:crypto';
import { expect } from 'chai';
import { CheckViolationError, DatabaseSchema, SchemaManager, UniqueViolationError, UnsupportedError } from 'tenon-orm';
import type { DatabaseConnection } from '../../../lib/connection/database-connection.js';
import { splitStatements } from '../../../lib/migrations/scripts/split-statements.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection } from '../../support/engines.js';
import {
  AWKWARD_TEXT,
  column,
  DEFAULTED_COLUMNS,
  EVERYTHING,
  foreignKey,
  rootOn,
  table,
} from '../../support/schemas.js';
import { storedValues } from '../../support/stored-values.js';

describeEachEngine('creating a schema', engine => {
  const open = async () => openConnection((await engine.createDatabase()).config());
  let connection: DatabaseConnection;
  let root: ReturnType<typeof rootOn>;
  const quoted = (name: string) => connection.executor.dialect.renderer().identifier(name);

  before(async () => {
    connection = await open();
    root = rootOn(connection, { 1: [...EVERYTHING] });
    await root.setup();
  });
  after(() => connection.close());

  it('validates with no difference and no warning straight afterwards', async () => {
    expect(await root.validateSchema()).to.deep.equal([]);
    expect(root.warnings).to.deep.equal([]);
  });

  it('fills each column with exactly its declared default', async () => {
    await connection.execute('INSERT INTO defaults (id) VALUES (1)');
    const values = await storedValues(connection, 'defaults', DEFAULTED_COLUMNS);
    const asInSnapshot = (value: unknown): unknown => {
      if (Array.isArray(value)) return value.map(asInSnapshot);
      if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
      return value instanceof Date ? value.toISOString() : typeof value === 'bigint' ? String(value) : value;
    };
    DEFAULTED_COLUMNS.forEach((declared, index) => {
      expect({ kind: 'value', value: asInSnapshot(values[index]) }, declared.name).to.deep.equal(declared.default);
    });
  });

  it('has the database check enum values, exactly', async () => {
    const insert = (id: number, mood: string) =>
      connection.execute('INSERT INTO defaults (id, mood) VALUES (@id, @mood)', { id, mood });
    expect([await insert(2, AWKWARD_TEXT), await insert(3, "o'k, \\")]).to.deep.equal([1, 1]);
    for (const mood of ['CALM', 'calm ', AWKWARD_TEXT.replace('😀', '😁')])
      await rejection(insert(4, mood), CheckViolationError);
  });

  it('computes SQL defaults and the current time', async () => {
    await connection.execute(`INSERT INTO ${quoted('order')} (${quoted('group')}, größe) VALUES ('g', 1)`);
    const [row] = await connection.query<{ sum: number; created: Date | string }>(
      `SELECT sum, created FROM ${quoted('order')}`,
    );
    expect(row!.sum).to.equal(3);
    expect(new Date(row!.created).getTime()).to.be.closeTo(Date.now(), 600_000);
  });

  it('reads a table back as it was declared', async () => {
    const live = (await root.getSchemaFromDatabase('order'))!;
    const declared = root.schemas.find(schema => schema.tableName === 'order')!;
    const shape = (schema: DatabaseSchema) =>
      schema.columns.map(c => [c.name, c.nullable, c.primaryKey, c.autoIncrement]);
    expect(shape(live)).to.deep.equal(shape(declared));
    expect(live.foreignKeys).to.deep.equal(declared.foreignKeys);
    expect(live.uniqueConstraints).to.deep.include.members([...declared.uniqueConstraints]);
    expect(live.indexes).to.deep.include({ name: 'ix_when', columns: ['created', 'day'], unique: false });
    expect(live.checkConstraints.map(check => check.name)).to.deep.equal(['ck (sum)']);
    expect(live.columns.find(({ name }) => name === 'level')).to.deep.include({
      type: 'integer',
      defaultValue: 0,
      values: [-1, 0, 10],
    });
    expect(await root.getSchemaFromDatabase('nothing')).to.equal(null);
    const all = await root.getAllSchemasFromDatabase();
    expect(all.map(schema => schema.tableName)).to.have.members(EVERYTHING.map(({ name }) => name));
  });

  it('gives a script that makes the same schema', async () => {
    const other = await open();
    for (const sql of splitStatements(root.getCreateSchemaSql(), other.executor.dialect.syntax))
      await other.executeScript(sql);
    expect(await rootOn(other, { 1: [...EVERYTHING] }).validateSchema()).to.deep.equal([]);
    await other.close();
  });

  it('creates neither unmanaged tables nor those of another engine, and validates only the first kind', async () => {
    const tables = [
      table('own', [], { dbType: engine.type }),
      table('foreign', [], { dbType: engine.type === 'sqlite' ? 'mysql' : 'sqlite' }),
      table('legacy', [], { unmanaged: true }),
    ];
    const mixed = rootOn(connection, { 1: tables }, { name: 'mixed' });
    await rejection(mixed.setup(), Error, /:\n {2}- Table "legacy" missing in the database, .*managed: false.*\n\w/);
    const names = await new SchemaManager(connection).getTableNames();
    expect(names.filter(name => tables.some(declared => declared.name === name))).to.deep.equal(['own']);
  });

  it('enforces a partial unique index, or says that the engine has none', async () => {
    const indexes = [{ name: 'one_live', columns: ['code'], unique: true, where: 'live = 1' }];
    const codes = rootOn(
      connection,
      { 1: [table('codes', [column('code', 'integer'), column('live', 'integer')], { indexes })] },
      { name: 'codes' },
    );
    if (engine.type === 'mysql')
      return void (await rejection(codes.setup(), UnsupportedError, /partial unique indexes.*"one_live"/));
    await codes.setup();
    expect(codes.warnings).to.deep.equal([]);
    await connection.execute('INSERT INTO codes (code, live) VALUES (1, 0), (1, 0), (1, 1)');
    await rejection(connection.execute('INSERT INTO codes (code, live) VALUES (1, 1)'), UniqueViolationError);
  });

  it('keeps tables of one name apart in named schemas, or says that the engine has none', async () => {
    const schema = `tenon Billing ${randomBytes(4).toString('hex')}`;
    const foreignKeys = [foreignKey('bills', 'other', 'bills', { referencedTable: { name: 'bills', schema } })];
    const tables = [
      table('bills', [column('other', 'integer')], { foreignKeys }),
      table('bills', [column('total', 'double')], { schema, indexes: [{ name: 'ix_total', columns: ['total'] }] }),
    ];
    const billing = rootOn(connection, { 1: tables }, { name: 'billing' });
    if (engine.type === 'sqlite')
      return void (await rejection(billing.setup(), UnsupportedError, /SQLite.*named schema/));
    await billing.setup();
    expect(billing.warnings).to.deep.equal([]);
    const manager = new SchemaManager(connection);
    expect(await manager.dropIndex('ix_total', { name: 'bills', schema })).to.equal(true);
    expect(await billing.validateSchema()).to.deep.equal([`Index on ("total") missing in table "${schema}.bills"`]);
    await manager.dropTable('bills');
    await connection.executeScript(`DROP SCHEMA ${quoted(schema)}${engine.type === 'postgresql' ? ' CASCADE' : ''}`);
  });
});
