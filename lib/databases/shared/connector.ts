// How a new connection finds its server: the password, the choice among hosts, and whether to use TLS.
import type { Address, DbConfig } from '../../config/db-config.js';
import type { SessionTarget, TlsOptions } from '../../config/options.js';
import type { Dialect } from '../../dialect/dialect.js';
import type { DriverConnection } from '../../dialect/driver.js';
import { ConfigError, ConnectionError } from '../../errors/index.js';
import { connectError } from './connect-error.js';
import { checkTls, DEMANDS_TLS, LACKS_TLS, tlsChoices } from './tls.js';

/** One try at one server. */
export interface ConnectAttempt extends Address {
  readonly password: string | undefined;
  readonly tls: TlsOptions | undefined;
}

interface ServerAdapter {
  name(): string;
  /** Gives one row of flags: whether the session is read-only, and then each sign of a standby. */
  readonly roleSql: string;
  open(attempt: ConnectAttempt): Promise<DriverConnection>;
}

/** The milliseconds of silence before the first keep-alive probe. */
export const KEEP_ALIVE_DELAY = 30_000;
/** The milliseconds that an orderly close may take before the socket is destroyed. */
export const CLOSE_TIMEOUT = 1000;
/** The milliseconds for each step of the second connection that cancels a statement. */
export const CANCEL_TIMEOUT = 2000;
// These shares of the timeout let an error that names the cause come before the pool's own.
const PASSWORD_SHARE = 0.8;
const HOSTS_SHARE = 0.95;
// MySQL logs each handshake that is given up, so a server that refused the first TLS choice gets the second one first for a while.
const SECOND_CHOICE_LIFETIME = 60_000;

export class Connector {
  readonly #config: DbConfig;
  readonly #adapter: ServerAdapter;
  readonly #secondChoiceUntil = new Map<Address, number>();
  readonly #routes: ReadonlyMap<Address | undefined, () => Promise<DriverConnection>>;
  /** Tried first, so that a host that is down delays one connection and not each. */
  #lastGood: Address | undefined;

  constructor(config: DbConfig, adapter: ServerAdapter) {
    checkTls(config.tls);
    this.#config = config;
    this.#adapter = adapter;
    const route = (address: Address) => async () =>
      this.#open(address, await this.askPassword(config.connectionTimeout));
    this.#routes = new Map(config.hosts.map(address => [address, route(address)]));
  }

  /** Opens another connection to the host of this one, whatever its role is now. Each host has one such function. */
  routeOf(connection: DriverConnection): (() => Promise<DriverConnection>) | undefined {
    return this.#routes.get(connection.address);
  }

  /** Rejects if the password function fails, or takes most of `timeout`. */
  askPassword(timeout: number): Promise<string | undefined> {
    const limit = Math.ceil(timeout * PASSWORD_SHARE);
    const late = (): Error => new ConnectionError(`The password function did not answer within ${limit} ms.`);
    return within(this.#config.resolvePassword(), limit, late);
  }

  async connect(): Promise<DriverConnection> {
    const { hosts, connectionTimeout, targetSessionAttrs: target } = this.#config;
    const password = await this.askPassword(connectionTimeout);
    const isPreference = target === undefined || target === 'prefer-standby';
    const failures: ConnectionError[] = [];
    let fallback: DriverConnection | undefined;
    for (const address of this.#order()) {
      try {
        const { connection, fits } = await this.#tryHost(address, password);
        connection.address = address;
        if (fits) {
          this.#lastGood = address;
          void fallback?.close();
          return connection;
        }
        if (!fallback && isPreference) fallback = connection;
        else void connection.close();
        if (!isPreference) throw new Error(`it is not ${target}, as target_session_attrs asks`);
      } catch (error) {
        failures.push(connectError(error, this.#adapter.name(), this.#config, { ...address, password }));
      }
    }
    if (fallback) return fallback;
    if (hosts.length === 1 || failures.every(failure => failure instanceof ConfigError)) throw failures[0]!;
    const lines = ['None of the hosts can be used.', ...failures.map(({ message }) => `  - ${message}`)];
    throw new ConnectionError(lines.join('\n'), { cause: new AggregateError(failures) });
  }

  #order(): Address[] {
    const { hosts, loadBalanceHosts } = this.#config;
    const rank = (address: Address): number => (loadBalanceHosts ? Math.random() : Number(address !== this.#lastGood));
    return hosts
      .map(address => ({ address, rank: rank(address) }))
      .sort((a, b) => a.rank - b.rank)
      .map(({ address }) => address);
  }

  /** Each of several hosts gets its share of the timeout, so that a silent one leaves time for the rest. */
  async #tryHost(
    address: Address,
    password: string | undefined,
  ): Promise<{ connection: DriverConnection; fits: boolean }> {
    const { hosts, connectionTimeout, targetSessionAttrs } = this.#config;
    const target = targetSessionAttrs ?? (hosts.length > 1 ? 'read-write' : 'any');
    const opening = this.#open(address, password);
    const checking = opening.then(async connection => ({ connection, fits: await this.#fits(connection, target) }));
    const limit = Math.ceil((connectionTimeout * HOSTS_SHARE) / hosts.length);
    try {
      return await (hosts.length > 1
        ? within(checking, limit, () => new Error(`no answer within ${limit} ms`))
        : checking);
    } catch (error) {
      opening.then(connection => connection.close()).catch(() => {});
      throw error;
    }
  }

  async #fits(connection: DriverConnection, target: SessionTarget): Promise<boolean> {
    if (target === 'any') return true;
    const [row = []] = (await connection.runScript(this.#adapter.roleSql)).rows;
    const [isReadOnly, ...signs] = row.map(flag => !/^(0|off|false)$/i.test(String(flag)));
    const isStandby = signs.includes(true);
    if (target.startsWith('read')) return (isReadOnly || isStandby) === (target === 'read-only');
    return isStandby === (target !== 'primary');
  }

  async #open(address: Address, password: string | undefined): Promise<DriverConnection> {
    const choices = tlsChoices(this.#config, address.host);
    const isSwapped = performance.now() < (this.#secondChoiceUntil.get(address) ?? 0);
    const [first, second] = isSwapped ? choices.toReversed() : choices;
    const open = (tls: TlsOptions | undefined): Promise<DriverConnection> =>
      this.#adapter.open({ ...address, password, tls });
    try {
      return await open(first);
    } catch (error) {
      if (choices.length === 1 || !(first ? LACKS_TLS : DEMANDS_TLS).test(String(error))) throw error;
      const connection = await open(second).catch((again: unknown) => {
        // That a server has no TLS does not say why it refused a plain connection.
        throw second && LACKS_TLS.test(String(again)) ? error : again;
      });
      this.#secondChoiceUntil.set(address, isSwapped ? 0 : performance.now() + SECOND_CHOICE_LIFETIME);
      return connection;
    }
  }
}

/** `reported` is the server's own text, such as `10.11.6-MariaDB-log`. */
export function checkServerVersion({ name, oldestServer = '0' }: Dialect, reported: string): void {
  const parts = reported.split('.').map(part => parseInt(part));
  const differences = oldestServer.split('.').map((part, index) => (parts[index] ?? 0) - Number(part));
  if ((differences.find(difference => difference !== 0) ?? 0) >= 0) return;
  const found = `${name} ${/^[\d.]*/.exec(reported)![0]}`;
  throw new Error(`the server is too old. It is ${found}, and Tenon needs ${oldestServer} or later. Upgrade it`);
}

function within<T>(work: Promise<T>, milliseconds: number, lateError: () => Error): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(lateError()), milliseconds);
    void work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
