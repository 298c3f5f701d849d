import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls, type ConnectionOptions } from 'node:tls';
import type { Client } from 'pg';
import { CANCEL_TIMEOUT } from '../../../shared/connector.js';
import { cancelKeyOf, protocolOf } from './protocol.js';

const CANCEL_REQUEST = 80_877_102;
const TLS_REQUEST = 80_877_103;

/** A cancel request needs no login or free slot, and poolers pass it on. The server hangs up once it has acted. */
export function sendCancelRequest(client: Client): Promise<void> {
  const socket = connectBeside(client);
  if (!socket) return Promise.resolve();
  const { processID, secretKey } = cancelKeyOf(client);
  const request = message(CANCEL_REQUEST, processID, secretKey);
  const timer = setTimeout(() => socket.destroy(), CANCEL_TIMEOUT);
  const send = (stream: Socket): void => void stream.resume().write(request);
  const giveUp = (): void => void socket.destroy();
  // The key stays as secret as the session, and a proxy that routes by the server's name gets that name.
  const sendEncrypted = (): void => send(connectTls({ ...tlsOptionsOf(client), socket }).on('error', giveUp));

  if (!client.ssl) send(socket);
  else if ('sslNegotiation' in client && client.sslNegotiation === 'direct') socket.once('connect', sendEncrypted);
  else socket.once('data', answer => (String(answer) === 'S' ? sendEncrypted() : giveUp())).write(message(TLS_REQUEST));
  return new Promise<void>(resolve => socket.on('error', giveUp).on('close', () => resolve())).finally(() =>
    clearTimeout(timer),
  );
}

/** A name may stand for several servers, so the address is that of the connection itself. A tunnel has none. */
function connectBeside(client: Client): Socket | undefined {
  if (client.host.startsWith('/')) return connect(`${client.host}/.s.PGSQL.${client.port}`);
  const { remoteAddress, remotePort } = protocolOf(client).stream;
  return remoteAddress && remotePort ? connect(remotePort, remoteAddress) : undefined;
}

function tlsOptionsOf({ host, ssl }: Client): ConnectionOptions {
  const given: ConnectionOptions = typeof ssl === 'object' ? ssl : {};
  // `pg` hides the key from a spread.
  return { host, ...given, key: given.key, ALPNProtocols: ['postgresql'], ...(!isIP(host) && { servername: host }) };
}

function message(...numbers: number[]): Buffer {
  const bytes = Buffer.alloc(4 + numbers.length * 4);
  [bytes.length, ...numbers].forEach((number, index) => bytes.writeInt32BE(number, index * 4));
  return bytes;
}
