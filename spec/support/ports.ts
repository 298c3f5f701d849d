import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { type EventEmitter, once } from 'node:events';
import { createServer } from 'node:net';

// Below those that a system gives out by itself: any outgoing connection could take one of them from a stopped server.
const [FIRST, LAST] = [10_000, 32_767];
const ATTEMPTS = 200;

async function listens(socket: EventEmitter): Promise<boolean> {
  try {
    await once(socket, 'listening');
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EADDRINUSE') return false;
    throw error;
  }
}

/** Whether the port is now this process's. The UDP port of its number holds the claim, and leaves TCP to the server. */
export async function claimPort(port: number): Promise<boolean> {
  const claim = createSocket('udp4').unref();
  if (await listens(claim.bind(port, '127.0.0.1'))) {
    const server = createServer();
    if (await listens(server.listen(port, '127.0.0.1'))) return once(server.close(), 'close').then(() => true);
  }
  await once(claim.close(), 'close');
  return false;
}

/** A port on which nothing listens, and that no spec gets again while this process runs. */
export async function reservePort(): Promise<number> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const port = randomInt(FIRST, LAST + 1);
    if (await claimPort(port)) return port;
  }
  throw new Error(`No port from ${FIRST} to ${LAST} is free.`);
}
