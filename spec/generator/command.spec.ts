import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect } from 'chai';
import { generate } from '../../generator/generate/generate.js';
import { watchProject } from '../../generator/generate/watch.js';
import { model, REPO, Sandbox } from './sandbox.js';

const user = (members = '') => `@Entity() export class User { @Id() id!: number; ${members} }`;
const POST = '@Entity() export class Post { @Id() id!: number }';

describe('tenon generate', () => {
  let sandbox: Sandbox;
  const setModel = (classes: string, options = '') => sandbox.write({ 'model.ts': model(classes, options) });
  const schemaFiles = () => Object.keys(sandbox.contents('schema'));
  beforeEach(() => (sandbox = new Sandbox({ 'model.ts': model(user()) })));
  afterEach(() => sandbox.remove());

  describe('output', () => {
    it('writes the code and the snapshot, and then finds them up to date', async () => {
      expect(await sandbox.run('generate')).to.deep.equal({
        code: 0,
        out: 'AppDb (version 1, 1 entity): wrote 5 files.',
        error: '',
      });
      expect(Object.keys(sandbox.contents('generated'))).to.deep.equal([
        'base.ts',
        'entities/user.ts',
        'index.ts',
        'schema.ts',
      ]);
      const { ino } = statSync(sandbox.path('generated/base.ts'));
      expect((await sandbox.run('generate')).out).to.equal('AppDb (version 1, 1 entity): up to date.');
      expect(statSync(sandbox.path('generated/base.ts')).ino).to.equal(ino);
    });

    it("removes its own stale files, and none of the user's", () => {
      setModel(user() + POST, 'generateSql: true');
      sandbox.generate();
      sandbox.write({ 'generated/entities/mine.ts': 'export {};', 'schema/seed.sql': 'SELECT 1;' });
      setModel(user(), "generateSql: true, sqlDialect: 'sqlite'");
      const { removed, written } = sandbox.generate('amend');
      expect(removed).to.include('generated/entities/post.ts').and.not.include('generated/entities/mine.ts');
      expect(written).not.to.include('generated/entities/user.ts');
      expect(schemaFiles()).to.deep.equal(['app.sql', 'app_v1.json', 'app_v1.sql', 'seed.sql']);
    });

    it('keeps a copy of its SQL that serves as a migration inside the output folder', () => {
      const options = "generateSql: true, sqlDialect: 'sqlite', output: '.'";
      setModel(user(), options);
      sandbox.generate();
      sandbox.write({ 'migrations/0001_start.sql': sandbox.read('schema/app_v1.sql') });
      expect(sandbox.generate()).to.deep.include({ ok: true, removed: [] });
      expect(sandbox.contents('migrations')).to.have.keys('0001_start.sql');
    });

    it("refuses to overwrite a user's file", () => {
      sandbox.write({ 'generated/index.ts': 'export const mine = 1;' });
      expect(sandbox.generate().diagnostics).to.deep.equal([
        'generated/index.ts:1:1 error: Tenon did not generate this, and would overwrite it. Move it, or set "output" in @Db.',
      ]);
      expect(sandbox.contents('generated')).to.deep.equal({ 'index.ts': 'export const mine = 1;' });
    });

    it('exits 1 and touches nothing when any root has an error', async () => {
      sandbox.generate();
      setModel(user('name!: string;'));
      sandbox.write({ 'other/model.ts': model('@Entity() export class Keyless {}') });
      const before = sandbox.contents();
      const { code, error } = await sandbox.run('generate', '--amend');
      expect(code).to.equal(1);
      expect(error).to.match(
        /^other\/model\.ts:3:24 - error: Keyless has no primary key\..*\nFound 1 error\. Nothing was written\.$/,
      );
      expect(sandbox.contents()).to.deep.equal(before);
    });

    it('reports a folder that cannot be written, and leaves no half of the output', async () => {
      sandbox.write({ schema: 'a file' });
      const { code, error } = await sandbox.run('generate');
      expect([code, sandbox.contents('generated')]).to.deep.equal([1, {}]);
      expect(error).to.match(/^error: E\w+: .*schema'$/);
    });
  });

  describe('SQL files', () => {
    it("are for the engine of the root's config, whose values stay out of every file", () => {
      setModel(user(), 'generateSql: true, config: DbConfig.url(`postgres://app:hunter2@${process.env.HOST}/app`)');
      const { written } = sandbox.generate();
      expect(schemaFiles()).to.deep.equal(['app.sql', 'app_v1.json', 'app_v1.sql']);
      expect(sandbox.read('schema/app.sql')).to.match(/CREATE TABLE "user"[^]*IDENTITY/);
      expect(written.map(file => sandbox.read(file)).join()).not.to.include('hunter2');
    });

    it('skip an engine that cannot hold the model, unless the root names it', () => {
      const partial = user("@Index({ unique: true, where: 'age > 0' }) age!: Int;");
      setModel(partial, 'generateSql: true');
      expect(sandbox.generate().diagnostics.join()).to.include('warning: No SQL can be written for mysql');
      expect(schemaFiles().filter(name => name.startsWith('app.'))).to.deep.equal([
        'app.postgresql.sql',
        'app.sqlite.sql',
      ]);
      setModel(partial, "generateSql: true, config: DbConfig.mysql({ database: 'app' })");
      expect(sandbox.generate().diagnostics.join()).to.include('error: No SQL can be written for mysql');
    });
  });

  describe('snapshots', () => {
    const columnsOf = (file: string) => sandbox.snapshot(file).tables[0]?.columns.map(column => column.name);
    beforeEach(() => sandbox.generate());

    it('stay frozen when the model moves, with a warning that gives both ways out', async () => {
      setModel(user('name!: string;'));
      const { code, error } = await sandbox.run('generate');
      expect(code).to.equal(0);
      expect(error).to.match(/warning: The model of AppDb has changed[^]*"name"[^]*"migrationVersion" to 2[^]*--amend/);
      expect(columnsOf('schema/app_v1.json')).to.deep.equal(['id']);
      expect(sandbox.read('generated/entities/user.ts')).to.include('entity.name');
      expect(await sandbox.run('generate', '--check')).to.include({ code: 1 });
    });

    it('are replaced by --amend', async () => {
      setModel(user('name!: string;'));
      expect(await sandbox.run('generate', '--amend')).to.include({ code: 0, error: '' });
      expect(columnsOf('schema/app_v1.json')).to.deep.equal(['id', 'name']);
    });

    it('are not amended without a word when the migration of their version would be left behind', () => {
      setModel(user('name!: string;'), 'migrationVersion: 2');
      sandbox.write({ 'migrations/0002_name.sql': 'ALTER TABLE users ADD name TEXT' });
      sandbox.generate();
      setModel(user('name!: string; bio?: string;'), 'migrationVersion: 2');
      expect(sandbox.generate().diagnostics.join()).to.contain('delete migration 2').and.not.contain('--amend');
      expect(sandbox.generate('amend').diagnostics.join()).to.contain('migration 2 was written for the old one');
    });

    it('are kept for each version, in the code and in SQL', async () => {
      setModel(user('name!: string;'), "migrationVersion: 10, generateSql: true, sqlDialect: 'sqlite'");
      expect(sandbox.generate().diagnostics).to.deep.equal([]);
      const { snapshots } = await sandbox.import('generated/schema.ts');
      expect(snapshots).to.deep.equal([sandbox.snapshot(), sandbox.snapshot('schema/app_v10.json')]);
      expect(
        ['app_v1', 'app_v10', 'app'].map(name => sandbox.read(`schema/${name}.sql`).includes('"name"')),
      ).to.deep.equal([false, true, true]);
      setModel(user());
      expect(sandbox.generate().diagnostics.join()).to.include('AppDb is at version 1, but version 10 has a snapshot');
    });

    it('survive CRLF, a byte-order mark and reformatting', () => {
      const reformatted = `\uFEFF${JSON.stringify(sandbox.snapshot(), undefined, '\t').replaceAll('\n', '\r\n')}`;
      const base = sandbox.read('generated/base.ts').replaceAll('\n', '\r\n');
      sandbox.write({ 'schema/app_v1.json': reformatted, 'generated/base.ts': base });
      expect(sandbox.generate('amend')).to.deep.equal({ ok: true, diagnostics: [], written: [], removed: [] });
    });

    it('are refused when edited, until --amend writes the current one again', () => {
      const original = sandbox.read('schema/app_v1.json');
      sandbox.write({ 'schema/app_v1.json': original.replace('integer', 'bigint') });
      expect(sandbox.generate().diagnostics.join()).to.match(/^schema\/app_v1\.json:1:1 error: .*was edited/);
      sandbox.generate('amend');
      expect(sandbox.read('schema/app_v1.json')).to.equal(original);
    });

    it('are refused when copied to another version', () => {
      sandbox.write({ 'schema/app_v2.json': sandbox.read('schema/app_v1.json') });
      expect(sandbox.generate().diagnostics.join()).to.include(
        'schema/app_v2.json:1:1 error: This file holds version 1',
      );
    });
  });

  describe('--check', () => {
    it('fails on a version with no snapshot, and writes nothing', async () => {
      const before = sandbox.contents();
      const { code, error } = await sandbox.run('generate', '--check');
      expect([code, sandbox.contents()]).to.deep.equal([1, before]);
      expect(error).to.include('Version 1 of AppDb has no snapshot yet');
    });

    it('passes on fresh output, and names each stale file', async () => {
      sandbox.generate();
      expect(await sandbox.run('generate', '--check')).to.include({ code: 0, error: '' });
      const base = sandbox.read('generated/base.ts');
      sandbox.write({ 'generated/base.ts': `${base}// edited`, 'generated/old.ts': base });
      expect(sandbox.generate('check').diagnostics).to.deep.equal([
        'generated/base.ts:1:1 error: This file is missing or out of date. Run "tenon generate".',
        'generated/old.ts:1:1 error: This file is no longer generated. Run "tenon generate".',
      ]);
    });

    it('accepts absent code only where git ignores it', () => {
      sandbox.generate();
      sandbox.remove('generated');
      execFileSync('git', ['init', '--quiet'], { cwd: sandbox.folder });
      expect(sandbox.generate('check').ok).to.equal(false);
      sandbox.write({ '.gitignore': 'generated/' });
      expect(sandbox.generate('check').ok).to.equal(true);
    });
  });

  describe('--watch', () => {
    it('looks at the migrations and snapshots, though the tsconfig file includes neither', () => {
      sandbox.write({
        'tsconfig.json': JSON.stringify({ ...JSON.parse(sandbox.read('tsconfig.json')), files: ['model.ts'] }),
      });
      const folders = generate({ configFile: sandbox.configFile, mode: 'watch', readOnly: true }).listFolders();
      expect(folders).to.include.members([sandbox.path('migrations'), sandbox.path('schema')]);
    });

    it('follows edits, errors and new folders, and freezes nothing', async () => {
      const lines: string[] = [];
      const log = (line: string) => lines.push(line);
      const until = async (text: string) => {
        for (let tries = 0; tries < 2000 && !lines.join().includes(text); tries++) await setTimeout(10);
        expect(lines.splice(0).join()).to.include(text);
      };
      const stop = watchProject(sandbox.configFile, { directory: sandbox.folder, out: log, error: log });
      try {
        await until('wrote 4 files');
        setModel(user('name!: Missing;'));
        await until('User.name has the type Missing');
        setModel(user('name!: string;'));
        await until('wrote 3 files');
        expect(sandbox.read('generated/entities/user.ts')).to.include('entity.name');
        sandbox.write({ 'new/deep/model.ts': model(POST) });
        await until('wrote 4 files');
        expect(existsSync(sandbox.path('schema'))).to.equal(false);
      } finally {
        stop();
      }
    });
  });

  describe('usage', () => {
    it('takes a file or a folder for --project', async () => {
      sandbox.write({ 'app/tsconfig.json': '{ "extends": "../tsconfig.json" }', 'app/model.ts': model(POST) });
      expect((await sandbox.run('generate', '--project', 'app')).out).to.include('wrote 5 files');
      expect((await sandbox.run('generate', '-p', 'app/tsconfig.json')).out).to.include('up to date');
      expect(existsSync(sandbox.path('generated'))).to.equal(false);
    });

    it('warns of a target under which Node would not run the decorators', async () => {
      const { compilerOptions } = JSON.parse(sandbox.read('tsconfig.json'));
      const errorWith = async (options: object) => {
        sandbox.write({
          'tsconfig.json': JSON.stringify({ compilerOptions: { ...compilerOptions, target: 'esnext', ...options } }),
        });
        return (await sandbox.run('generate')).error;
      };
      expect(await errorWith({ noEmit: false })).to.match(/warning: .* Set "target" to "es2022"/);
      expect([await errorWith({ noEmit: true }), await errorWith({ experimentalDecorators: true })]).to.deep.equal([
        '',
        '',
      ]);
    });

    const failures = {
      'a broken tsconfig file': [
        { 'tsconfig.json': '{\n  "a": 1 "b": 2 }' },
        /^tsconfig\.json:2:10 - error: ',' expected/,
      ],
      'a missing base configuration': [
        { 'tsconfig.json': '{ "extends": "./none.json" }' },
        /error: Cannot read file .*none\.json/,
      ],
      'a missing referenced project': [
        { 'tsconfig.json': '{ "files": [], "references": [{ "path": "none" }] }' },
        /does not exist/,
      ],
      'a root that a syntax error hides': [
        { 'model.ts': model('/* unclosed') },
        /error: Syntax error: '\*\/' expected/,
      ],
      'a project with no root': [{ 'model.ts': '' }, /No class in this project has @Db/],
      'a project where Tenon is not installed': [
        { 'tsconfig.json': '{}' },
        /^model\.ts:1:\d+ - error: "tenon-orm" does not resolve/,
      ],
    } as const;
    for (const [title, [files, message]] of Object.entries(failures)) {
      it(`exits 1 on ${title}`, async () => {
        sandbox.write(files);
        const { code, error } = await sandbox.run('generate');
        expect(error).to.match(message);
        expect(code).to.equal(1);
      });
    }

    it('exits 2 on wrong usage, and 0 on --help and --version', async () => {
      const wrong = [
        [],
        ['generat'],
        ['generate', '--nope'],
        ['generate', '-p', 'none'],
        ['generate', '--check', '--amend'],
        ['generate', '--watch', '--amend'],
      ];
      for (const args of wrong) expect(await sandbox.run(...args), args.join(' ')).to.include({ code: 2, out: '' });
      expect(await sandbox.run('generate', '--help'))
        .to.include({ code: 0 })
        .and.have.property('out')
        .that.includes('--amend');
      expect((await sandbox.run('--version')).out).to.match(/^\d+\.\d+\.\d+/);
    });

    it('runs as a process, with the exit code and no stack trace', () => {
      setModel('@Entity() export class Keyless {}');
      const args = ['--import', 'tsx', join(REPO, 'generator/cli/main.ts'), 'generate'];
      const { status, stderr } = spawnSync(process.execPath, args, { cwd: sandbox.folder, encoding: 'utf8' });
      expect([status, stderr.trimEnd().split('\n').length]).to.deep.equal([1, 2]);
      expect(stderr).to.include('model.ts:3:24 - error: Keyless has no primary key');
    });
  });
});
