import { expect } from 'chai';
import { ConnectionError, DbConfig } from 'tenon-orm';
import { SERVERS } from '../conformance/connection/notes.js';
import { rejection } from '../support/assertions.js';
import { describeEachEngine, openConnection } from '../support/engines.js';
import { Proxy } from './proxy.js';

describeEachEngine(
  'one of several hosts that goes silent',
  engine => {
    it('fails the call that waits for it, and leaves the next to another host', async () => {
      const database = await engine.createDatabase();
      const { host, port } = database.config();
      const proxy = new Proxy(port!);
      const hosts = { host: ['127.0.0.1', host!], port: [await proxy.listen(), port], connectionTimeout: 3000 };
      const db = await openConnection(DbConfig.url(database.url, hosts));
      try {
        proxy.newConnections = 'stall';
        proxy.strikeAll('stall');
        await rejection(db.rawQuery('SELECT 1'), ConnectionError, 'does not answer a new connection either');
        expect(await db.rawQuery('SELECT 1')).to.deep.equal([[1]]);
      } finally {
        await proxy.close();
        await db.close();
      }
    });
  },
  SERVERS,
);
