import type { ConnectionSource } from '../connection/connection-source.js';
import type { StatementEvent } from '../connection/events/statement-events.js';
import { checkOptions } from './check-options.js';
import { showStatement } from './shown-statement.js';

/**
 * The options of `enableQueryLog()`.
 *
 * @example
 * db.enableQueryLog({ includeParameters: true, limit: 50 });
 */
export interface QueryLogOptions {
  /** Keep the bound values. Without it, each entry's `parameters` is empty. */
  readonly includeParameters?: boolean | undefined;
  /** How many of the latest statements are kept, 1,000 by default. */
  readonly limit?: number | undefined;
}

/** The latest statements of a root, oldest first. */
export class QueryLog {
  #entries: StatementEvent[] = [];
  #limit = 0;
  #stop: (() => void) | undefined;

  constructor(private readonly source: ConnectionSource) {}

  get entries(): StatementEvent[] {
    return this.#entries.slice(-this.#limit);
  }

  enable(options: QueryLogOptions): void {
    const rules = { includeParameters: 'flag', limit: 'count' } as const;
    const { includeParameters = false, limit = 1000 } = checkOptions(options, rules, 'enableQueryLog()');
    this.disable();
    this.#entries = this.entries;
    this.#limit = limit;
    this.#stop = this.source.events.observers.add(({ statement, onEnd }) => {
      const { sql, parameters } = showStatement(this.source, statement, includeParameters);
      onEnd.add(event => {
        // The list is trimmed only at twice the limit, so that adding an entry costs the same under any limit.
        if (this.#entries.push({ ...event, sql, parameters }) >= 2 * this.#limit) this.#entries = this.entries;
      });
    });
  }

  disable(): void {
    this.#stop?.();
  }

  clear(): void {
    this.#entries = [];
  }
}
