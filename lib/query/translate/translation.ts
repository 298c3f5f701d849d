import type { Dialect } from '../../dialect/dialect.js';
import { QueryError } from '../../errors/index.js';
import type { Model } from '../../model/metadata/model.js';
import type { ActiveFilter } from './filters/active-filters.js';

const MAX_LAMBDA_CALLS = 20_000;

/** The state that one statement shares, such as its aliases, with the named filters of one query in it. */
export class Translation {
  readonly #counts: { aliases: number; lambdaCalls: number };
  readonly #taken: Set<string>;

  constructor(
    readonly model: Model,
    readonly dialect: Dialect,
    readonly filters: readonly ActiveFilter[] = [],
    whole?: Translation,
  ) {
    this.#counts = whole ? whole.#counts : { aliases: 0, lambdaCalls: 0 };
    this.#taken = whole ? whole.#taken : new Set(model.entities.map(entity => entity.table.name.toLowerCase()));
  }

  /** The translation of a subquery of the same statement that has other filters. */
  withFilters(filters: readonly ActiveFilter[]): Translation {
    return new Translation(this.model, this.dialect, filters, this);
  }

  /** Whether the statement reads anything but its first table. */
  get hasAliases(): boolean {
    return this.#counts.aliases > 0;
  }

  /** A lambda is translated anew for each item of an array literal, and such lambdas can nest. */
  countLambdaCall(): void {
    if (++this.#counts.lambdaCalls > MAX_LAMBDA_CALLS) throw new QueryError('The query is too large. Split it up.');
  }

  /** Keeps a name of the user's from being given out as an alias, which in a subquery would hide that table. */
  reserve(name: string): void {
    this.#taken.add(name.toLowerCase());
  }

  alias(): string {
    const alias = `t${++this.#counts.aliases}`;
    return this.#taken.has(alias) ? this.alias() : alias;
  }
}
