import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { expect } from 'chai';
import fc from 'fast-check';
import { ConfigError, ConnectionError, DatabaseConfig, DbConfig } from 'tenon-orm';
import { withEnvironment } from '../../../generator/project/env-file.js';
import { configFromEnvironment } from '../../../lib/config/environment.js';
import { openDriver } from '../../../lib/databases/open-driver.js';
import { rejection } from '../../support/assertions.js';
import { temporaryDirectory } from '../../support/server-process.js';

describe('DbConfig', () => {
  it('has defaults for each engine', () => {
    const defaults = { host: 'localhost', useSSL: false, maxConnections: 10, connectionTimeout: 30_000 };
    expect(DbConfig.postgresql({})).to.include({ ...defaults, type: 'postgresql', port: 5432 });
    expect(DatabaseConfig.mysql({ port: undefined })).to.include({ ...defaults, type: 'mysql', port: 3306 });
    expect(DbConfig.sqlite({ filePath: 'app.db' })).to.include({
      type: 'sqlite',
      database: 'app.db',
      maxConnections: 1,
    });
  });

  it('refuses unknown and ill-typed options', async () => {
    const server = (options: object) => () => DbConfig.postgresql(options);
    await rejection(server({ ssl: true }), ConfigError, /Did you mean "useSSL"/);
    await rejection(server({ useSSL: 'false' }), ConfigError, /a boolean/);
    await rejection(server({ useSSL: { rejectUnauthorized: false } }), ConfigError, /Did you mean "verify"/);
    await rejection(server({ port: NaN }), ConfigError, /"port".*whole number/);
    await rejection(server({ maxConnections: 0 }), ConfigError, /"maxConnections"/);
    await rejection(() => DbConfig.sqlite({ database: '' }), ConfigError, /needs one path/);
    await rejection(
      openDriver(DbConfig.sqlite({ database: ':memory:', driver: 'pg' })),
      ConfigError,
      /Use better-sqlite3/,
    );
  });

  it('refuses a URL or a port in the place of a host or a database, without repeating it', async () => {
    const url = 'postgres://app:hunter2@db.example/shop';
    for (const options of [{ host: url }, { host: 'db.example:5432' }, { host: [] }, { database: url }]) {
      const error = await rejection(() => DbConfig.postgresql(options), ConfigError, /"host"|"database"/);
      expect(error).to.be.instanceOf(ConnectionError).and.include({ name: 'ConfigError', code: 'TENON_CONNECTION' });
      expect(inspect(error)).not.to.include('hunter2');
    }
    await rejection(() => DbConfig.sqlite({ database: url }), ConfigError, 'DbConfig.url()');
    await rejection(() => DbConfig.mysql({ host: ['a', 'b', 'c'], port: [1, 2] }), ConfigError, '2 ports for 3 hosts');
  });

  it('shows no password or key when logged', () => {
    const config = DbConfig.mysql({
      password: 'hunter2',
      useSSL: { key: 'hunter2' },
      driverOptions: { password2: 'hunter2' },
    });
    expect(inspect(config, { showHidden: true, depth: null }) + JSON.stringify(config)).not.to.include('hunter2');
    expect(config.password).to.equal('hunter2');
  });
});

describe('database URLs', () => {
  it('reads each part, and lets options win', () => {
    const config = DbConfig.url('postgresql://app:secret@db.example:6000/my%20shop?connection_limit=3', { port: 7000 });
    const expected = { username: 'app', password: 'secret', host: 'db.example', database: 'my shop' };
    expect(config).to.include({ ...expected, port: 7000, maxConnections: 3 });
    expect(DbConfig.url('mariadb://[::1]/shop')).to.include({ type: 'mysql', host: '::1', port: 3306 });
    expect(DbConfig.url('postgres:///shop?host=/run/pg&user=a@b')).to.include({ host: '/run/pg', username: 'a@b' });
  });

  it('reads any password that is percent-encoded, and odd ones that are not', () => {
    const read = (text: string) => DbConfig.url(`mysql://app:${text}@db.example/shop?sslmode=require`);
    const passwords = fc.string({ unit: 'grapheme', minLength: 1 }).filter(text => !text.includes('\0'));
    fc.assert(fc.property(passwords, password => read(encodeURIComponent(password)).password === password));
    for (const password of ['p@ss', 'a/b', '100%', 'a:b#c?d=e', '12/x@y']) {
      expect(read(password)).to.include({ password, host: 'db.example', database: 'shop', useSSL: true });
    }
  });

  it('reads SQLite paths', () => {
    const paths = [
      'sqlite:app.db',
      'sqlite://data/app.db',
      'sqlite:///srv/a%20b.db',
      'sqlite::memory:',
      'file:./dev.db',
    ];
    const expected = ['app.db', 'data/app.db', '/srv/a b.db', ':memory:', './dev.db'];
    expect(paths.map(url => DbConfig.url(url, { maxConnections: 5 }).database)).to.deep.equal(expected);
  });

  it('verifies under every sslmode that demands TLS', () => {
    const tls = (query: string) => DbConfig.url(`postgres://db.example/shop?${query}`).tls;
    expect(['sslmode=require', 'sslmode=verify-full', 'ssl=true', 'ssl-mode=VERIFY_IDENTITY'].map(tls)).to.deep.equal([
      {},
      {},
      {},
      {},
    ]);
    expect(['sslmode=verify-ca', 'sslmode=disable', ''].map(tls)).to.deep.equal([
      { verify: 'ca' },
      undefined,
      undefined,
    ]);
    expect(DbConfig.url('postgres://db.example?sslmode=prefer', { useSSL: true }).tls).to.include({
      verify: 'full',
      optional: false,
    });
  });

  it('refuses a bad URL without repeating it', async () => {
    const cases = {
      'oracle://app:hunter2@db.example': /starts with postgres/,
      'app:hunter2@db.example': /starts with postgres/,
      'postgres://app:hunter2': /not of the form/,
      'postgres://app:hunter2@db.example:99999': /"port"/,
      'postgres://app:hunter2@db.example?sslmod=require': /Did you mean "sslmode"/,
      'postgres://app:hunter2@db.example?sslmode=maybe': /verify-full/,
    };
    for (const [url, message] of Object.entries(cases)) {
      expect(inspect(await rejection(() => DbConfig.url(url), ConfigError, message))).not.to.include('hunter2');
    }
  });
});

