// Enforces `channel_binding` and `require_auth` as libpq does. `pg` itself answers whatever a server asks for.
import type { Client } from 'pg';
import type { LoginDemands, LoginMethod } from '../../../../config/security.js';
import { ConfigError } from '../../../../errors/index.js';
import { protocolOf } from './protocol.js';

/** Call it before `connect`. A login that falls short ends before the password is sent. */
export function guardLogin(client: Client, { channelBinding, methods, isDirect }: LoginDemands): void {
  const needsBinding = channelBinding === 'require';
  if (needsBinding && !('enableChannelBinding' in client)) throw tooOld('channel_binding=require');
  if (isDirect && !('sslNegotiation' in client)) throw tooOld('sslnegotiation=direct');
  if (!needsBinding && !methods) return;

  const protocol = protocolOf(client);
  let isFinished = false;
  const check = (method: LoginMethod, offersBinding = false): void => {
    const unmet =
      needsBinding && !offersBinding
        ? 'channel_binding=require'
        : methods?.includes(method) === false && 'require_auth';
    if (!unmet) return;
    const offered = `the server's login method is "${method}"${needsBinding && !offersBinding ? ' with no channel binding' : ''}`;
    protocol.emit('error', new Error(`${offered}, which ${unmet} forbids`));
    protocol.stream.destroy();
  };
  const checkPassword = (method: LoginMethod) => (): void => {
    check(method);
    isFinished = true;
  };
  protocol
    .prependListener('authenticationCleartextPassword', checkPassword('password'))
    .prependListener('authenticationMD5Password', checkPassword('md5'))
    .prependListener('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) =>
      check('scram-sha-256', mechanisms.includes('SCRAM-SHA-256-PLUS')),
    )
    .prependListener('authenticationSASLFinal', () => (isFinished = true))
    // A server that lets the client in before the last step of SCRAM has proved nothing.
    .prependOnceListener('readyForQuery', () => isFinished || check('none'));
}

function tooOld(parameter: string): ConfigError {
  return new ConfigError(`This "pg" is too old for ${parameter}. Run: npm install pg@8`);
}
