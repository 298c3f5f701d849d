import type { DbConfig } from '../../config/db-config.js';
import type { TlsOptions } from '../../config/options.js';
import { ConfigError } from '../../errors/index.js';

interface TlsSettings {
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
  readonly rejectUnauthorized: boolean;
}

/** How the drivers say that a server has no TLS, and how PostgreSQL says that it has none for this login. */
export const LACKS_TLS = /does not support (SSL|secure)|pg_hba\.conf/;
/** How servers, poolers and proxies refuse a plain connection. */
export const DEMANDS_TLS =
  /pg_hba\.conf|insecure transport|connection is insecure|must use SSL|(SSL|TLS)[\w ]* required/i;

const IF_OFFERED: TlsOptions = { verify: 'none', optional: true };
const THIS_MACHINE = /^(localhost|127\.0\.0\.1|::1)$/i;

/**
 * How to connect, and perhaps how to try again if the server refuses that. Undefined stands for no TLS.
 * With no setting, a server on this machine gets TLS only if it insists, and any other if it has it.
 */
export function tlsChoices({ tls, hasTlsSetting }: DbConfig, host: string): (TlsOptions | undefined)[] {
  if (tls) return tls.optional ? [tls, undefined] : [tls];
  if (hasTlsSetting || host.startsWith('/')) return [undefined];
  return THIS_MACHINE.test(host) ? [undefined, IF_OFFERED] : [IF_OFFERED, undefined];
}

/** The options that both server drivers hand on to Node. `extra`, the driver's own `ssl`, can add but not weaken. */
export function tlsSettings(tls: TlsOptions, extra: unknown): TlsSettings {
  const given = (['ca', 'cert', 'key', 'passphrase', 'minVersion'] as const).flatMap(name => {
    const value = tls[name];
    return value === undefined ? [] : [[name, Buffer.from(value).toString()] as const];
  });
  return {
    ...(typeof extra === 'object' && extra),
    ...Object.fromEntries(given),
    rejectUnauthorized: tls.verify !== 'none',
  };
}

/** Node passes over an authority that it cannot read, and the drivers meet a bad key in the middle of a handshake. */
export function checkTls(tls: TlsOptions = {}): void {
  const settings = tlsSettings(tls, undefined);
  const notPem = (['ca', 'cert', 'key'] as const).find(
    name => settings[name] && !settings[name].includes('-----BEGIN'),
  );
  if (notPem)
    throw new ConfigError(`The TLS option "${notPem}" must be the text of a PEM file, not its path or base64.`);
  try {
    if (settings.cert || settings.key) process.getBuiltinModule('node:tls').createSecureContext(settings);
  } catch (cause) {
    const problem = `Cannot use the client's certificate and key: ${(cause as Error).message}.`;
    throw new ConfigError(`${problem} Check that they match, and the key's passphrase.`, { cause });
  }
}
