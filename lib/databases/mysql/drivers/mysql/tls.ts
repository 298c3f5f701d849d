import { isIP } from 'node:net';
import { checkServerIdentity, connect } from 'node:tls';
import type { TlsOptions } from '../../../../config/options.js';
import { tlsSettings } from '../../../shared/tls.js';
import type { Internals } from './client.js';

/**
 * Replaces one connection's step into TLS. The package's own accepts a trusted certificate of any host, and sends the
 * login before anyone else could look at it.
 */
export function verifyHostOf(connection: Internals, host: string, tls: TlsOptions, extra: unknown): void {
  connection._startTLS = done => {
    const { _socket: plain, _protocol: protocol } = connection;
    plain.removeAllListeners('data').removeAllListeners('end');
    const secure = connect({
      ...tlsSettings(tls, extra),
      socket: plain,
      servername: isIP(host) === 0 ? host : undefined,
      checkServerIdentity: (_name, certificate) =>
        (tls.verify ?? 'full') === 'full' ? checkServerIdentity(host, certificate) : undefined,
    });
    // The package writes to this socket, and pauses and ends it.
    connection._socket = secure;
    let onError = done;
    secure
      .on('data', (data: Buffer) => protocol.write(data))
      .on('end', () => protocol.end())
      .on('error', (error: Error) => onError(error))
      .once('secureConnect', () => {
        onError = error => protocol.handleNetworkError(error!);
        done();
      });
  };
}
