import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { ConnectionError, DbConfig, type ServerOptions, TimeoutError } from 'tenon-orm';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection } from '../../support/engines.js';
import { startMysqlOrMariadb } from '../../support/mysql-server.js';
import { startPostgres } from '../../support/postgres-server.js';
import { temporaryDirectory, type TestServer } from '../../support/server-process.js';
import { connectionId, SERVERS, sleepSql } from './notes.js';

/** Self-signed, and valid for the address 127.0.0.1 but not for the name localhost. */
function makeCertificate() {
  const directory = temporaryDirectory('tls');
  const [path, keyPath] = [join(directory, 'cert.pem'), join(directory, 'key.pem')];
  const request = 'req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=tenon-spec -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...request.split(' '), '-out', path, '-keyout', keyPath], { stdio: 'pipe' });
  return { path, cert: readFileSync(path, 'utf8'), key: readFileSync(keyPath, 'utf8') };
}

describeEachEngine(
  'TLS',
  engine => {
    const isPostgres = engine.type === 'postgresql';
    let certificate: ReturnType<typeof makeCertificate>;
    let server: TestServer;
    before(async function () {
      // A server given by URL cannot be handed a certificate.
      if (process.env[isPostgres ? 'TENON_TEST_POSTGRES_URL' : 'TENON_TEST_MYSQL_URL']) this.skip();
      certificate = makeCertificate();
      server = await (isPostgres ? startPostgres : startMysqlOrMariadb)(certificate);
    });
    after(() => server?.stop());

    async function isEncrypted(url: string, options?: ServerOptions) {
      const db = await openConnection(DbConfig.url(url, { driver: engine.driver, ...options }));
      const sql = isPostgres
        ? 'SELECT pid, cipher FROM pg_stat_ssl WHERE pid = pg_backend_pid()'
        : "SHOW STATUS LIKE 'Ssl_cipher'";
      const rows = await db.rawQuery(sql).finally(() => db.close());
      return Boolean(rows[0]![1]);
    }

    it('refuses a certificate that it cannot verify', async () => {
      await rejection(isEncrypted(server.url, { useSSL: true }), ConnectionError, /self.signed.*sslrootcert/);
      await rejection(isEncrypted(`${server.url}?sslmode=require`), ConnectionError, /self.signed/);
    });

    it('encrypts once the authority is given', async () => {
      expect(await isEncrypted(server.url, { useSSL: { ca: certificate.cert } })).to.equal(true);
      expect(await isEncrypted(`${server.url}?sslmode=verify-full&sslrootcert=${certificate.path}`)).to.equal(true);
    });

    it('checks the host name, except under verify-ca', async () => {
      const url = `${server.url.replace('127.0.0.1', 'localhost')}?sslrootcert=${certificate.path}`;
      await rejection(isEncrypted(url), ConnectionError, /does not match/);
      expect(await isEncrypted(`${url}&sslmode=verify-ca`)).to.equal(true);
    });

    it("adds the driver's own TLS options to its own, which they do not weaken", async () => {
      for (const ssl of [false, { rejectUnauthorized: false }]) {
        const attempt = isEncrypted(`${server.url}?sslmode=require`, { driverOptions: { ssl } });
        await rejection(attempt, ConnectionError, /self.signed/);
      }
      const options = { useSSL: true, driverOptions: { ssl: { ca: certificate.cert } } };
      expect(await isEncrypted(server.url, options)).to.equal(true);
      await rejection(isEncrypted(server.url.replace('127.0.0.1', 'localhost'), options), ConnectionError, /not match/);
    });

    it('skips verification or encryption only when told to', async () => {
      const modes = ['no-verify', 'prefer', 'disable'].map(mode => isEncrypted(`${server.url}?sslmode=${mode}`));
      expect(await Promise.all(modes)).to.deep.equal([true, true, false]);
    });

    it('falls back to plain text only under prefer', async () => {
      const [url] = (await engine.createDatabase()).url.split('?');
      await rejection(isEncrypted(`${url}?sslmode=require`), ConnectionError, /does not support/);
      expect(await isEncrypted(`${url}?sslmode=prefer`)).to.equal(false);
    });

    it('can still cancel a statement', async () => {
      const db = await openConnection(
        DbConfig.url(server.url, { driver: engine.driver, useSSL: { ca: certificate.cert } }),
      );
      const id = await connectionId(db);
      const statement = { sql: sleepSql(engine, 600), parameters: [] };
      await rejection(() => db.executor.run(statement, { values: 'wire', timeout: 20 }), TimeoutError);
      expect(await connectionId(db)).to.equal(id);
      await db.close();
    });
  },
  SERVERS,
);
