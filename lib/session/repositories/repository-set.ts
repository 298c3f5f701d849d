import type { DatabaseConnection } from '../../connection/database-connection.js';
import type { EntityModel } from '../../model/metadata/model.js';
import type { QueryContext } from '../../query/context.js';
import type { GeneratedEntity } from '../root/root-definition.js';

/** The repository, among those of a root, whose entity is `E`. */
export type RepositoryOf<Repositories, E> = {
  [Name in keyof Repositories]: Repositories[Name] extends { getAll(): Promise<(infer Entity)[]> }
    ? [Entity, E] extends [E, Entity]
      ? Repositories[Name]
      : never
    : never;
}[keyof Repositories];

/** The repositories of a root or a transaction, each made when it is first used. */
export class RepositorySet {
  readonly #made = new Map<EntityModel, object>();

  constructor(
    readonly context: QueryContext,
    private readonly connection: DatabaseConnection,
  ) {}

  of(entity: EntityModel): object {
    let repository = this.#made.get(entity);
    if (!repository) {
      repository = new (entity.definition as GeneratedEntity).repository.type(this.context, entity, this.connection);
      this.#made.set(entity, repository);
    }
    return repository;
  }

  ofClass(type: unknown): object {
    return this.of(this.context.model.ofClass(type));
  }
}

export function repositoryProperty(entity: EntityModel): string {
  return (entity.definition as GeneratedEntity).repository.property;
}
