import type { DatabaseConnection } from '../../connection/database-connection.js';
import { SqlRunner } from '../../connection/raw-sql/sql-runner.js';
import type { EntityClass } from '../../model/metadata/entity-definition.js';
import { openTable, type TableOptions, type TableQuery } from '../../query/builder/table-query.js';
import { contextOn, type QueryContext } from '../../query/context.js';
import { type RepositoryOf, RepositorySet } from '../repositories/repository-set.js';
import { entryOutside, type RecordEntry } from './entity-entry.js';

/** What a transaction and a Unit of Work share: a root's repositories and raw SQL, on one connection. */
export class ScopedRepositories<Repositories> extends SqlRunner {
  readonly #repositories: RepositorySet;

  /** @internal */
  constructor(
    context: QueryContext,
    /** The transaction as a connection, for `RawQuery` and `StoredProcedure`. */
    readonly connection: DatabaseConnection,
  ) {
    super(connection.executor);
    this.#repositories = new RepositorySet(contextOn(context, connection.executor), connection);
  }

  /** @internal */
  get context(): QueryContext {
    return this.#repositories.context;
  }

  /** The entity's repository, tied to this transaction. */
  repository<E extends object>(type: EntityClass<E>): RepositoryOf<Repositories, E> {
    return this.#repositories.ofClass(type) as RepositoryOf<Repositories, E>;
  }

  /** What has changed in an entity since it was read or saved. */
  entry<E extends object>(entity: E): RecordEntry<E> {
    return entryOutside(this.context, entity);
  }

  /** The query builder over a table that has no entity, as on the root. */
  table<Row extends object = Record<string, unknown>>(
    name: string,
    options?: NoInfer<TableOptions<Row>>,
  ): TableQuery<Row> {
    return openTable(this.context, this.connection.placement, name, options);
  }

  /** Runs `callback` once the outermost transaction has committed, and never if this one is rolled back. */
  afterCommit(callback: () => unknown): void {
    this.connection.afterCommit(callback);
  }
}
