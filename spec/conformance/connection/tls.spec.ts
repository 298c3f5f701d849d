import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { TLSSocket } from 'node:tls';
import { expect } from 'chai';
import pg from 'pg';
import { ConfigError, ConnectionError, DbConfig, type ServerOptions, TimeoutError } from 'tenon-orm';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection } from '../../support/engines.js';
import { startMysqlOrMariadb } from '../../support/mysql-server.js';
import { POSTGRES_VERSION, startPostgres } from '../../support/postgres-server.js';
import { type ServerCertificate, temporaryDirectory, type TestServer } from '../../support/server-process.js';
import { connectionId, SERVERS, sleepSql, until } from './notes.js';

/** Self-signed, and valid for the address 127.0.0.1 but not for the name localhost. */
function makeCertificate() {
  const directory = temporaryDirectory('tls');
  const [path, keyPath] = [join(directory, 'cert.pem'), join(directory, 'key.pem')];
  const request = 'req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=tenon-spec -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...request.split(' '), '-out', path, '-keyout', keyPath], { stdio: 'pipe' });
  return { path, cert: readFileSync(path, 'utf8'), key: readFileSync(keyPath, 'utf8') };
}

/** Another spelling of 127.0.0.1, which Tenon does not take for this machine. */
const asRemote = (url: string) => url.replace(/127\.0\.0\.1|localhost/, '127.1');

