import type { Executor } from '../connection/executor.js';
import type { MaybePromise } from '../dialect/driver.js';
import { ValidationError } from '../errors/index.js';
import type { EntityModel } from '../model/model.js';
import { andThen } from './and-then.js';
import { type Draft, readDraft, refuseOverruled } from './input/draft.js';
import { hasSaveHooks, runHooks } from './hooks.js';
import { newInstance } from './input/objects.js';
import { insertRow, insertRows } from './statements/insert-rows.js';
import { Journal } from './journal.js';
import { instantiateGraph, isNested } from './input/nested.js';
import { counterAmong } from './plan/row-plan.js';
import type { Fields } from './input/shape.js';
import { flush } from './flush.js';
import { Tracker } from './changes/tracker.js';
import { dropIdsOnRollback, journalFor, keepRelatedEntities, writeBack } from './write-back/write-back.js';

export function insertEntity(executor: Executor, entity: EntityModel, input: Fields): MaybePromise<object> {
  if (hasSaveHooks(entity, input) || isNested(entity, input)) {
    return insertEntities(executor, entity, [input]).then(([inserted]) => inserted!);
  }
  const instance = newInstance(entity, input, executor.filters);
  const draft = draftNewRow(entity, instance, input);
  return andThen(insertRow(executor, entity, draft), () => {
    const isMade = instance !== input;
    writeBack(entity, instance, draft, isMade ? undefined : journalFor(executor));
    if (isMade && executor.inTransaction)
      dropIdsOnRollback(executor, entity, countedAmong([instance], [input], [draft]));
    return instance;
  });
}

export async function insertEntities(
  executor: Executor,
  entity: EntityModel,
  inputs: readonly Fields[],
): Promise<object[]> {
  if (inputs.length === 0) return [];
  if (inputs.some(input => isNested(entity, input))) return insertGraphs(executor, entity, inputs);
  const { filters, inTransaction } = executor;
  const instances = inputs.map(input => newInstance(entity, input, filters));
  refuseRepeats(
    entity,
    inputs.filter((input, position) => input === instances[position]),
  );
  return executor.atomic(async inner => {
    const journal = Journal.until(inner);
    await runHooks(entity, instances, 'beforeSave', journal);
    const drafts = instances.map((instance, position) => draftNewRow(entity, instance, inputs[position]!));
    await insertRows(inner, entity, drafts);
    instances.forEach((instance, position) => {
      writeBack(entity, instance, drafts[position]!, instance === inputs[position] ? journal : undefined);
    });
    // If this transaction is the only one, nobody but a hook has seen the new entities when it is rolled back.
    if (inTransaction || hasSaveHooks(entity))
      dropIdsOnRollback(inner, entity, countedAmong(instances, inputs, drafts));
    await runHooks(entity, instances, 'afterSave', journal);
    return instances;
  });
}

/** The entities that were made from a plain object, and whose id came from a counter. */
function countedAmong(instances: readonly Fields[], inputs: readonly Fields[], drafts: readonly Draft[]): Fields[] {
  return instances.filter(
    (instance, position) => instance !== inputs[position] && counterAmong(drafts[position]!.generated!.columns),
  );
}

function draftNewRow(entity: EntityModel, instance: Fields, input: Fields): Draft {
  const draft = readDraft(entity, instance, 'new');
  if (instance !== input) {
    refuseOverruled(draft);
    keepRelatedEntities(entity, instance, instance);
  }
  return draft;
}

/** New entities with what their relations hold are a Unit of Work that nobody else sees. */
async function insertGraphs(executor: Executor, entity: EntityModel, inputs: readonly Fields[]): Promise<object[]> {
  // A relation that is set on both sides could not be written as JSON, which is where most results go.
  const tracker = new Tracker({ setsBackReferences: false });
  const made = new Map<Fields, Fields>();
  const instances = inputs.map(input => instantiateGraph(entity, input, made, executor.filters));
  refuseRepeats(entity, instances);
  for (const instance of made.values()) tracker.knownAsNew.add(instance);
  for (const instance of instances) tracker.add(entity, instance);
  await flush(executor, tracker);
  return instances;
}

function refuseRepeats(entity: EntityModel, instances: readonly Fields[]): void {
  if (new Set(instances).size === instances.length) return;
  throw new ValidationError(`The list holds one ${entity.name} twice, and an object can stand for only one row.`);
}
