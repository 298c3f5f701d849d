import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { format } from 'prettier';
import { DbConfig, MigrationRunner } from 'tenon-orm';
import ts from 'typescript';
import { SchemaLifecycle } from '../../lib/migrations/startup/schema-lifecycle.js';
import { describeEachEngine, openConnection } from '../support/engines.js';
import { model, Sandbox, TENON_PATHS } from './sandbox.js';

const source = (classes: string, options = 'migrationVersion: 1') =>
  `import { RenamedFrom } from 'tenon-orm';\n${model(classes, options)}`;
const user = (fields: string, options?: string) =>
  source(`@Entity() export class User { @Id() id!: number; ${fields} }`, options);

describe('tenon migration add', () => {
  let project: Sandbox;
  const start = (text: string | Buffer) => {
    project = new Sandbox({ 'db.ts': text });
    expect(project.generate().diagnostics).to.deep.equal([]);
  };
  const edit = (from: string, to: string) => project.write({ 'db.ts': project.read('db.ts').replace(from, to) });
  const add = (...args: string[]) => project.run('migration', 'add', ...args);
  const migrations = () => Object.keys(project.contents('migrations'));
  afterEach(() => project.remove());

  it('writes a readable migration, changes only the version, and then has nothing to do', async () => {
    start(user('name!: string;'));
    const changed = `\uFEFF// migrationVersion: 1 \r\n${user("@RenamedFrom('name') fullName!: string; @Unique() email?: string;")}`;
    project.write({ 'db.ts': Buffer.from(changed, 'utf16le') });
    const { code, out } = await add('AddEmail');
    expect(code).to.equal(0);
    expect(out).to.include('Rename column "name" of "user" to "full_name"\n      warning [breaks-running-code]');
    expect(readFileSync(project.path('db.ts'), 'utf16le')).to.equal(
      changed.replace('migrationVersion: 1 }', 'migrationVersion: 2 }'),
    );
    expect(project.read('migrations/0002_add_email.ts')).to.equal(`import { DatabaseMigration } from 'tenon-orm';

export default class AddEmail extends DatabaseMigration {
  override readonly version = 2;
  override readonly description = 'add email';

  override async up(): Promise<void> {
    await this.alterTable('user', t => {
      t.renameColumn('name', 'full_name');
      t.varchar('email', 255);
      t.unique(['email']);
    });
  }

  override async down(): Promise<void> {
    await this.alterTable('user', t => {
      t.dropUnique(['email']);
      t.renameColumn('full_name', 'name');
    });
    await this.alterTable('user', t => {
      t.dropColumn('email');
    });
  }
}
`);
    expect(project.generate('check').diagnostics).to.deep.equal([]);
    expect((await add('again')).out).to.equal(
      'The model has not changed since version 2. For a data step, add --empty.',
    );
    expect((await add('fill', '--empty')).code).to.equal(0);
    expect(project.read('migrations/0003_fill.ts')).to.include('// Data steps go here');
    expect(project.snapshot('schema/app_v3.json').hash).to.equal(project.snapshot('schema/app_v2.json').hash);
  });

  it('stops at a loss with nothing written, suggests the rename, and marks the step once allowed', async () => {
    start(user('name!: string; @Column({ length: 80 }) city!: string;', ''));
    project.write({ 'db.ts': user('title!: string; @Column({ length: 20 }) city!: string;', '') });
    const before = project.contents();
    const { code, error } = await add('shorten');
    expect(code).to.equal(1);
    expect(error).to.include('If it was renamed to "title", put @RenamedFrom("name") on that field.');
    expect(error).to.include('varchar(20) cannot hold every value of varchar(80).').and.include('--allow-data-loss');
    expect(project.contents()).to.deep.equal(before);
    expect((await add('!!')).code).to.equal(2);

    expect((await add('shorten', '--allow-data-loss')).code).to.equal(0);
    expect(project.read('db.ts')).to.include('@Db({ migrationVersion: 2, entities: [User]');
    expect(project.read('migrations/0002_shorten.ts'))
      .to.include(`// DATA LOSS: All values of "name" are deleted.\n      t.dropColumn('name');`)
      .and.include("t.text('name').notNull().backfill('');");
  });

  it('takes the version that was raised already, generated or not', async () => {
    start(`const VERSION = 1;\n${user('', 'migrationVersion: VERSION')}`);
    edit('id!: number;', 'id!: number; a?: string;');
    const before = project.contents();
    expect((await add('a')).error).to.include('is not a plain number, so it was not raised. Make it 2');
    expect(project.contents()).to.deep.equal(before);
    edit('VERSION = 1', 'VERSION = 2');
    await add('a');
    edit('VERSION = 2', 'VERSION = 5');
    edit('a?: string;', 'a?: string; b?: string;');
    project.generate();
    edit('b?: string;', 'b?: string; c?: string;');
    await add('b_and_c');
    expect(migrations()).to.deep.equal(['0002_a.ts', '0005_b_and_c.ts']);
    expect(project.read('migrations/0005_b_and_c.ts')).to.include("t.text('b');\n      t.text('c');");
    expect(project.generate('check').diagnostics).to.deep.equal([]);
  });

  it('swaps two names once, though the hash stays the same', async () => {
    start(user('a!: string; b!: string;'));
    edit('a!: string; b!: string;', "@RenamedFrom('b') a!: string; @RenamedFrom('a') b!: string;");
    expect(project.generate('check').diagnostics.join()).to.include('@RenamedFrom moves data');
    await add('swap');
    expect(project.read('migrations/0002_swap.ts')).to.include("t.renameColumn('b', 'tenon_swap');");
    expect(project.snapshot('schema/app_v2.json').hash).to.equal(project.snapshot().hash);
    expect((await add('again')).out).to.include('has not changed');
  });

  it('merges two branches that each added a migration', async () => {
    start(user('\na?: string;\n\n\n\nz?: string;\n'));
    const git = (...args: string[]) =>
      execFileSync(
        'git',
        ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false', ...args],
        { cwd: project.folder, stdio: 'pipe' },
      );
    const commit = () => [git('add', '.'), git('commit', '-m', 'Change')];
    project.write({ '.gitignore': 'generated' });
    git('init', '-b', 'main');
    commit();
    git('branch', 'mine');
    for (const [branch, field] of [
      ['main', 'a'],
      ['mine', 'z'],
    ] as const) {
      git('switch', branch);
      edit(`${field}?: string;`, `${field}?: string; ${branch}?: Int;`);
      await add(branch);
      commit();
    }
    expect(() => git('merge', 'main')).to.throw();
    expect((await add('mine')).error).to.include('tenon migration rebase');

    await project.run('migration', 'rebase', 'main');
    expect(migrations()).to.deep.equal(['0002_main.ts', '0003_mine.ts']);
    expect(project.read('migrations/0003_mine.ts')).to.include("t.integer('mine');").and.not.include("'main'");
  });
});

