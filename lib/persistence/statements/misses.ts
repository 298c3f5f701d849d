import { ConcurrencyError, NotFoundError } from '../../errors/index.js';
import type { EntityModel } from '../../model/metadata/model.js';
import { describeKey } from '../../model/metadata/unique-keys.js';

export function rowNotFound(entity: EntityModel): never {
  const wayOut = entity.columnWithRole('deletedAt') ? 'restore or insert' : 'insert';
  throw new NotFoundError(
    `No ${entity.name} has this ${describeKey(entity.primaryKey)}, so nothing was changed. Check the key, or ${wayOut} the row.`,
  );
}

export function staleRow(entity: EntityModel, happened = 'changed or deleted'): never {
  const advice = entity.columnWithRole('version')
    ? ' A version that came with a form may be out of date too.'
    : entity.definition.concurrency
      ? ' To bring a deleted row back, insert it.'
      : " To let the last write win, set concurrency: 'lastWriteWins' in @Entity.";
  throw new ConcurrencyError(
    `A row of ${entity.name} was ${happened} after it was read, so nothing was written. ` +
      `Read it again and retry, as the option "retries" of a transaction does, or read a busy row with forUpdate().${advice}`,
  );
}
