import type { EntityTypes } from '../../model/types/entity-types.js';
import type { ReadRepository } from './read-repository.js';
import { Repository } from './repository.js';

/** To the compiler it only reads. Untyped code still finds the writes, and gets an error that says why they fail. */
export const ViewRepository: new <T extends EntityTypes>(
  ...args: ConstructorParameters<typeof ReadRepository>
) => ReadRepository<T> = Repository;
