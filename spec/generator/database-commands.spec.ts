import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { buildSync } from 'esbuild';
import { DbConfig } from 'tenon-orm';
import { openConnection } from '../support/engines.js';
import { codeMigration, Project, shop } from '../conformance/commands/project.js';
import { REPO, TENON_PATHS } from './sandbox.js';

const AWKWARD = "`${x}` \\ \\n */ '' </script> \u2028 größe";
const FILL = "await this.execute(`INSERT INTO users (name) VALUES ('code')`);";

describe('the commands that work on a database', () => {
  let project: Project;
  const inherited = Object.entries(process.env).filter(([name]) => /^(DATABASE_URL|DB_)/.test(name));
  before(() => inherited.forEach(([name]) => delete process.env[name]));
  after(() => Object.assign(process.env, Object.fromEntries(inherited)));
  beforeEach(() => (project = Object.assign(new Project({ 'db.ts': shop(1) }), { url: 'sqlite:app.db' })));
  afterEach(() => project.dispose());

  it('build the migrations into a base that works from a minified bundle, with the same checksums', async () => {
    project.change({
      'migrations/2_text.sql': `INSERT INTO users (name)\nVALUES\n('${AWKWARD}');`,
      'migrations/3_code.ts': codeMigration(3, FILL),
      'main.ts': `export { AppDb } from './db.js'; export { DbConfig, MigrationRunner } from 'tenon-orm';`,
    });
    const outfile = project.path('dist/main.js');
    const options = { bundle: true, minify: true, format: 'esm', platform: 'node', target: 'es2022' } as const;
    const external = ['better-sqlite3', 'pg', 'mysql2', 'mysql'];
    buildSync({ ...options, external, outfile, entryPoints: [project.path('main.ts')] });
    const { AppDb, DbConfig: BundledConfig, MigrationRunner } = await project.import('dist/main.js');
    const db = new AppDb(BundledConfig.sqlite({ database: project.path('app.db') }), {
      logger: { info() {}, warn: expect.fail },
    });
    await db.setup();
    expect((await db.userRepository.getAll()).map((user: { name: string }) => user.name)).to.deep.equal([
      AWKWARD.replace("''", "'"),
      'code',
    ]);
    expect(await new MigrationRunner(db.connection).rollbackLast()).to.include({ version: 3 });
    await db.setup();
    await db.close();
    expect(await project.exits(0, 'status')).to.match(/2 +applied[^]*3 +applied[^]*Up to date/);
  });

  it('leave the migrations alone when -o names their folder, also with nothing pending', async () => {
    const copy = '-- Written by "tenon migrate -o".\nDELETE FROM users;';
    project.change({ 'migrations/2_copy.sql': copy });
    expect(await project.exits(2, 'migrate -o migrations')).to.include('cannot be the folder of the migrations');
    await project.exits(0, 'migrate');
    expect(await project.exits(2, 'migrate -o migrations')).to.include('cannot be the folder of the migrations');
    expect(project.contents('migrations')).to.deep.equal({ '2_copy.sql': copy });
  });

  it('notice a file that was added, edited or removed without generating, but not one that was reformatted', async () => {
    const files = { 'migrations/2_a.sql': 'DELETE FROM users', 'migrations/3_b.ts': codeMigration(3, FILL) };
    project.change(files);
    await project.exits(0, 'migrate');
    project.write({
      'migrations/2_a.sql': '-- Why\r\ndelete\r\n  from users',
      'migrations/3_b.ts': codeMigration(3, `\n// Why\n${FILL}`),
    });
    await project.exits(0, 'migrate');
    const stale = /A file in migrations was added, edited or removed.*"tenon generate"/;
    project.write({ 'migrations/4_c.sql': '' });
    expect(await project.exits(1, 'migrate')).to.match(stale);
    project.remove('migrations');
    expect(await project.exits(1, 'status')).to.match(stale);
    project.write({ ...files, 'migrations/3_b.ts': codeMigration(3, FILL + FILL) });
    expect(await project.exits(1, 'validate')).to.match(stale);
    project.change({});
    expect(await project.exits(1, 'status')).to.match(/3 +edited/);
    expect(await project.exits(1, 'migrate')).to.contain('--accept-edit 3');
    expect(await project.exits(0, 'migrate --accept-edit 3')).to.contain('Accepted the edit of migration 3');
  });

  it('say to generate first, where the root or another that it may load never was', async () => {
    const advice = (root: string, folder: string) =>
      `${root} has no generated code in ${folder} yet. Run "tenon generate"`;
    expect(await project.exits(1, 'migrate')).to.contain(advice('AppDb', 'generated'));
    project.change({ 'db.ts': `import './log/db.js';\n${shop(1)}`, 'log/db.ts': shop(1).replaceAll('AppDb', 'LogDb') });
    project.remove('log/generated');
    expect(await project.exits(1, 'status --root AppDb')).to.contain(advice('LogDb', 'log/generated'));
  });

  it('report every faulty migration file at generation', () => {
    project.write({
      'migrations/2_a.ts': 'export class A {}',
      'migrations/3_b.ts': 'export default class {\n up( }',
      'migrations/4_c.ts': "import { User } from '../db.js'; export default User;",
      'migrations/5_d.sql': 'SELECT 1;\n-- migrate:down\n',
      'migrations/6_e.down.sql': '',
      'migrations/7_f.sql': Buffer.from("SELECT 'é';", 'latin1'),
      'migrations/index.sql': '',
    });
    const problems = [
      /2_a.*no default export/,
      /3_b.ts:2.*Syntax error/,
      /4_c.*cannot import the file of AppDb/,
      /5_d.sql:2:1.*tenon:down/,
      /6_e.*no file for the way up/,
      /7_f.*UTF-8/,
      /index.sql.*no number/,
    ];
    const { ok, diagnostics } = project.generate();
    expect([ok, diagnostics.length]).to.deep.equal([false, problems.length]);
    problems.forEach((problem, index) => expect(diagnostics[index]).to.match(problem));
  });

  it('load a root with legacy decorators and path aliases, whose config reads .env, and create no file to read it', async () => {
    const compilerOptions = {
      module: 'preserve',
      target: 'ES2022',
      experimentalDecorators: true,
      paths: { ...TENON_PATHS, '@/*': ['./*'] },
    };
    const withConfig = shop(1)
      .replace('migrationVersion: 1', '$&, config')
      .replace(/^/, "import { config } from '@/config';\n");
    project.change({
      'tsconfig.json': JSON.stringify({ compilerOptions }),
      'config.ts': "import { DbConfig } from 'tenon-orm'; export const config = DbConfig.url(process.env.DB_FILE!);",
      'db.ts': withConfig,
      '.env': Buffer.from('\uFEFF# Local\r\nexport DB_FILE="sqlite:größe.db"\r\n', 'utf16le'),
    });
    const { code, out } = await project.run('status', '--json');
    expect([code, JSON.parse(out).tablesPending, existsSync(project.path('größe.db'))]).to.deep.equal([1, true, false]);
    expect((await project.run('migrate')).code).to.equal(0);
    expect([existsSync(project.path('größe.db')), process.env.DB_FILE]).to.deep.equal([true, undefined]);
  });

  it('keep two roots apart, in their folders and in a database that they share', async () => {
    const other = shop(1).replaceAll('AppDb', 'LogDb').replace("'users'", "'lines'");
    project.write({ 'log.ts': other, 'migrations/2_a.sql': '' });
    expect(project.generate().diagnostics.join()).to.contain('Move it to migrations/app/ or migrations/log/');
    project.remove('migrations');
    project.change({ 'migrations/log/2_a.sql': "INSERT INTO lines (name) VALUES ('a')" });
    expect(await project.exits(2, 'migrate')).to.match(/several roots.*--root/);
    expect(await project.exits(0, 'migrate --root log')).to.contain('Migration 2 (a) applied');
    expect(await project.exits(0, 'db reset --root AppDb')).to.contain('It keeps:\n  - table lines');
    await project.exits(0, 'status --root LogDb');
  });

  it('exit with 2 on wrong usage, and show no password', async () => {
    project.change({});
    for (const command of [
      'migrate --to x',
      'migrate --to 9',
      'migrate --dry-run --accept-edit 2',
      'status --root Ap',
      'db',
    ])
      await project.exits(2, command);
    const unnamed = await project.run('status', '--json');
    expect([unnamed.code, JSON.parse(unnamed.out).error.code]).to.deep.equal([2, 'TENON_USAGE']);
    project.url = 'oracle://app:hunter2@nowhere.invalid/shop';
    expect(await project.exits(2, 'migrate')).not.to.contain('hunter2');
  });

  it('take over a database at a migration that is later than the model, and report its drift', async () => {
    project.change({ 'migrations/7_a.sql': 'DELETE FROM nowhere' });
    const connection = await openConnection(DbConfig.sqlite({ database: project.path('app.db') }));
    await connection.execute('CREATE TABLE users (id INTEGER NOT NULL PRIMARY KEY, name TEXT NOT NULL)');
    expect(await project.exits(0, 'migrate --baseline 7'))
      .to.contain('now at version 7')
      .and.not.contain('warning');
    await connection.execute('ALTER TABLE users DROP COLUMN name');
    await connection.close();
    expect(await project.exits(1, 'status')).to.match(/7 +baseline[^]*does not match the model/);
  });

  it('drop nothing when the database could not be built again', async () => {
    project.change({});
    await project.exits(0, 'migrate');
    project.write({ 'seeds/1_a.ts': 'export default 5;' });
    expect(await project.exits(1, 'db reset --yes'))
      .to.contain('Export a function')
      .and.not.contain('This drops');
    project.change({ 'db.ts': shop(1, 'other!: string;') });
    expect(await project.exits(1, 'db reset --yes --no-seed'))
      .to.contain('--amend')
      .and.not.contain('This drops');
  });

  it('end their process, with only JSON on standard output, whatever the project’s code prints and leaves running', () => {
    project.change({ 'db.ts': `${shop(1)}\nconsole.log('Loaded'); setInterval(() => {}, 1000);` });
    const args = ['--import', join(REPO, 'spec/support/register.js'), join(REPO, 'generator/cli/main.ts')];
    const { status, stdout, stderr } = spawnSync(
      process.execPath,
      [...args, 'validate', '--json', '--url', project.url],
      {
        cwd: project.folder,
        encoding: 'utf8',
        timeout: 50_000,
      },
    );
    expect([status, stderr]).to.deep.equal([1, 'Loaded\n']);
    expect(JSON.parse(stdout).differences).to.deep.equal(['Table "users" missing in the database']);
  });
});
