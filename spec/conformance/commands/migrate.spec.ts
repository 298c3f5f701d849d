import { expect } from 'chai';
import { MigrationRunner } from 'tenon-orm';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine } from '../../support/engines.js';
import { codeMigration, Project, shop } from './project.js';

const NOTE = "it's -- not; a ? $1 \\ comment";
const TAG = "@Entity({ tableName: 'tags' }) export class Tag { @Id() id!: number; }";
const BADGE = "@Entity({ tableName: 'badges' }) export class Badge { @Id() id!: number; }";

describe('the migration commands', () => {
  let project: Project;
  before(() => {
    project = new Project();
    project.change({ 'db.ts': shop(1) });
    project.change({
      'db.ts': shop(2, 'name!: string; bio?: string;', TAG),
      'migrations/0002_add_bio.sql': `ALTER TABLE users ADD COLUMN bio TEXT;
        INSERT INTO users (name) VALUES ('Ada');
        -- tenon:down
        DELETE FROM users; ALTER TABLE users DROP COLUMN bio;`,
    });
    project.change({
      'db.ts': shop(3, 'name!: string; about?: string;', TAG + BADGE),
      'migrations/0003_about.ts': codeMigration(
        3,
        `await this.alterTable('users', t => t.renameColumn('bio', 'about'));
         await this.createTable('badges', t => void t.id());
         await this.execute('UPDATE users SET about = @note WHERE id > @id', { note: ${JSON.stringify(NOTE)}, id: -1 });`,
        "await this.dropTable('badges'); await this.alterTable('users', t => t.renameColumn('about', 'bio'));",
      ),
    });
  });
  after(() => project.dispose());

  describeEachEngine('from an empty database and back', engine => {
    const states = async () =>
      JSON.parse((await project.tenon('status --json')).out).migrations.map(({ state }: { state: string }) => state);
    before(() => project.useNewDatabase(engine));

    it('shows the SQL of every version, and creates nothing, not even the history', async () => {
      const { code, out } = await project.tenon('migrate --dry-run');
      expect(code).to.equal(1);
      expect(out.match(/CREATE TABLE \W?\w+/g)!.map(sql => /\w+$/.exec(sql)![0])).to.deep.equal([
        'users',
        'tags',
        'badges',
      ]);
      expect(out).to.match(/ADD COLUMN bio TEXT;[^]*RENAME COLUMN .bio. TO .about.[^]*UPDATE users/);
      await project.exits(0, 'migrate -o out');
      expect(await project.tables()).to.deep.equal([]);
      await rejection(project.rows('SELECT * FROM _tenon_history'), Error, /_tenon_history/);
    });

    it('writes files that build the same database, which a baseline then takes over', async () => {
      expect(await project.exits(1, 'migrate --baseline 3')).to.contain('is not at version 3');
      const files = project.contents('out');
      expect(Object.keys(files).slice(0, 2)).to.deep.equal(['0001_v1_tables.sql', '0002_v2_add_bio.sql']);
      await new MigrationRunner(project.connection).runSqlStatements(Object.values(files));
      await project.exits(0, 'migrate --baseline 3');
      expect(await project.rows('SELECT about FROM users')).to.deep.equal([NOTE]);
      expect(await project.exits(1, 'rollback --yes')).to.contain('part of the baseline');
    });

    it('removes the files of an earlier run, and no others, once nothing is pending', async () => {
      project.write({ 'out/mine.sql': 'SELECT 1;' });
      expect(await project.exits(0, 'migrate -o out')).to.match(/Removed \d files[^]*Nothing is pending/);
      expect(Object.keys(project.contents('out'))).to.deep.equal(['mine.sql']);
    });

    it('stops at a version, and says what is pending', async () => {
      await project.useNewDatabase(engine);
      expect(await project.exits(0, 'migrate --to 2')).to.contain('is now at version 2');
      expect(await project.tables()).to.deep.equal(['tags', 'users']);
      expect(await project.exits(1, 'status')).to.match(/2 +applied +20\S+Z +add bio\n +3 +pending +Code 3/);
      const { code, out } = await project.tenon('validate --json');
      expect([code, JSON.parse(out).ok]).to.deep.equal([1, false]);
      expect(JSON.parse(out).differences).to.include('Column "about" missing in table "users"');
    });

    it('leaves the rows and the history alone in a dry run', async () => {
      const history = await project.rows('SELECT * FROM _tenon_history');
      expect(await project.exits(1, 'migrate --dry-run'))
        .to.contain('UPDATE users')
        .and.not.contain('ADD COLUMN');
      expect(await project.rows('SELECT * FROM _tenon_history')).to.deep.equal(history);
      expect(await project.rows('SELECT bio FROM users')).to.deep.equal([null]);
    });

    it('applies the rest', async () => {
      await project.exits(0, 'migrate');
      expect(await project.rows('SELECT about FROM users')).to.deep.equal([NOTE]);
      expect(await project.exits(0, 'migrate --dry-run')).to.contain('Nothing is pending');
    });

    it('rolls back only when told to, the last first', async () => {
      expect(await project.exits(1, 'rollback')).to.match(/Migration 3[^]*database "[^]*--yes/);
      expect(await project.exits(0, 'rollback --dry-run')).to.match(/RENAME COLUMN .about. TO .bio./);
      expect(await project.rows('SELECT about FROM users')).to.deep.equal([NOTE]);
      expect(await project.exits(0, 'rollback --to 1 --yes')).to.match(
        /3 \(Code 3\) rolled back.\n.*2 \(add bio\) rolled/,
      );
      expect(await project.connection.query('SELECT * FROM users')).to.deep.equal([]);
      expect(await states()).to.deep.equal(['pending', 'pending']);
    });
  });
});

describeEachEngine('the advice of the migration commands', engine => {
  let project: Project;
  before(async () => {
    project = new Project();
    project.change({ 'db.ts': shop(1) });
    project.change({ 'db.ts': shop(2, 'name!: string; bio?: string;') });
    await project.useNewDatabase(engine);
  });
  after(() => project.dispose());

  it('is to add the migration of a version that was raised by hand', async () => {
    for (const command of ['migrate', 'validate', 'status'])
      expect(await project.exits(1, command))
        .to.contain('tenon migration add')
        .and.not.contain('"tenon migrate"');
    expect(await project.exits(1, 'status')).to.contain('is at version 1, and');
  });

  it('is to migrate once that migration is there', async () => {
    project.change({
      'migrations/0002_add_bio.sql': `-- tenon:no-transaction
        ALTER TABLE users ADD COLUMN bio TEXT;
        -- tenon:down
        ALTER TABLE users DROP COLUMN bio; DROP TABLE nowhere;`,
    });
    expect(await project.exits(1, 'validate'))
      .to.contain('"tenon migrate"')
      .and.not.contain('migration add');
    await project.exits(0, 'migrate');
  });

  it('is to finish a rollback that stopped half-way, whether or not the schema shows it', async () => {
    await project.exits(1, 'rollback --yes');
    expect(await project.exits(1, 'validate'))
      .to.contain('"tenon rollback"')
      .and.not.contain('"tenon migrate"');
    await project.connection.execute('ALTER TABLE users ADD COLUMN bio TEXT');
    expect(await project.exits(1, 'validate')).to.contain('"tenon rollback"');
  });
});
