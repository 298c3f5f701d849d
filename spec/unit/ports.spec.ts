import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { expect } from 'chai';
import { claimPort, reservePort } from '../support/ports.js';

describe("a test server's port", () => {
  it('is open to the server, and given out once', async () => {
    const port = await reservePort();
    expect(port).to.be.within(1024, 32_767);
    const server = createServer().listen(port, '127.0.0.1');
    await once(server, 'listening');
    await once(server.close(), 'close');
    expect(await claimPort(port)).to.equal(false);
  });

  it('is never one on which another program listens', async () => {
    const server = createServer().listen(0, '127.0.0.1');
    await once(server, 'listening');
    const isClaimed = await claimPort((server.address() as AddressInfo).port).finally(() => server.close());
    expect(isClaimed).to.equal(false);
  });
});
