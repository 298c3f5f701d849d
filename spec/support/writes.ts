// The repository's writes on any executor, such as one that watches or cuts off its statements.
import type { Executor } from '../../lib/connection/executor.js';
import type { EntityModel } from '../../lib/model/metadata/model.js';
import { insertEntities } from '../../lib/persistence/operations/insert.js';
import { Operation } from '../../lib/persistence/operations/operation.js';
import { saveEntity } from '../../lib/persistence/operations/save.js';
import type { QueryContext } from '../../lib/query/context.js';

type Fields = Record<string, unknown>;

export const operationOn = (executor: Executor) => new Operation({ executor } as QueryContext);

export const saveOn = (executor: Executor, entity: EntityModel, input: Fields) =>
  saveEntity(operationOn(executor), entity, input);

export const insertOn = (executor: Executor, entity: EntityModel, inputs: readonly Fields[]) =>
  insertEntities(operationOn(executor), entity, inputs);
