// Runs a repository's write as a flush of the entities that it was given: for hooks, relations, or a read entity.
import { ValidationError } from '../../errors/index.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import { blankEntity, isInstance } from '../../model/metadata/instances.js';
import type { Column, EntityModel } from '../../model/metadata/model.js';
import { type Fields, holdsKey, propertyTreeOf } from '../../model/metadata/property-tree.js';
import { unwrapTrusted } from '../../model/protected-fields/guarded.js';
import { isSameField, isSameStored } from '../../model/values/compare.js';
import { ensureOrigin, originOf, sourceOf } from '../../query/origin.js';
import { storedEntry, trackGraph } from '../changes/attach.js';
import { Entry, type Removal, resetOrigin } from '../changes/entry.js';
import { Tracker } from '../changes/tracker.js';
import type { Draft } from '../input/draft.js';
import { writable } from '../input/instantiate.js';
import { holdsRowKey, instantiateGraph } from '../input/nested.js';
import { Flush, type SaveResult } from './flush.js';
import type { Operation } from './operation.js';

export class RepositoryFlush {
  readonly #tracker: Tracker;
  readonly #flush: Flush;
  /** For each plain object of the input, the entity that was made from it. */
  readonly #made = new Map<Fields, Fields>();

  constructor(
    private readonly operation: Operation,
    private readonly entity: EntityModel,
  ) {
    this.#tracker = new Tracker(operation.context.executor);
    this.#flush = new Flush(operation, this.#tracker);
  }

  insert(input: Fields): Fields {
    const { entity, operation } = this;
    const object = instantiateGraph(entity, input, this.#made, operation.executor.filters);
    return this.#tracker.addNew(entity, writable(entity, object), operation.journal).object;
  }

  /** Tracks an entity that was read from its row, so that its changes are saved. */
  save(object: Fields): Entry {
    const { entity } = this;
    const existing = this.#tracker.entries.get(writable(entity, object));
    if (existing?.isPassive) this.#tracker.forget(existing);
    const entry =
      existing?.isPassive === false
        ? existing
        : trackGraph(this.#tracker, new Entry(entity, object, originOf(object)!))[0]!;
    // `beforeSave` may derive a field from unmapped state, as a hash from a password, so it runs even with no edits.
    const { ignored = [], hasPrivateState } = entity.definition;
    if (hasPrivateState || ignored.some(name => object[name] !== undefined)) this.#flush.forcedBeforeSave.add(entry);
    return entry;
  }

  /** Gives the entity of a row that was just read under a lock, with the input's values in the draft's columns. */
  patch(input: Fields, { values }: Draft, row: Row, takesRelations: boolean): Entry {
    const { entity, operation } = this;
    const { executor, journal } = operation;
    const { fields, embedded, relations } = propertyTreeOf(entity);
    const patched = entity.read(
      Array.from(values, (value, index) => (value === undefined ? row[index] : value)),
    ) as Fields;
    const object = isInstance(entity, input) ? writable(entity, input) : patched;
    for (const name of object === input ? [...fields.keys(), ...embedded.keys()] : []) {
      const column = fields.get(name);
      if (!column || !isSameField(column, object[name], patched[name])) journal.set(object, name, patched[name]);
    }
    const given = object === input ? input : unwrapTrusted(entity, input, entity.primaryKey);
    if (object !== input && takesRelations) instantiateGraph(entity, given, this.#made, executor.filters, object);
    const origin = resetOrigin(ensureOrigin(entity, object, executor), sourceOf(entity, executor), row, journal);
    const entry = new Entry(entity, object, origin);
    entry.patch = values.map((value, index) => (entity.columns[index]!.role === 'version' ? undefined : value));
    for (const { name } of takesRelations ? [] : relations) journal.set(object, name, undefined);
    // A parent that holds its key is already in the draft, so the flush must not take it for a change.
    for (const relation of takesRelations ? relations.filter(holdsKey) : []) {
      const parent = given[relation.name] as Fields | null | undefined;
      if (parent === undefined || (parent && !holdsRowKey(relation, parent))) continue;
      const isKept = parent
        ? isInstance(relation.target, parent)
        : relation.localColumns.some(({ index }) => values[index] === null);
      journal.set(object, relation.name, isKept ? parent : undefined);
      if (isKept) this.#tracker.setRelated(entry, relation, parent ? [parent] : []);
    }
    return this.#tracker.add(entry);
  }

  /** `given` is the caller's object for the row, if there is one. */
  remove(given: Fields | undefined, row: Row, removal: Removal): void {
    const { entity, operation } = this;
    const isOwn = given && isInstance(entity, given);
    const object = isOwn ? given : (this.#tracker.entity(sourceOf(entity, operation.executor), row) as Fields);
    const entry = isOwn
      ? this.#tracker.add(storedEntry(this.#tracker.executor, entity, object, row))
      : this.#tracker.entries.get(object)!;
    const version = entity.columnWithRole('version')?.field;
    if (given && !isOwn && version) object[version] = given[version] ?? object[version];
    entry.removal = removal;
  }

  flush(): Promise<SaveResult> {
    for (const object of this.#made.values()) this.#tracker.knownAsNew.add(object);
    return this.#flush.run();
  }
}

/**
 * Refuses to overwrite a row with values that the caller never chose: those that an instance has from its initializers,
 * or from another row that it was read from.
 */
export function refuseUnintended(entity: EntityModel, object: Fields, { values }: Draft, row: Row): void {
  const origin = originOf(object);
  const other = origin?.row && !origin.isDeleted ? origin : undefined;
  const [own, blank, another] = [object, blankEntity(entity), blankEntity(entity)].map(entity.values);
  const read = other && entity.values(other.source.entity.read(other.row!));
  const isUnintended = (column: Column): boolean => {
    const { index, role, field } = column;
    if (values[index] === undefined || role === 'version' || entity.primaryKey.includes(column)) return false;
    if (read)
      return field !== undefined && !isSameField(column, read[index] ?? null, column.decode(row[index]) ?? null);
    if (isSameStored(column, values[index], row[index])) return false;
    if (field === undefined) return values[index] === null;
    return (
      blank![index] !== undefined &&
      (isSameField(column, own![index], blank![index]) || !isSameField(column, blank![index], another![index]))
    );
  };
  const column = entity.columns.find(isUnintended);
  if (!column) return;
  const cause = other ? 'was read from another row or database' : 'was made with "new"';
  throw new ValidationError(
    `This ${entity.name} ${cause}, and its ${column.field ?? column.name} would replace a stored value that it never saw. ` +
      'Read the row and change that entity, or pass a plain object with the fields to write.',
  );
}
