// Two branches that each add migrations, merged with git while each has a database of its own.
import { execFileSync } from 'node:child_process';
import { expect } from 'chai';
import { describeEachEngine } from '../../support/engines.js';
import { Project, shop } from '../commands/project.js';

const TAG = "@Entity({ tableName: 'tags' }) export class Tag { @Id() id!: number; }";
const FIELDS = 'name!: string;';

describe('two branches that each add version 2', () => {
  let project: Project;
  const git = (...args: string[]) =>
    execFileSync(
      'git',
      ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false', ...args],
      {
        cwd: project.folder,
        stdio: 'pipe',
      },
    );
  const commit = (tag: string) => [git('add', '.'), git('commit', '-m', tag), git('tag', tag)];
  const checkOut = (tag: string) => [git('checkout', '-q', tag), project.change({})];
  let rebased: string;

  before(async () => {
    project = new Project({ '.gitignore': 'generated' });
    project.change({ 'db.ts': shop(1) });
    git('init', '-b', 'main');
    commit('start');
    git('branch', 'mine');
    // Its table comes from the snapshot alone.
    project.change({
      'db.ts': shop(2, `${FIELDS} age?: Int;`, TAG),
      'migrations/0002_add_age.sql': "ALTER TABLE users ADD age INT; INSERT INTO users (name) VALUES ('theirs')",
    });
    commit('theirs');

    git('switch', 'mine');
    project.write({ 'db.ts': shop(1, `${FIELDS} bio?: string;`) });
    await project.run('migration', 'add', 'add_bio');
    const file = 'migrations/0002_add_bio.ts';
    const dataStep = `await this.execute("INSERT INTO users (name) VALUES ('code')");`;
    project.change({
      [file]: project.read(file).replace(/up\(\).*/, `$& ${dataStep}`),
      'migrations/0003_fill.sql':
        "INSERT INTO users (name) VALUES ('sql')\n-- tenon:down\nDELETE FROM users WHERE name = 'sql'",
    });
    commit('ours');

    expect(() => git('merge', 'main')).to.throw();
    project.write({ 'db.ts': shop(2, `${FIELDS} age?: Int; bio?: string;`, TAG) });
    expect((await project.run('generate')).error).to.contain('tenon migration rebase');
    const { out, error } = await project.run('migration', 'rebase', 'main');
    rebased = out + error;
    commit('merged');
  });
  after(() => project.dispose());

  it('are put in order by one command, which keeps the data steps', async () => {
    expect(rebased).to.match(/0002_add_bio.ts is now 0003_add_bio.ts.\n0003_fill.sql is now 0004_fill.sql.\n.* is 4\./);
    expect(project.read('migrations/0003_add_bio.ts')).to.contain("VALUES ('code')").and.contain('version = 3');
    expect(await project.run('generate', '--check')).to.include({ code: 0 });
    await project.run('migration', 'rebase', 'main');
    expect(git('status', '--porcelain').toString()).to.equal('');
    expect((await project.run('migration', 'rebase', 'nowhere')).error).to.contain(
      'could not read the branch "nowhere"',
    );
  });

  describeEachEngine('leave a database', engine => {
    for (const [tag, command, expected] of [
      ['ours', 'migrate', ['code', 'sql', 'theirs']],
      ['ours', 'db push --yes', ['theirs', 'sql']],
      ['theirs', 'migrate', ['theirs', 'code', 'sql']],
    ] as const) {
      it(`that "${command}" made on ${tag} with all its rows and each migration once`, async () => {
        await project.useNewDatabase(engine);
        checkOut(tag);
        await project.exits(0, `${command} --lock-timeout 2000`);
        checkOut('merged');
        if (tag === 'ours' && command === 'migrate')
          expect(await project.exits(1, 'status')).to.match(/2 +pending.*\n +3 +applied.*\n +4 +applied/);
        await project.exits(0, 'migrate');
        expect(await project.rows('SELECT name FROM users ORDER BY id')).to.deep.equal(expected);
        expect(await project.tables()).to.deep.equal(['tags', 'users']);
      });
    }
  });
});

describeEachEngine('migrations that arrive under a baseline', engine => {
  it('stop the commands until each is applied or skipped', async () => {
    const project = new Project();
    try {
      project.change({ 'db.ts': shop(4) });
      await project.useNewDatabase(engine);
      await project.exits(0, 'migrate');
      const insert = (name: string) => `INSERT INTO users (name) VALUES ('${name}')`;
      project.change({ 'migrations/2_two.sql': insert('two'), 'migrations/3_three.sql': insert('three') });
      expect(await project.exits(1, 'status')).to.match(/2 +late[^]*--apply N or --skip N/);
      expect(await project.exits(1, 'validate')).to.contain('--apply 2');
      await project.exits(0, 'migrate --skip 2 --apply 3');
      expect(await project.rows('SELECT name FROM users')).to.deep.equal(['three']);
    } finally {
      await project.dispose();
    }
  });
});