describe('configuration from the environment', () => {
  const variables = { DB_DRIVER: 'postgres', DB_HOST: 'db.example', DB_PORT: '6000', DB_NAME: 'shop', DB_USER: 'app' };

  it('prefers DATABASE_URL, and treats an empty variable as not set', () => {
    expect(configFromEnvironment({ ...variables, DATABASE_URL: 'sqlite:app.db' })).to.include({ type: 'sqlite' });
    expect(configFromEnvironment({ DATABASE_URL: '' })).to.equal(undefined);
  });

  it('reads the DB_ variables', () => {
    const expected = { type: 'postgresql', host: 'db.example', port: 6000, database: 'shop', username: 'app' };
    expect(configFromEnvironment({ ...variables, DB_PASSWORD: 'a%20', DB_SSL: 'true' })).to.include({
      ...expected,
      password: 'a%20',
      useSSL: true,
    });
    expect(configFromEnvironment({ ...variables, DB_SSL: 'false' })).to.include({ useSSL: false });
  });

  it('reads lists of hosts and ports', () => {
    expect(configFromEnvironment({ ...variables, DB_HOST: 'a, b', DB_PORT: '1,2' })!.hosts).to.deep.equal([
      { host: 'a', port: 1 },
      { host: 'b', port: 2 },
    ]);
  });

  it("follows libpq's variables where the configuration says nothing about TLS", async () => {
    const before = process.env;
    try {
      process.env = { ...before, PGSSLMODE: 'verify-full' };
      expect(DbConfig.postgresql({}).tls).to.deep.equal({});
      const own = [
        DbConfig.url('postgres://db?sslmode=disable'),
        DbConfig.postgresql({ useSSL: false }),
        DbConfig.mysql({}),
      ];
      expect(own.map(config => config.useSSL)).to.deep.equal([false, false, false]);
      process.env.PGSSLMODE = 'require';
      expect(DbConfig.url('postgres://db').tls).to.deep.equal({ verify: 'none' });
      process.env.PGSSLMODE = 'maybe';
      await rejection(() => DbConfig.postgresql({}), ConfigError, /^PGSSLMODE must be/);
      process.env.PGCHANNELBINDING = 'require';
      await rejection(() => DbConfig.postgresql({ useSSL: false }), ConfigError, /^PGCHANNELBINDING needs TLS/);
    } finally {
      process.env = before;
    }
  });

  it('reads a "#" in a password of a .env file, and takes any other for a comment', async () => {
    const folder = temporaryDirectory('env');
    const expected = {
      TENON_A: 'postgres://app:a#b#@db.example/shop',
      TENON_B: 'mysql://db.example/shop?user=app&password=a#b',
      TENON_C: 'postgres://app:#a@db.example/shop',
      TENON_D: 'file:./dev.db',
      TENON_PASSWORD: 'a#b',
    };
    const lines = [
      `TENON_A=${expected.TENON_A} # ask ada@example.com`,
      `export TENON_B=${expected.TENON_B}`,
      `TENON_C="${expected.TENON_C}"#live`,
      'TENON_D=file:./dev.db#local',
      'TENON_PASSWORD = a#b # old',
    ];
    writeFileSync(join(folder, '.env'), lines.join('\r\n'));
    expect(await withEnvironment([folder], async () => ({ ...process.env }))).to.include(expected);
  });

  it('names the variable that is wrong', async () => {
    for (const name of ['DB_DRIVER', 'DB_PORT', 'DB_SSL']) {
      await rejection(() => configFromEnvironment({ ...variables, [name]: 'wrong' }), ConfigError, name);
    }
  });
});
