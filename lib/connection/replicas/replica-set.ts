import { DbConfig } from '../../config/db-config.js';
import type { OpenDriver } from '../../dialect/driver.js';
import { ConfigError, describeKind } from '../../errors/index.js';
import { Listeners } from '../events/listeners.js';
import { finishesWithin } from '../statements/deadline.js';
import { Replica } from './replica.js';

// A replica that takes longer to answer does not hold up the start, and joins when it is ready.
const START_UP_WAIT = 2000;

/** The replicas of a root, which serve reads round-robin. */
export class ReplicaSet {
  readonly changes = new Listeners<{ readonly isUp: boolean; readonly message: string }>('the logger');
  readonly #configs: readonly DbConfig[];
  #replicas: Replica[] = [];
  #turn = 0;

  private constructor(configs: readonly DbConfig[]) {
    this.#configs = configs;
  }

  /** Checks the root's `replicas` option. Returns undefined if it lists none. */
  static of(given: unknown = []): ReplicaSet | undefined {
    if (!Array.isArray(given)) throw notConfigs(describeKind(given));
    const configs = Array.from(given, (config: unknown) => {
      if (config instanceof DbConfig) return config;
      throw notConfigs(`a list that holds ${describeKind(config)}`);
    });
    return configs.length > 0 ? new ReplicaSet(configs) : undefined;
  }

  /** Rejects for a configuration that can never work, but not for a replica that is down. */
  async open(primary: DbConfig, openDriver: OpenDriver): Promise<void> {
    for (const [index, config] of this.#configs.entries()) {
      const name = `replicas[${index}]`;
      if (config.type !== primary.type) {
        throw new ConfigError(`${name} is ${config.type}, but the primary is ${primary.type}. Use one engine.`);
      }
      this.#replicas.push(new Replica(await openDriver(config), config, error => this.#announce(name, error)));
    }
    await finishesWithin(Promise.all(this.#replicas.map(replica => replica.check())), START_UP_WAIT);
  }

  /** The next replica that is up, and not among those to pass over. */
  next(passedOver: readonly Replica[]): Replica | undefined {
    for (let left = this.#replicas.length; left > 0; left--) {
      this.#turn = (this.#turn + 1) % this.#replicas.length;
      const replica = this.#replicas[this.#turn]!;
      if (replica.pool && !passedOver.includes(replica)) return replica;
    }
    return undefined;
  }

  async close(): Promise<void> {
    await Promise.all(this.#replicas.splice(0).map(replica => replica.close()));
  }

  #announce(name: string, error: Error | undefined): void {
    const message = error
      ? `${name} is passed over until it answers again. ${error.message}`
      : `${name} answers again, and serves reads.`;
    this.changes.emit({ isUp: !error, message });
  }
}

function notConfigs(kind: string): ConfigError {
  return new ConfigError(`"replicas" must be a list of DbConfig, such as [DbConfig.url(…)], not ${kind}.`);
}
