// After a write has succeeded, brings the object and its origin in line with what reading its row would give.
import type { Executor } from '../../connection/executor.js';
import { assign, type Journal } from '../../connection/transactions/journal.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import { blankEmbedded, isInstance } from '../../model/metadata/instances.js';
import type { Column, EntityModel } from '../../model/metadata/model.js';
import { type Fields, type PropertyTree, propertyTreeOf } from '../../model/metadata/property-tree.js';
import { isSameField } from '../../model/values/compare.js';
import { originOf, setLoaded, setOrigin, type Source, sourceAfter, sourceOf } from '../../query/origin.js';
import type { Entry } from '../changes/entry.js';
import { Tracker } from '../changes/tracker.js';
import type { Draft } from '../input/draft.js';
import { counterAmong } from '../plan/row-plan.js';

interface WrittenEntry {
  readonly kind: 'insert' | 'update' | 'delete';
  readonly entry: Entry;
  readonly draft: Draft;
  /** The field values from which the draft was made. A field that has been assigned since stays a change. */
  readonly captured?: readonly unknown[] | undefined;
}

export function acceptRows(executor: Executor, written: readonly WrittenEntry[], journal: Journal | undefined): void {
  if (journal && written[0]) {
    const rows = written.map(({ entry }) => entry.origin.row);
    const sources = written.map(({ entry }) => entry.origin.source);
    // One undo for all, since a closure for each row would weigh as much as the row.
    journal.record(written[0].entry.origin, () =>
      written.forEach(({ entry: { origin } }, position) =>
        Object.assign(origin, {
          row: rows[position],
          source: sources[position],
          snapshot: undefined,
          isDeleted: false,
        }),
      ),
    );
  }
  // Deletes are marked first, since a new row may replace a deleted one in the identity map.
  for (const { kind, entry } of written) entry.origin.isDeleted = kind === 'delete';
  let [before, after]: (Source | undefined)[] = [];
  for (const { kind, entry, draft, captured } of written) {
    const { entity, object, origin } = entry;
    journal?.alsoFor(origin);
    if (kind === 'delete') continue;
    const row = writeBack(entity, object, draft, kind === 'insert' ? undefined : origin.row, journal, captured);
    if (origin.source !== before) after = sourceAfter((before = origin.source), sourceOf(entity, executor));
    origin.source = after!;
    origin.row = row;
    origin.snapshot = entry.patch = undefined;
    const tracker = kind === 'insert' && origin.handle ? Tracker.of(object) : undefined;
    tracker?.index(tracker.entries.get(object)!);
  }
}

/**
 * The fast form of `acceptRows`, for inserted entities that Tenon made from plain objects. They need no entry and have
 * no earlier state, but a rollback must clear their ids, which SQLite hands out again.
 */
export function acceptInstantiated(
  executor: Executor,
  entity: EntityModel,
  made: readonly { readonly object: Fields; readonly draft: Draft }[],
  journal: Journal | undefined,
): void {
  const source = sourceOf(entity, executor);
  for (const { object, draft } of made) {
    setOrigin(object, source, writeBack(entity, object, draft, undefined, undefined));
    keepParents(entity, object, object);
  }
  if (!journal || made.length === 0) return;
  const objects = made.map(({ object }) => object);
  const counters = made.map(({ draft }) => counterAmong(draft.generated!.columns)?.field);
  journal.record(objects[0]!, () =>
    objects.forEach((object, position) => {
      Object.assign(originOf(object)!, { row: undefined, snapshot: undefined, related: undefined });
      if (counters[position]) object[counters[position]] = undefined;
    }),
  );
  for (const object of objects) journal.alsoFor(object);
}

/** The row as it is stored after the write. In a new row, a column that was neither given nor generated is NULL. */
function rowAfter({ columns }: EntityModel, { given, values, generated, stored }: Draft, before: Row | undefined): Row {
  if (stored) return stored;
  const row: unknown[] = given === values ? values : values.slice();
  for (let index = 0; index < columns.length; index++)
    if (row[index] === undefined) row[index] = before ? before[index] : null;
  for (let position = 0; position < (generated?.columns.length ?? 0); position++)
    row[generated!.columns[position]!.index] = generated!.row[position] ?? null;
  return row;
}

/** Puts what the write generated or respelled on the object, and gives its row. */
function writeBack(
  entity: EntityModel,
  target: Fields,
  draft: Draft,
  before: Row | undefined,
  journal: Journal | undefined,
  captured?: readonly unknown[],
): Row {
  const row = rowAfter(entity, draft, before);
  fill(propertyTreeOf(entity), target, draft, row, journal, captured);
  if (entity.conceal && !Object.isFrozen(target)) entity.conceal(target);
  // The foreign key overruled the relation's initial null, so the relation is marked as not loaded.
  if (draft.overruled && target[draft.overruled.name] === null) put(target, draft.overruled.name, undefined, journal);
  return row;
}

function fill(
  tree: PropertyTree,
  target: Fields,
  draft: Draft,
  row: Row,
  journal: Journal | undefined,
  captured: readonly unknown[] | undefined,
): void {
  const isUpdate = !draft.generated && !draft.stored;
  for (const { name, column } of tree.fieldList) {
    if (isUpdate && draft.values[column.index] === undefined) continue;
    const isFilled =
      draft.given === draft.values
        ? column.generated !== undefined || mayDiffer(column, target[name])
        : isFilledIn(draft, column);
    if (!draft.stored && !isFilled) continue;
    const value = column.decode(row[column.index]);
    if (captured && !isSameField(column, target[name] ?? null, captured[column.index] ?? null)) continue;
    if (isFilled || !isSameField(column, target[name], value)) put(target, name, value, journal);
  }
  if (tree.embedded.size === 0) return;
  for (const [name, inner] of tree.embedded) {
    const { absent } = inner.definition;
    if (isUpdate && inner.columns.every(({ index }) => draft.values[index] === undefined)) continue;
    if (target[name] === undefined || target[name] === null) {
      const isAbsent = absent && (!draft.stored || inner.columns.every(({ index }) => row[index] === null));
      put(target, name, isAbsent ? (absent === 'null' ? null : undefined) : blankEmbedded(inner), journal);
    }
    if (target[name]) fill(inner, target[name] as Fields, draft, row, journal, captured);
  }
}

/** Assigns a field, unless the entity is frozen. */
function put(target: Fields, name: string, value: unknown, journal: Journal | undefined): void {
  try {
    assign(target, name, value, journal);
  } catch (error) {
    // Asking first would cost each row more than the assignment.
    if (!Object.isFrozen(target)) throw error;
  }
}

/** Whether the write left something else in the column than the object gave. */
function isFilledIn({ given, values, generated }: Draft, column: Column): boolean {
  return values[column.index] === undefined ? generated !== undefined : mayDiffer(column, given[column.index]);
}

function mayDiffer(column: Column, value: unknown): boolean {
  return value === undefined || value === null || column.mayRespell || (Object.is(value, -0) && !column.codec);
}

/** Keeps the input's parent entities on the result, as loaded. A plain reference such as `{ id: 1 }` is dropped. */
export function keepParents(entity: EntityModel, target: Fields, input: Fields): void {
  for (const relation of propertyTreeOf(entity).references) {
    const parent = input[relation.name];
    if (parent === undefined) continue;
    if (parent === null || isInstance(relation.target, parent)) setLoaded(target, relation, parent);
    else target[relation.name] = undefined;
  }
}
