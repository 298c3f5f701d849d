// Inserts entities: directly where they have no hooks and no nested rows, and else through a flush.
import { andThen } from '../../connection/maybe-promise.js';
import { afterWrite } from '../../connection/statements/unknown-outcome.js';
import type { MaybePromise } from '../../dialect/driver.js';
import { ValidationError } from '../../errors/index.js';
import { isInstance } from '../../model/metadata/instances.js';
import type { EntityModel } from '../../model/metadata/model.js';
import type { Fields } from '../../model/metadata/property-tree.js';
import { ensureOrigin, Origin, sourceOf } from '../../query/origin.js';
import { Entry } from '../changes/entry.js';
import { refuseRepeatedEdits } from '../changes/verify-origins.js';
import { type Draft, readDraft, refuseOverruled, writtenValue } from '../input/draft.js';
import { newInstance } from '../input/instantiate.js';
import { isNested } from '../input/nested.js';
import { insertRow, insertRows } from '../statements/insert-rows.js';
import { mayRewrite, readBack } from '../statements/read-back.js';
import { acceptInstantiated, acceptRows, keepParents } from '../write-back/write-back.js';
import { hasHooks } from './hooks.js';
import type { Operation } from './operation.js';
import { RepositoryFlush } from './repository-flush.js';

class NewRow {
  /** An object that Tenon made of a plain one has no `captured` values. */
  constructor(
    readonly object: Fields,
    readonly draft: Draft,
    readonly captured?: unknown[],
  ) {}
}

/** Whether the input can be written with no flush: it has no hooks and no nested rows. */
export function isSimple(entity: EntityModel, input: Fields): boolean {
  return !hasHooks(entity, 'Save', input) && !isNested(entity, input);
}

export function insertEntity(operation: Operation, entity: EntityModel, input: Fields): MaybePromise<Fields> {
  if (!isSimple(entity, input)) return insertEntities(operation, entity, [input]).then(([object]) => object!);
  const { executor } = operation;
  const row = newRow(operation, entity, input);
  const { object, draft } = row;
  // If a codec fails to decode a default, the insert must be rolled back, so that needs a transaction.
  const mayFail = entity.columns.some(({ codec, hasDefault }) => codec && hasDefault);
  if (mayFail || mayRewrite(executor, entity, 'insert', draft.values))
    return insertAll(operation, entity, [row]).then(() => object);
  return andThen(insertRow(executor, entity, draft), () =>
    afterWrite(executor, () => (accept(operation, entity, [row]), object)),
  );
}

export async function insertEntities(
  operation: Operation,
  entity: EntityModel,
  inputs: readonly Fields[],
): Promise<Fields[]> {
  const instances = inputs.filter(input => isInstance(entity, input));
  if (inputs.every(input => isSimple(entity, input))) {
    refuseRepeats(entity, instances);
    const rows = inputs.map(input => newRow(operation, entity, input));
    if (rows.length > 0) await insertAll(operation, entity, rows);
    return rows.map(({ object }) => object);
  }
  const graph = new RepositoryFlush(operation, entity);
  const objects = inputs.map(input => graph.insert(input));
  refuseRepeats(entity, objects);
  await graph.flush();
  return objects;
}

function newRow({ executor }: Operation, entity: EntityModel, input: Fields): NewRow {
  const object = newInstance(entity, input, executor.filters);
  const draft = readDraft(entity, object, 'new');
  if (object === input) {
    if (executor.inTransaction)
      refuseRepeatedEdits(executor, [new Entry(entity, object, new Origin(sourceOf(entity, executor), undefined))]);
    return new NewRow(object, draft, entity.values(object));
  }
  refuseOverruled(draft);
  draft.given = draft.values;
  return new NewRow(object, draft);
}

function insertAll(operation: Operation, entity: EntityModel, rows: readonly NewRow[]): Promise<void> {
  return operation.atomic(async () => {
    const { executor } = operation;
    const drafts = rows.map(({ draft }) => draft);
    await insertRows(executor, entity, drafts);
    await readBack(executor, entity, 'insert', rows, ({ draft }) =>
      entity.primaryKey.map(key => writtenValue(draft, key)!),
    );
    accept(operation, entity, rows);
  });
}

function accept(operation: Operation, entity: EntityModel, rows: readonly NewRow[]): void {
  const { executor } = operation.context;
  const given = rows.filter(({ captured }) => captured);
  // If the operation's own transaction is rolled back, nobody has seen the entities that it made.
  const made = given.length === 0 ? rows : rows.filter(({ captured }) => !captured);
  acceptInstantiated(executor, entity, made, operation.mayBeUndone ? operation.journal : undefined);
  if (given.length === 0) return;
  const written = given.map(({ object, draft, captured }) => {
    const entry = new Entry(entity, object, ensureOrigin(entity, object, executor));
    return { kind: 'insert', entry, draft, captured } as const;
  });
  acceptRows(executor, written, operation.undoable);
  for (const { entry } of written) {
    operation.undoable?.set(entry.origin, 'related', { ...entry.origin.related });
    keepParents(entity, entry.object, entry.object);
  }
}

function refuseRepeats(entity: EntityModel, instances: readonly Fields[]): void {
  if (new Set(instances).size === instances.length) return;
  throw new ValidationError(`The list holds one ${entity.name} twice, and an object can stand for only one row.`);
}
