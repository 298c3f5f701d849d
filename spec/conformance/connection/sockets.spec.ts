import { once } from 'node:events';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { join } from 'node:path';
import { expect } from 'chai';
import { ConnectionError, TimeoutError, UnknownOutcomeError } from 'tenon-orm';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine } from '../../support/engines.js';
import { temporaryDirectory } from '../../support/server-process.js';
import { SERVERS, sleepSql, useNotes } from './notes.js';

describeEachEngine(
  'a connection over a Unix socket',
  engine => {
    const notes = useNotes(engine);
    const isPostgres = engine.type === 'postgresql';
    let forwarder: Server;
    let host: string;
    let cutsAtAnswer = false;
    let accepted = 0;

    before(async () => {
      const { port } = notes.database.config();
      const directory = temporaryDirectory('socket');
      const path = join(directory, isPostgres ? `.s.PGSQL.${port}` : 'mysqld.sock');
      host = isPostgres ? directory : path;
      const forward = (client: Socket) => {
        accepted++;
        const server = connect(port!, '127.0.0.1');
        client.pipe(server);
        server.on('data', chunk => (cutsAtAnswer ? client.destroy() : client.write(chunk)));
        client.on('error', () => {}).on('close', () => server.destroy());
        server.on('error', () => {}).on('close', () => client.end());
      };
      await once((forwarder = createServer(forward)).listen(path), 'listening');
    });
    after(() => void forwarder.close());

    it('reads and writes, and has a statement stopped through the same socket', async () => {
      const db = await notes.open({ host });
      await notes.add(1, db);
      const before = accepted;
      const statement = { sql: sleepSql(engine, 600), parameters: [] };
      await rejection(() => db.executor.run(statement, { values: 'wire', timeout: 50 }), TimeoutError);
      expect(accepted).to.be.above(before);
      expect(await notes.ids(db)).to.deep.equal([1]);
    });

    it('leaves the outcome of a SELECT unknown when it is lost, if that calls a function which may write', async () => {
      const insert = "INSERT INTO notes VALUES (7, 'x')";
      await notes.db.executeScript(
        isPostgres
          ? `CREATE FUNCTION add_note() RETURNS int LANGUAGE sql AS $$ ${insert} RETURNING id $$`
          : `CREATE FUNCTION add_note() RETURNS int BEGIN ${insert}; RETURN 7; END`,
      );
      const lose = async (sql: string) => {
        const db = await notes.open({ host });
        cutsAtAnswer = true;
        return db.rawQuery(sql).finally(() => (cutsAtAnswer = false));
      };
      await rejection(lose('SELECT add_note()'), UnknownOutcomeError);
      await rejection(lose('SELECT COUNT(*) FROM notes'), ConnectionError);
    });
  },
  SERVERS,
);
