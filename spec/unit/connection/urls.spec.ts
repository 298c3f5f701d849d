import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect, parseEnv } from 'node:util';
import { expect } from 'chai';
import fc from 'fast-check';
import { ConfigError, DbConfig } from 'tenon-orm';
import { connectError } from '../../../lib/databases/shared/connect-error.js';
import { rejection } from '../../support/assertions.js';
import { temporaryDirectory } from '../../support/server-process.js';

const PG = 'postgres://app:hunter2@db.test/shop';
const MYSQL = 'mysql://app:hunter2@db.test/shop';
const PEM = '-----BEGIN CERTIFICATE-----';

function expectRead(cases: Record<string, object>): void {
  for (const [url, expected] of Object.entries(cases)) {
    const config = DbConfig.url(url);
    const found = Object.keys(expected).map(name => [name, config[name as keyof DbConfig]]);
    expect(Object.fromEntries(found), url).to.deep.equal(expected);
  }
}

async function expectRefused(cases: Record<string, string | RegExp>): Promise<void> {
  for (const [url, message] of Object.entries(cases)) {
    const error = await rejection(() => DbConfig.url(url), ConfigError, message);
    expect(inspect(error, { showHidden: true }), url).not.to.include('hunter2');
  }
}

describe('the host of a database URL', () => {
  it('is not taken from a parameter or from the name of the database', async () => {
    expectRead({
      [`${PG}?application_name=me@corp.test`]: { host: 'db.test', password: 'hunter2' },
      [`${PG}?host=`]: { host: 'db.test' },
      'postgres://db.test:5432/shop?user=me@corp.test': { host: 'db.test', username: 'me@corp.test' },
      'postgres://app@srv:hunter2@db.test/my%40db': { host: 'db.test', username: 'app@srv', database: 'my@db' },
      'postgres://app:p@ss/word@db.test/shop': { host: 'db.test', password: 'p@ss/word' },
      'postgres://app:/a?b=c@db.test/shop': { host: 'db.test', password: '/a?b=c' },
    });
    await expectRefused({
      [`${PG}?role=me@corp.test`]: 'parameter 1',
      [`${PG}?role=/home/me@corp.test/ca`]: 'parameter 1',
      [`${PG}?me@corp.test`]: 'in doubt',
      [`${PG}#me@corp.test`]: 'in doubt',
      'postgres://app:hunter2@db.test/my@db': 'in doubt',
      'postgres://app:hunter2@db/my@db?sslmode=require': 'in doubt',
      'postgres://app:hunter2@db.test/my@db/shop': 'in doubt',
      'postgres://db:5432/my@db': 'in doubt',
      'postgres://db:/shop?password=hunter2&user=me@corp.test': 'in doubt',
      'postgres://app:hunter2@db.test:54x/shop?role=me@corp.test': 'the port is a number',
    });
  });

  it('is the real one or refused, whatever follows it or stands unencoded in the password', () => {
    const odd = fc.string({ unit: fc.constantFrom(...'@/?#:&=,.a1'), maxLength: 8 });
    const hostsOf = (url: string) => {
      try {
        return DbConfig.url(url)
          .hosts.map(({ host }) => host)
          .join();
      } catch (error) {
        if (error instanceof ConfigError) return 'db.test';
        throw error;
      }
    };
    const isReal = (url: string) => hostsOf(url) === 'db.test';
    const runs = { numRuns: 2000, seed: 1 };
    fc.assert(
      fc.property(odd, tail => isReal(PG + tail)),
      runs,
    );
    fc.assert(
      fc.property(odd, tail => isReal(`postgres://db.test:5432/shop${tail}`)),
      runs,
    );
    fc.assert(
      fc.property(odd, password => isReal(`postgres://app:${password}@db.test/shop`)),
      runs,
    );
  });

  it('is explained when it is not found and may be what a reader of .env left of a password', () => {
    const config = DbConfig.url((parseEnv('URL=postgres://app:p@ss#word@db.test/shop') as { URL: string }).URL);
    const { message } = connectError(new Error('getaddrinfo ENOTFOUND ss'), 'PostgreSQL', config);
    expect(message).to.match(/\.env file.*"#"/);
  });

  it('may be a list', () => {
    const hosts = [
      { host: 'a.test', port: 1 },
      { host: '::1', port: 5432 },
    ];
    expectRead({
      'postgres://app:x@a.test:1,[::1]/shop?target_session_attrs=primary': { hosts, targetSessionAttrs: 'primary' },
      'postgres:///shop?host=a.test,::1&port=1,&load_balance_hosts=random': { hosts, loadBalanceHosts: true },
    });
  });
});

