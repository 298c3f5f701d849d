// After a write has succeeded, brings the object in line with what reading its row would give.
import type { Executor } from '../../connection/executor.js';
import type { Row } from '../../model/definition.js';
import type { Column, EntityModel } from '../../model/model.js';
import type { Draft } from '../input/draft.js';
import { blankEmbedded, isInstance } from '../input/objects.js';
import { assign, Journal } from '../journal.js';
import { counterAmong } from '../plan/row-plan.js';
import { type Fields, type Shape, shapeOf } from '../input/shape.js';

/** Outside a transaction, a write that succeeded cannot be taken back. */
export function journalFor(executor: Executor): Journal | undefined {
  return executor.inTransaction ? Journal.until(executor) : undefined;
}

/**
 * An entity that was made from a plain object has no earlier state to go back to. But a rollback must take its id,
 * which SQLite hands out again. It is held weakly, since one transaction may import more rows than memory holds.
 */
export function dropIdsOnRollback(executor: Executor, entity: EntityModel, made: readonly Fields[]): void {
  if (made.length === 0) return;
  const held = made.map(object => new WeakRef(object));
  executor.onRollback(idEraser(held, counterAmong(entity.columns)!.field!));
}

/** Apart from its caller, so that the closure holds nothing else. */
function idEraser(held: readonly WeakRef<Fields>[], field: string): () => void {
  return () => {
    for (const reference of held) {
      const object = reference.deref();
      if (object) object[field] = undefined;
    }
  };
}

/** False is a quick proof that `writeBack` has nothing to do, as after most updates. */
export function writesBack(entity: EntityModel, draft: Draft): boolean {
  if (draft.generated || draft.overruled || entity.embedded.length > 0) return true;
  for (const column of entity.columns) if (isFilledIn(draft, column)) return true;
  return false;
}

/** `kept` are columns whose fields were assigned while the write ran, and must stay so. */
export function writeBack(
  entity: EntityModel,
  target: Fields,
  draft: Draft,
  journal: Journal | undefined,
  kept?: readonly Column[],
): void {
  fill(shapeOf(entity), target, draft, journal, kept);
  const { knownAsStored } = entity;
  if (knownAsStored && draft.generated && !knownAsStored.has(target)) {
    knownAsStored.add(target);
    journal?.record(() => knownAsStored.delete(target));
  }
  // The key won over an initializer's null, so the relation is not known to be empty: it is not loaded.
  if (draft.overruled && target[draft.overruled.name] === null)
    assign(target, draft.overruled.name, undefined, journal);
}

function fill(
  shape: Shape,
  target: Fields,
  draft: Draft,
  journal: Journal | undefined,
  kept: readonly Column[] | undefined,
): void {
  const { values, generated } = draft;
  for (const { name, column } of shape.fieldList) {
    if (isFilledIn(draft, column) && !kept?.includes(column)) assign(target, name, storedValue(draft, column), journal);
  }
  if (shape.embedded.size === 0) return;
  for (const [name, inner] of shape.embedded) {
    const { absent } = inner.definition;
    if (!generated && inner.columns.every(({ index }) => values[index] === undefined)) continue;
    if (target[name] === undefined || target[name] === null) {
      assign(target, name, absent ? (absent === 'null' ? null : undefined) : blankEmbedded(inner), journal);
    }
    if (target[name]) fill(inner, target[name] as Fields, draft, journal, kept);
  }
}

/** Whether the write left something else in the column than the object gave. */
export function isFilledIn({ given, values, generated }: Draft, column: Column): boolean {
  if (values[column.index] === undefined) return generated !== undefined;
  const value = given[column.index];
  return value === undefined || value === null || column.mayRespell || (Object.is(value, -0) && !column.codec);
}

/** For a column that is filled in. In a new row, one that was neither given nor generated is NULL. */
export function storedValue({ values, generated }: Draft, column: Column): unknown {
  const value = values[column.index];
  if (value !== undefined) return column.decode(value);
  const position = generated!.columns.indexOf(column);
  return column.decode(position < 0 ? null : (generated!.row[position] ?? null));
}

/** The result of an update that read its row back: the caller's entity, or a new one for a plain patch. */
export function updatedEntity(entity: EntityModel, input: Fields, row: Row, journal: Journal | undefined): Fields {
  const fresh = entity.read(row) as Fields;
  if (!isInstance(entity, input)) {
    keepRelatedEntities(entity, fresh, input);
    return fresh;
  }
  const { fields, embedded } = shapeOf(entity);
  for (const name of [...fields.keys(), ...embedded.keys()]) assign(input, name, fresh[name], journal);
  return input;
}

/** Related entities in a plain input stay on the result. A stand-in such as `{ id: 1 }` is no entity, and does not. */
export function keepRelatedEntities(entity: EntityModel, target: Fields, input: Fields): void {
  for (const { name, target: type } of shapeOf(entity).references) {
    const related = input[name];
    if (related !== undefined) target[name] = related === null || isInstance(type, related) ? related : undefined;
  }
}
