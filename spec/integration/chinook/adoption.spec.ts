// Part of `npm run test:chinook`: adopts Chinook as a user would, with the built command, tsc and Node.
import { execFile } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { REPO, Sandbox } from '../../generator/sandbox.js';
import { STRICT } from '../../generator/strict.js';
import { describeEachEngine } from '../../support/engines.js';
import { createChinook } from './database.js';

const TENON = join(REPO, 'dist/generator/cli/main.js');
const TSC = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const ROWS = {
  ...{ albums: 347, artists: 275, customers: 59, employees: 8, genres: 25, invoices: 412, invoiceLines: 2240 },
  ...{ mediaTypes: 5, playlists: 18, playlistTracks: 8715, tracks: 3503 },
};

const PROGRAM = `
import { AppDb } from './model/db.js';

const db = new AppDb();
await db.init();
const differences = await db.validateSchema();
const lists = await db.playlistRepository.query().include('tracks').toList();
const tables = {
  albums: await db.albumRepository.getAll(),
  artists: await db.artistRepository.getAll(),
  customers: await db.customerRepository.getAll(),
  employees: await db.employeeRepository.getAll(),
  genres: await db.genreRepository.getAll(),
  invoices: await db.invoiceRepository.getAll(),
  invoiceLines: await db.invoiceLineRepository.getAll(),
  mediaTypes: await db.mediaTypeRepository.getAll(),
  playlists: await db.playlistRepository.getAll(),
  playlistTracks: lists.flatMap(({ playlistId, tracks }) => tracks.map(({ trackId }) => ({ playlistId, trackId }))),
  tracks: await db.trackRepository.getAll(),
};
const manager = await db.employeeRepository.query().where({ employeeId: 2 }).include('reports').single();
console.log(JSON.stringify({ differences, tables, reports: manager.reports.map(report => report.employeeId).sort() }));
await db.close();
`;

type Tables = Record<string, Record<string, unknown>[]>;

function inOrder(tables: Tables): Record<string, string[]> {
  const spell = (row: object) => JSON.stringify(row, Object.keys(row).sort());
  return Object.fromEntries(Object.entries(tables).map(([name, rows]) => [name, rows.map(spell).sort()]));
}

describeEachEngine('adopting Chinook', function (engine) {
  this.timeout(300_000);
  let project: Sandbox;
  let url: string;
  let pulled: Tables;

  /** Anything on standard error fails the step, since a warning is printed there. */
  async function node(...args: string[]) {
    const options = { cwd: project.folder, env: { ...process.env, DATABASE_URL: url }, maxBuffer: 2 ** 26 };
    const { stdout, stderr } = await promisify(execFile)(process.execPath, args, options).catch(error => {
      throw new Error(`${error.message}${error.stdout}`);
    });
    expect(stderr.replace(/^.*\.\.\. \d+ s\n/gm, '')).to.equal('');
    return stdout;
  }

  async function compileAndRead(): Promise<Tables> {
    await node(TSC);
    const { differences, tables, reports } = JSON.parse(await node('dist/main.js'));
    expect({ differences, reports }).to.deep.equal({ differences: [], reports: [3, 4, 5] });
    return tables;
  }

  function edit(file: string, ...replacements: [string, string][]) {
    const source = replacements.reduce((text, [from, to]) => {
      expect(text).to.include(from);
      return text.replace(from, to);
    }, project.read(file));
    project.write({ [file]: source });
  }

  before(async () => {
    ({ url } = await createChinook(engine));
    const own = { module: 'NodeNext', verbatimModuleSyntax: true, paths: {}, rootDir: 'src', outDir: 'dist' };
    const config = { compilerOptions: { ...STRICT, ...own }, include: ['src'] };
    project = new Sandbox({ 'tsconfig.json': JSON.stringify(config), 'src/main.ts': PROGRAM });
    mkdirSync(project.path('node_modules'));
    symlinkSync(REPO, project.path('node_modules/tenon-orm'), 'junction');
  });
  after(() => project?.remove());

  it('pulls classes that compile, validate with no difference and read every row', async () => {
    const report = await node(TENON, 'db', 'pull', '--url', url, '--out', 'src/model');
    // The only notes are on its timestamps.
    const [, textNote] =
      /^Pulled 10 entities.*\n\n.*\n(.*storedAs: 'sqlText'.*\n)?.*has no time zone.*\n\nNext/.exec(report) ??
      expect.fail(report);
    expect(textNote !== undefined).to.equal(engine.type === 'sqlite');
    await node(TENON, 'generate');
    await node(TENON, 'validate');
    pulled = await compileAndRead();
    expect(Object.fromEntries(Object.entries(pulled).map(([name, rows]) => [name, rows.length]))).to.deep.equal(ROWS);
    expect(pulled.invoices!.find(invoice => invoice.invoiceId === 1)).to.include({
      invoiceDate: '2021-01-01T00:00:00.000Z',
      billingAddress: 'Theodor-Heuss-Straße 34',
      billingState: null,
      total: '1.98',
    });
  });

  it('adds a field and renames another, and loses no row', async () => {
    edit(
      'src/model/entities/track.ts',
      ["} from 'tenon-orm'", ", RenamedFrom } from 'tenon-orm'"],
      [
        'composer: string | null = null;',
        "@RenamedFrom('composer') writtenBy: string | null = null;\n  plays: Int = 0;",
      ],
    );
    await node(TENON, 'migration', 'add', 'count plays');
    await node(TENON, 'migrate');
    await node(TENON, 'validate');
    const tracks = pulled.tracks!.map(({ composer, ...rest }) => ({ ...rest, writtenBy: composer, plays: 0 }));
    expect(inOrder(await compileAndRead())).to.deep.equal(inOrder({ ...pulled, tracks }));
  });
});
