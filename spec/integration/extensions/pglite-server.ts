// PGlite behind a port on loopback, so that the specs reach pgvector through the ordinary driver. It has one session.
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { PGlite } from '@electric-sql/pglite';
import { vector } from '@electric-sql/pglite-pgvector';

const TERMINATE = 'X'.charCodeAt(0);

export async function startPglite() {
  const database = await PGlite.create({ extensions: { vector } });
  const server = createServer(socket => {
    socket.setNoDelay().on('error', () => socket.destroy());
    void (async () => {
      let pending = Buffer.alloc(0);
      // Every message but the first has a byte for its type before its length.
      let typeBytes = 0;
      for await (const chunk of socket) {
        pending = Buffer.concat([pending, chunk]);
        while (pending.length >= typeBytes + 4 && pending.length >= typeBytes + pending.readInt32BE(typeBytes)) {
          const message = pending.subarray(0, typeBytes + pending.readInt32BE(typeBytes));
          pending = pending.subarray(message.length);
          if (typeBytes === 1 && message[0] === TERMINATE) return void socket.end();
          typeBytes = 1;
          socket.write(Buffer.from(await database.execProtocolRaw(new Uint8Array(message))));
        }
      }
    })();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `postgres://postgres@127.0.0.1:${(server.address() as AddressInfo).port}/postgres`,
    async stop() {
      server.close();
      await database.close();
    },
  };
}