describe('the URLs of providers and other clients', () => {
  let file: string;
  before(() => writeFileSync((file = join(temporaryDirectory('urls'), 'a+b.pem')), PEM));

  it('are read for PostgreSQL', () => {
    expectRead({
      'postgres://postgres.ref:x@pooler.test:6543/postgres?sslmode=require&supa=base-pooler.x&pgbouncer=true': {
        username: 'postgres.ref',
        tls: {},
        statementCacheSize: 0,
      },
      [`${PG}?schema=public&connection_limit=5&pool_timeout=20&connect_timeout=10&socket_timeout=5`]: {
        maxConnections: 5,
        connectionTimeout: 20_000,
        schema: undefined,
      },
      [`${PG}?options=-c+geqo%3Doff&application_name=my+app&password=a+b`]: {
        driverOptions: { options: '-c geqo=off', application_name: 'my app' },
        password: 'a+b',
      },
      [`${PG}?options=-c%20TimeZone%3DEtc/GMT+5`]: { driverOptions: { options: '-c TimeZone=Etc/GMT+5' } },
      'postgresql://app:x@/?host=/cloudsql/p:r:i&dbname=shop': { host: '/cloudsql/p:r:i', database: 'shop' },
      [`${PG}?pool_mode=transaction&prepareThreshold=0`]: { statementCacheSize: 0 },
      'postgresql://%2Frun%2Fpostgresql/shop': { host: '/run/postgresql' },
      'jdbc:postgresql://db.test/shop?user=app&password=x&ssl=true&currentSchema=s': { tls: {}, schema: 's' },
      '"postgresql+psycopg://db.test/shop?keepalives=1&gssencmode=disable&client_encoding=utf8"': { host: 'db.test' },
    });
  });

  it('are read for MySQL', () => {
    expectRead({
      [`${MYSQL}?sslaccept=strict`]: { tls: {} },
      [`${MYSQL}?sslaccept=accept_invalid_certs`]: { tls: { verify: 'none' } },
      [`${MYSQL}?ssl={"rejectUnauthorized":true}`]: { tls: {} },
      [`${MYSQL}?ssl=${encodeURIComponent('{"minVersion":"TLSv1.3","rejectUnauthorized":false}')}`]: {
        tls: { minVersion: 'TLSv1.3', verify: 'none' },
      },
      [`${MYSQL}?ssl-mode=REQUIRED&charset=utf8mb4&timezone=Z&connectTimeout=5000`]: {
        tls: {},
        connectionTimeout: 5000,
      },
      [`${MYSQL}?useSSL=true&verifyServerCertificate=false&reconnect=true`]: { tls: { verify: 'none' } },
      [`${MYSQL}?useSSL=false&verifyServerCertificate=false`]: { tls: undefined, hasTlsSetting: true },
      [`${MYSQL}?ssl_ca=${file}&ssl_verify_cert=true&ssl_verify_identity=true`]: { tls: { ca: PEM } },
      [`${MYSQL}?sslcert=${file}`]: { tls: { ca: PEM } },
      'mysql2://app@localhost/shop?socket=/run/mysqld.sock': { type: 'mysql', host: '/run/mysqld.sock' },
    });
  });

  it('are read for SQLite', () => {
    expectRead({
      'file:./dev.db?connection_limit=1&socket_timeout=5': { database: './dev.db', connectionTimeout: 5000 },
      'sqlite:///C:/a.db': { database: 'C:/a.db' },
      'file:///C:/a%20b.db': { database: 'C:/a b.db' },
      'file://localhost/srv/a.db?mode=ro': { database: '/srv/a.db', driverOptions: { readonly: true } },
      'file:shared?mode=memory&cache=shared': { database: ':memory:' },
      'sqlite3:what?.db?driver=sqlite3': { database: 'what?.db', driver: 'sqlite3' },
    });
  });

  it('mean by TLS what they mean to libpq, or more', () => {
    expectRead({
      [`${PG}?sslrootcert=system`]: { tls: {} },
      [`${PG}?sslnegotiation=direct`]: { tls: {} },
      [`${PG}?channel_binding=require`]: { tls: { verify: 'none' } },
      [`${PG}?channel_binding=require&sslmode=prefer`]: { tls: { verify: 'none' } },
      [`${PG}?channel_binding=require&sslmode=require`]: { tls: {} },
      [`${PG}?sslmode=prefer&sslrootcert=${file}`]: { tls: { ca: PEM, verify: 'ca', optional: true } },
      [`${PG}?sslmode=require&uselibpqcompat=true`]: { tls: { verify: 'none' } },
      [`${PG}?sslmode=require&uselibpqcompat=true&sslrootcert=${file}`]: { tls: { ca: PEM, verify: 'ca' } },
      [`${PG}?sslmode=verify-full&uselibpqcompat=true&ssl=no-verify`]: { tls: {} },
    });
    expect(DbConfig.url(`${PG}?channel_binding=require`, { driverOptions: { ssl: true } }).tls).to.equal(undefined);
    const withFiles = DbConfig.url(`${PG}?sslcert=${file}&sslkey=${file}`, { useSSL: { ca: 'own' } });
    expect(withFiles.tls).to.deep.equal({ ca: 'own', cert: PEM, key: PEM });
  });

  it('leave PGSSLMODE in force where they say nothing of TLS', () => {
    process.env.PGSSLMODE = 'verify-full';
    try {
      expectRead({ [`${PG}?sslnegotiation=postgres`]: { tls: {} }, [`${PG}?sslrootcert=`]: { tls: {} } });
    } finally {
      delete process.env.PGSSLMODE;
    }
  });

  it('are refused with the name of the parameter and the cause', async () => {
    await expectRefused({
      [`${PG}?sslrootcert=system&sslmode=prefer`]: /"sslrootcert".*verify-full/,
      [`${PG}?sslrootcert=system&sslmode=disable`]: /"sslrootcert".*turns off/,
      [`${PG}?sslnegotiation=direct&sslmode=prefer`]: /"sslnegotiation".*sslmode=require/,
      [`${PG}?channel_binding=require&sslmode=disable`]: /"channel_binding".*turns off/,
      [`${PG}?channel_binding=required`]: /"channel_binding".*disable, prefer, require/,
      [`${PG}?sslmode=require&ssl=false`]: /"sslmode".*turns off/,
      [`${PG}?sslmode=verify-ca&uselibpqcompat=true`]: /"sslmode".*sslrootcert/,
      [`${PG}?sslrootcert=/no/such.pem`]: /such.pem.*"sslrootcert".*ENOENT/,
      [`${PG}?gssencmode=require`]: '"gssencmode"',
      [`${PG}?connect_timeout=soon`]: /"connect_timeout".*number/,
      [`${PG}?connection_limit=0`]: /"connection_limit".*from 1/,
      [`${PG}?schema=public?sslmode=require`]: 'before the first parameter',
      [`${PG}&sslmode=require`]: 'before the first parameter',
      [`${PG}?colour=red`]: '"colour"',
      'postgres://db.test?password=a&hunter2': 'parameter 2',
      [`${MYSQL}?channel_binding=require`]: '"channel_binding"',
      [`${MYSQL}?charset=latin1`]: /"charset".*UTF-8/,
      [`${MYSQL}?timezone=%2B09:00`]: /"timezone".*UTC/,
      [`${MYSQL}?schema=other`]: /"schema".*path/,
      [`${MYSQL}?ssl={rejectUnauthorized:true}`]: /"ssl".*JSON/,
      'postgres://app:hunter2': /\.env file.*"#"/,
      'postgres://app:hunter2@${DB_HOST}/shop': '"host"',
      'prisma+postgres://proxy.test/?api_key=hunter2': 'direct URL',
      [`psql '${PG}'`]: 'before and after',
      'host=db.test password=hunter2': 'key=value',
      'file://server/share/a.db': 'localhost',
      'file:a.db?immutable=1': '"immutable"',
    });
    await rejection(() => DbConfig.url(`${PG}?channel_binding=require`, { useSSL: false }), ConfigError, 'turns off');
  });
});
