import { existsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { expect } from 'chai';
import { DbConfig, SchemaDriftError } from 'tenon-orm';
import { runProgram } from '../../../generator/cli/program.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection } from '../../support/engines.js';
import { Sandbox } from '../sandbox.js';

describe('the db pull command', () => {
  let sandbox: Sandbox;
  const pull = (...more: string[]) => sandbox.run('db', 'pull', '--url', 'sqlite:shop.db', '--out', 'model', ...more);

  async function execute(...statements: string[]) {
    const connection = await openConnection(DbConfig.sqlite({ database: sandbox.path('shop.db') }));
    for (const statement of statements) await connection.executeScript(statement);
    await connection.close();
  }

  beforeEach(async () => {
    sandbox = new Sandbox();
    await execute('CREATE TABLE Product (ProductId integer PRIMARY KEY, ShortName text NOT NULL)');
  });
  afterEach(() => sandbox.remove());

  it("takes the root's naming from the database", async () => {
    expect(await pull()).to.include({ code: 0 });
    expect(sandbox.read('model/db.ts')).to.include("naming: { tables: 'PascalCase', columns: 'PascalCase' }");
    expect(sandbox.read('model/db.ts')).to.include(`index.js'; // Missing? Run "npx tenon generate".`);
    expect(sandbox.read('model/entities/product.ts')).to.equal(
      "import { Entity, Id } from 'tenon-orm';\n\n@Entity()\nexport class Product {\n" +
        '  @Id() productId!: number;\n  shortName!: string;\n}\n',
    );
  });

  it('asks for a value where the default would put text among numbers', async () => {
    await execute(
      'CREATE TABLE Visit (Id integer PRIMARY KEY, SeenAt DATETIME NOT NULL DEFAULT CURRENT_TIMESTAMP)',
      'INSERT INTO Visit VALUES (1, 1709214300120)',
    );
    await pull();
    expect(sandbox.read('model/entities/visit.ts')).to.include(
      "@Column({ storedAs: 'unixMilliseconds' }) seenAt!: Date;",
    );
    sandbox.generate();
    expect(await sandbox.run('validate', '--url', 'sqlite:shop.db')).to.include({ code: 0, error: '' });
  });

  it('replaces no file unasked, and then writes none at all', async () => {
    await pull();
    expect(await pull()).to.include({ code: 0, error: '' });
    sandbox.write({ 'model/entities/product.ts': '// mine\n', 'model/entities/extra.ts': '// mine too\n' });
    await execute('CREATE TABLE Shop (ShopId integer PRIMARY KEY)');
    const before = sandbox.contents('model');

    const refused = await pull();
    expect(refused.code).to.equal(1);
    expect(refused.error).to.include('model/entities/product.ts').and.include('--yes');
    const terminal = { directory: sandbox.folder, out() {}, error() {}, ask: async () => 'n' };
    expect(await runProgram(['db', 'pull', '--url', 'sqlite:shop.db', '-o', 'model'], terminal)).to.equal(1);
    expect(sandbox.contents('model')).to.deep.equal(before);

    expect((await pull('--yes')).out).to.include('model/entities/extra.ts is not part of this pull');
    expect(sandbox.read('model/entities/product.ts')).to.include('class Product');
    expect(sandbox.read('model/entities/extra.ts')).to.equal('// mine too\n');
  });

  it('lets validation pass over what the root ignores, unless inserts would fail', async () => {
    await execute('ALTER TABLE Product ADD Twice AS (ProductId * 2)', 'CREATE TABLE Log (Line text)');
    await pull();
    const root = sandbox.read('model/db.ts');
    expect(root).to.include("ignore: ['Log', 'Product.Twice']");
    sandbox.write({ 'model/db.ts': root.replace("'Log'", "'Log', 'Product.Code'") });
    sandbox.generate();
    const { AppDb } = await sandbox.import('model/db.ts');
    const db = new AppDb(DbConfig.sqlite({ database: sandbox.path('shop.db') }), { logger: { info() {}, warn() {} } });
    await db.init();
    try {
      await execute('ALTER TABLE Product ADD Note text');
      expect(await db.validateSchema()).to.deep.equal(['Column "Note" in table "Product" is not in the model']);
      await execute('ALTER TABLE Product ADD Code text NOT NULL');
      await rejection(db.validateSchema(), SchemaDriftError, /Column "Code".*every insert would fail/);
    } finally {
      await db.close();
    }
  });

  it('writes imports with no extension for a bundler', async () => {
    const compilerOptions = { module: 'ESNext', moduleResolution: 'Bundler', noEmit: true };
    sandbox.write({ 'tsconfig.json': JSON.stringify({ compilerOptions }) });
    await pull();
    expect(sandbox.read('model/db.ts')).to.include("from './entities/product';");
  });

  it('writes a tsconfig file where there is none, and only there', async () => {
    const empty = new Sandbox({}, tmpdir());
    try {
      empty.remove('tsconfig.json');
      const run = () => empty.run('db', 'pull', '--url', `sqlite:${sandbox.path('shop.db')}`, '--out', 'src/db');
      expect((await run()).out).to.include('Created tsconfig.json');
      expect(JSON.parse(empty.read('tsconfig.json')).include).to.deep.equal(['src']);
      empty.write({ 'tsconfig.json': '{}' });
      expect((await run()).out).not.to.include('tsconfig.json');
      expect(empty.read('tsconfig.json')).to.equal('{}');
    } finally {
      empty.remove();
    }
  });

  describeEachEngine('on columns and triggers that may surprise', engine => {
    it('names them', async () => {
      const database = await engine.createDatabase();
      const connection = await openConnection(database.config());
      const isPostgres = engine.type === 'postgresql';
      const [local, zoned] = isPostgres ? ['timestamp', 'timestamptz'] : ['datetime', 'timestamp NULL'];
      const times = ['a', 'b', 'c', 'd'].map(name => `${name} ${local}`).join();
      await connection.executeScript(
        `CREATE TABLE t (id integer PRIMARY KEY, z ${zoned}, flag char(1), code char(3), ${times})`,
      );
      const trigger = isPostgres
        ? 'EXECUTE FUNCTION suppress_redundant_updates_trigger()'
        : engine.type === 'mysql'
          ? 'DO 1'
          : 'BEGIN SELECT 1; END';
      await connection.executeScript(`CREATE TRIGGER g BEFORE UPDATE ON t FOR EACH ROW ${trigger}`);
      await connection.close();
      const { out } = await pull('--url', database.url);
      expect(out).to.include('- "t"."a", "t"."b", "t"."c" and 1 more: The type has no time zone');
      expect(out.includes('compares times in any form by value')).to.equal(engine.type === 'sqlite');
      expect(out).to.include('reads each one back after writing it');
      expect(out.includes('- "t"."code": The database pads')).to.equal(isPostgres);
    });
  });

  it('says what is wrong, and creates nothing', async () => {
    expect(await sandbox.run('db', 'pull', '--url', 'sqlite:shop.db')).to.include({ code: 2 });
    expect(await pull('--out', 'shop.db')).to.include({ code: 2 });
    expect((await pull('--url', 'sqlite:shpo.db')).error).to.match(/shpo.db" does not exist/);
    await execute('DROP TABLE Product', 'CREATE TABLE log (line text)');
    const { code, error } = await pull();
    expect(code).to.equal(1);
    expect(error).to.include('has no table that can be mapped').and.include('Table "log": it has no primary key');
    expect(['model', 'shpo.db'].filter(file => existsSync(sandbox.path(file)))).to.deep.equal([]);
  });
});