/** Plays MySQL for an account that takes a token, up to the refusal of the login. It notes the tokens that it gets. */
async function startTokenServer(certificate: ServerCertificate) {
  const tokens: string[] = [];
  const packet = (number: number, text: string) =>
    Buffer.from(`${String.fromCharCode(text.length, 0, 0, number)}${text}`, 'latin1');
  const greeting = `\x0a8.4.0\0\x01\0\0\0saltsalt\0\x0f\xaa\x2d\x02\0\x08\0\x15${'\0'.repeat(10)}saltsaltsalt\0mysql_native_password\0`;
  const askForToken = (socket: Socket, number: number) =>
    socket
      .once('data', token => {
        tokens.push(String(token.subarray(4, -1)));
        socket.end(packet(number + 2, '\xff\x15\x04#28000Access denied'));
      })
      .write(packet(number, '\xfemysql_clear_password\0'));
  const server = createServer(socket => {
    socket.on('error', () => {}).write(packet(0, greeting));
    socket.once('readable', () => {
      const request = socket.read(36) as Buffer;
      const wantsTls = (request[5]! & 8) !== 0;
      if (!wantsTls) return void (socket.read(), askForToken(socket, 2));
      const secure = new TLSSocket(socket, { isServer: true, ...certificate }).on('error', () => {});
      secure.once('data', () => askForToken(secure, 3));
    });
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return { tokens, url: `mysql://app@127.0.0.1:${(server.address() as AddressInfo).port}`, server };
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

    it('is used unasked where a remote server has it', async () => {
      const [plain] = (await engine.createDatabase()).url.split('?');
      expect(await isEncrypted(asRemote(server.url))).to.equal(true);
      expect(await isEncrypted(asRemote(plain!))).to.equal(false);
      expect(await isEncrypted(asRemote(server.url), { useSSL: false })).to.equal(false);
      expect(await isEncrypted(server.url)).to.equal(false);
    });

    it('refuses a path or a broken key in the place of PEM text', async () => {
      await rejection(isEncrypted(server.url, { useSSL: { ca: certificate.path } }), ConfigError, /"ca".*not its path/);
      const useSSL = { cert: certificate.cert, key: certificate.cert };
      await rejection(isEncrypted(server.url, { useSSL }), ConfigError, "client's certificate and key");
    });

    if (isPostgres) {
      describe("under the server's rules", () => {
        const as = (user: string, query = '') => `${server.url.replace(/\/\/.*@/, `//${user}:pw@`)}?${query}`;
        before(async () => {
          const db = await openConnection(DbConfig.url(server.url));
          const rules = [
            'host all postgres all password',
            'hostssl all secure all scram-sha-256',
            'hostnossl all plain all password',
            'host all trusted all trust',
          ];
          await db.executeScript(
            "SET password_encryption = 'scram-sha-256'; CREATE USER secure PASSWORD 'pw'; CREATE USER plain PASSWORD 'pw'; CREATE USER trusted",
          );
          const [file] = (await db.rawQuery<[string]>('SHOW hba_file')).flat();
          await db.executeScript(`COPY (VALUES ${rules.map(rule => `('${rule}')`).join()}) TO '${file}'`);
          await db.executeScript('SELECT pg_reload_conf()');
          await db.close();
          await until(() =>
            isEncrypted(as('trusted')).then(
              () => true,
              () => false,
            ),
          );
        });

        it('follows a server that demands or forbids it, unless told otherwise', async () => {
          expect(await isEncrypted(as('secure'))).to.equal(true);
          expect(await isEncrypted(asRemote(as('plain')))).to.equal(false);
          await rejection(
            isEncrypted(as('secure', 'sslmode=disable')),
            ConnectionError,
            /demands TLS.*sslmode=require/,
          );
          await rejection(isEncrypted(as('plain', 'sslmode=no-verify')), ConnectionError, 'pg_hba.conf');
        });

        it('enforces channel_binding and require_auth', async function () {
          // Older versions of pg have no channel binding, and are refused.
          if (!('enableChannelBinding' in new pg.Client())) this.skip();
          expect(await isEncrypted(as('secure', 'channel_binding=require&require_auth=scram-sha-256'))).to.equal(true);
          await rejection(
            isEncrypted(as('trusted', 'channel_binding=require')),
            ConnectionError,
            /"none".*channel_binding/,
          );
          await rejection(isEncrypted(as('trusted', 'require_auth=!none')), ConnectionError, /"none".*require_auth/);
          // The server would call this password wrong, had it been sent.
          await rejection(
            isEncrypted(as('postgres', 'channel_binding=require')),
            ConnectionError,
            /"password".*channel_binding/,
          );
          await rejection(
            isEncrypted(as('plain', 'require_auth=md5,scram-sha-256')),
            ConnectionError,
            /"password".*require_auth/,
          );
          expect(await isEncrypted(as('plain', 'require_auth=password'))).to.equal(false);
        });

        it('starts at once under sslnegotiation=direct, where the server can', async function () {
          // Older versions of pg have no direct negotiation, and are refused.
          if (!('sslNegotiation' in new pg.Client())) this.skip();
          const query = `sslnegotiation=direct&sslrootcert=${certificate.path}`;
          if (POSTGRES_VERSION >= 17) expect(await isEncrypted(as('secure', query))).to.equal(true);
          else await rejection(isEncrypted(as('secure', query)), ConnectionError, 'PostgreSQL 17');
        });
      });
    } else {
      it('names the way out where the server or the account demands it', async () => {
        const db = await openConnection(DbConfig.url(`${server.url}?sslmode=no-verify`));
        await db.executeScript("CREATE USER secure IDENTIFIED BY 'pw' REQUIRE SSL");
        const account = server.url.replace(/\/\/.*@(.*)\/.*/, '//secure:pw@$1');
        await rejection(isEncrypted(account, { driver: 'mysql2' }), ConnectionError, /demands TLS.*sslmode=require/);
        await db.executeScript('SET GLOBAL require_secure_transport = ON');
        try {
          await rejection(
            isEncrypted(`${server.url}?sslmode=disable`),
            ConnectionError,
            /demands TLS.*sslmode=require/,
          );
          expect(await isEncrypted(asRemote(server.url))).to.equal(true);
        } finally {
          await db.executeScript('SET GLOBAL require_secure_transport = OFF');
          await db.close();
        }
      });

      it('sends a token in clear text only inside TLS', async () => {
        const { tokens, url, server: tokenServer } = await startTokenServer(certificate);
        const options = { driver: 'mysql2', password: async () => 'token' };
        await rejection(
          isEncrypted(url, { ...options, useSSL: false }),
          ConnectionError,
          /clear text.*sslmode=require/,
        );
        expect(tokens).to.deep.equal([]);
        await rejection(
          isEncrypted(url, { ...options, useSSL: { ca: certificate.cert } }),
          ConnectionError,
          'Access denied',
        );
        expect(tokens).to.deep.equal(['token']);
        tokenServer.close();
      });
    }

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
