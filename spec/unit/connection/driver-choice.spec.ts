import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { ConnectionError, DbConfig } from 'tenon-orm';
import { configFromEnvironment } from '../../../lib/config/environment.js';
import * as drivers from '../../../lib/databases/open-driver.js';
import { type KnownDriver, openKnownDriver } from '../../../lib/databases/shared/driver-choice.js';
import { missingDriverError } from '../../../lib/databases/shared/driver-errors.js';
import { rejection } from '../../support/assertions.js';
import { temporaryDirectory } from '../../support/server-process.js';

/** An adapter that really imports `specifier`. What it opens is only its name. */
function adapter(name: string, specifier = name): KnownDriver {
  const openDriver = async () => {
    await import(specifier).catch(error => Promise.reject(missingDriverError(error, name, 'SQLite')));
    return name as never;
  };
  return { name, load: async () => ({ openDriver }), owns: handle => name in handle };
}

describe('the choice of a driver', () => {
  const [absent, alsoAbsent] = [adapter('tenon-absent'), adapter('tenon-also-absent')];
  const [good, alsoGood] = [adapter('good', 'node:os'), adapter('also-good', 'node:os')];
  const open = (known: KnownDriver[], driver?: string) =>
    openKnownDriver(known, DbConfig.sqlite({ database: ':memory:', driver }));

  it('is the best that is installed, or the one that is named', async () => {
    expect(await open([absent, adapter('node:absent'), good, alsoGood])).to.equal('good');
    expect(await open([good, alsoGood], 'also-good')).to.equal('also-good');
    await rejection(open([good, alsoGood], 'pg'), ConnectionError, 'Use good or also-good.');
  });

  it('gives the command that installs the best one, or the named one', async () => {
    await rejection(open([absent, alsoAbsent]), ConnectionError, /Run: npm install tenon-absent$/);
    await rejection(open([good, alsoAbsent], 'tenon-also-absent'), ConnectionError, /install tenon-also-absent$/);
    await rejection(open([adapter('node:absent'), good], 'node:absent'), ConnectionError, 'Use a later Node');
  });

  it('reports one that is installed but broken, and does not pass over it', async () => {
    const directory = temporaryDirectory('drivers');
    for (const [index, code] of ["throw new Error('Built for another Node')", "import 'tenon-absent'"].entries()) {
      const path = join(directory, `${index}.mjs`);
      writeFileSync(path, code);
      const opening = open([adapter('broken', pathToFileURL(path).href), good]);
      await rejection(
        opening,
        ConnectionError,
        /"broken" is installed, but did not load: .*(another Node|tenon-absent)/,
      );
    }
  });

  it('is the one that owns an existing handle', async () => {
    const config = DbConfig.sqlite({ handle: { 'also-good': true } });
    expect(await openKnownDriver([good, alsoGood], config)).to.equal('also-good');
  });

  it('refuses a version that is too old, by what its pool or handle lacks', async () => {
    const pgPool = { connect() {}, options: {}, waitingCount: 0, Client: class {} };
    const mysql2Pool = { getConnection() {}, execute() {}, config: { connectionConfig: { dateStrings: false } } };
    const handle = { defaultSafeIntegers() {}, prepare: () => ({ pluck: () => ({ get: () => '3.45.3' }) }) };
    const configs = {
      'pg@8': DbConfig.postgresql({ pool: pgPool }),
      'mysql2@3': DbConfig.mysql({ pool: mysql2Pool }),
      'better-sqlite3@12': DbConfig.sqlite({ handle }),
    };
    for (const [wanted, config] of Object.entries(configs)) {
      await rejection(
        drivers.openDriver(config),
        ConnectionError,
        new RegExp(`too old for Tenon.*npm install ${wanted}$`),
      );
    }
  });

  it('can be made in a URL or in the environment', () => {
    expect(DbConfig.url('mysql://db.example/shop?driver=mysql').driver).to.equal('mysql');
    for (const url of ['sqlite:/data/a.db?driver=node:sqlite', 'file:///data/a.db?driver=node%3Asqlite']) {
      expect(DbConfig.url(url)).to.include({ database: '/data/a.db', driver: 'node:sqlite' });
    }
    const named = (DB_DRIVER: string) => configFromEnvironment({ DB_DRIVER, DB_NAME: 'shop' })!.driver;
    expect(['sqlite3', 'sqlite', 'mysql2', 'mysql'].map(named)).to.deep.equal([
      'sqlite3',
      undefined,
      'mysql2',
      undefined,
    ]);
  });
});