describe('the migration of a model that is renamed throughout', () => {
  const BEFORE = `
    export class Address { street!: string; zip!: string }
    @Entity() export class User {
      @Id() id!: number; @Unique() mail!: string; @Embedded() address!: Address; kind!: 'a' | 'b';
      @ManyToMany() roles?: Role[]; @ManyToMany() friends?: User[];
    }
    @Entity() export class Role { @Id() id!: number }
    @Entity() export class Post { @Id() id!: number; @ManyToOne() writer?: User }`;
  const ODD = JSON.stringify('*/ ${x} `\'" \\ \n\u2028');
  const AFTER = `
    export class Address { street!: string; @RenamedFrom('zip') code!: string }
    @RenamedFrom('User') @Entity() export class Person {
      @RenamedFrom('id') @Id() key!: number; @RenamedFrom('mail') @Unique() email!: string;
      @RenamedFrom('address') @Embedded() home!: Address; kind!: 'a' | 'b' | 'c';
      @ManyToMany() roles?: Role[]; @RenamedFrom('friends') @ManyToMany() pals?: Person[];
      @RenamedFrom('long_gone') motto = ${ODD}; @Index() @CreatedAt() since!: Date;
    }
    @Entity() export class Role { @Id() id!: number }
    @Entity() export class Post { @Id() id!: number; @RenamedFrom('writer') @ManyToOne() author?: Person }
    @Entity({ dbType: 'postgresql' }) export class Tag { @Id() id!: Uuid; @Column({ precision: 6, scale: 2 }) price!: Decimal }
    @Entity({ managed: false, dbType: 'sqlite' }) export class Outside { @Id() id!: number }`;
  const FILE = 'migrations/0002_2_renames.ts';
  let project: Sandbox;
  before(async () => {
    project = new Sandbox({ 'db.ts': source(BEFORE) });
    project.generate();
    project.write({ 'db.ts': source(AFTER) });
    expect(await project.run('migration', 'add', "2 renames */ '\n")).to.include({ code: 0, error: '' });
  });
  after(() => project.remove());

  it('is formatted, and compiles under the strictest flags', async () => {
    const text = project.read(FILE);
    expect(
      await format(text, { parser: 'typescript', singleQuote: true, printWidth: 120, arrowParens: 'avoid' }),
    ).to.equal(text);
    const flags = [
      'strict',
      'noImplicitOverride',
      'exactOptionalPropertyTypes',
      'noUnusedLocals',
      'verbatimModuleSyntax',
      'erasableSyntaxOnly',
    ];
    const program = ts.createProgram([project.path(FILE)], {
      ...Object.fromEntries(flags.map(flag => [flag, true])),
      ...{ module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2023, paths: TENON_PATHS, types: [] },
    });
    const problems = program.getSemanticDiagnostics(program.getSourceFile(project.path(FILE)));
    expect(problems.map(({ messageText }) => messageText)).to.deep.equal([]);
  });

  describeEachEngine('on a database with rows', engine => {
    it('carries every value along, and back', async () => {
      const connection = await openConnection(DbConfig.url((await engine.createDatabase()).url));
      const [first, second] = [project.snapshot(), project.snapshot('schema/app_v2.json')];
      const log = { info() {}, warn() {} };
      const lifecycle = (current = first) =>
        new SchemaLifecycle(connection, { name: 'app', current, snapshots: [first, second] }, log);
      await lifecycle().setup();
      const users = engine.type === 'postgresql' ? '"user"' : 'user';
      for (const sql of [
        `INSERT INTO ${users} VALUES (1, 'a@example.com', 'Main St', '007', 'a'), (2, 'b@example.com', '', '', 'b')`,
        'INSERT INTO role VALUES (5)',
        'INSERT INTO user_role VALUES (1, 5)',
        'INSERT INTO user_user VALUES (1, 2)',
        'INSERT INTO post VALUES (9, 1)',
        ...(engine.type === 'sqlite' ? ['CREATE TABLE outside (id INTEGER PRIMARY KEY)'] : []),
      ])
        await connection.execute(sql);

      const migrations = [new (await project.import(FILE)).default()];
      await lifecycle(second).setup({ migrations });
      expect(await lifecycle(second).validateSchema()).to.deep.equal([]);
      const joined = `SELECT email, home_street, home_code, motto, role_id, pals_key, post.id FROM person
        JOIN person_role r ON r.person_key = person.key JOIN person_person p ON p.person_key = person.key
        JOIN post ON author_key = person.key`;
      expect(await connection.rawQuery(joined)).to.deep.equal([
        ['a@example.com', 'Main St', '007', JSON.parse(ODD), 5, 2, 9],
      ]);

      await new MigrationRunner(connection, migrations, { name: 'app' }).rollbackLast();
      const left = engine.type === 'sqlite' ? ['Table "outside" is not in the model'] : [];
      expect(await lifecycle().validateSchema()).to.deep.equal(left);
      expect(await connection.query('SELECT * FROM user_user')).to.deep.equal([{ user_id: 1, friends_id: 2 }]);
    });
  });
});
