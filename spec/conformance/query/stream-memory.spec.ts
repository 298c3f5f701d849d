import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { build } from 'esbuild';
import { DbConfig } from 'tenon-orm';
import { SamplesDb } from '../../fixtures/samples/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, QUIET } from '../../support/engines.js';

const HEAP_MEGABYTES = 32;
const DOUBLINGS = 15;
const OWNERS = 2 ** DOUBLINGS;
// Owners and items each hold more text than the heap has room for.
const NAME = 'x'.repeat(1200);

const pathOf = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));

describeEachEngine('stream() with an include', engine => {
  let folder: string;
  let url: string;
  const run = (how: string, heap = HEAP_MEGABYTES) =>
    promisify(execFile)(process.execPath, [`--max-old-space-size=${heap}`, 'main.mjs', url, how], {
      cwd: folder,
    });

  before(async () => {
    // A bundle, since a TypeScript loader would need the heap for itself. It must lie where it finds the drivers.
    mkdirSync(pathOf('../../../.tmp'), { recursive: true });
    folder = mkdtempSync(pathOf('../../../.tmp/stream-'));
    await build({
      entryPoints: [pathOf('../../support/stream-process.ts')],
      outfile: join(folder, 'main.mjs'),
      tsconfig: pathOf('../../tsconfig.json'),
      bundle: true,
      platform: 'node',
      format: 'esm',
      target: 'node20',
      external: ['better-sqlite3', 'sqlite3', 'pg', 'mysql2', 'mysql'],
    });
    const database = await engine.createDatabase();
    url = database.url;
    const db = new SamplesDb(database.config(), QUIET);
    await db.setup();
    await db.ownerRepository.insert({ name: NAME });
    for (let round = 0; round < DOUBLINGS; round++)
      await db.connection.execute('INSERT INTO owner (name) SELECT name FROM owner');
    await db.connection.execute('INSERT INTO item (name, count, owner_id) SELECT name, 0, id FROM owner');
    await db.close();
  });
  after(() => rmSync(folder, { recursive: true, force: true }));

  it(`reads ${OWNERS} parents and their children in a heap of ${HEAP_MEGABYTES} MB`, async function () {
    // On sqlite3 each row is a trip to another thread, which a busy machine makes slow.
    this.timeout(600_000);
    const { stdout } = await run('stream');
    expect(JSON.parse(stdout)).to.deep.equal({ owners: OWNERS, items: OWNERS, characters: 2 * OWNERS * NAME.length });
  });

  // It shows that the heap is small enough to prove something, and once is enough for that.
  if (engine.type === 'sqlite') it('where toList() runs out of memory', () => rejection(run('toList'), Error, /heap/));

  it('reads large rows in a heap of half their size, with the include and without', async () => {
    const [owners, size] = [192, 2 ** 20];
    ({ url } = await engine.createDatabase());
    const db = new SamplesDb(DbConfig.url(url), QUIET);
    await db.setup();
    for (let row = 0; row < owners; row++) await db.ownerRepository.insert({ name: 'x'.repeat(size) });
    await db.close();
    for (const how of ['stream', 'streamAlone'])
      expect(JSON.parse((await run(how, owners / 2)).stdout)).to.include({ owners, characters: owners * size });
  });
});
