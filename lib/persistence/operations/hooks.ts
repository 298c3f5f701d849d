// The methods of an entity that Tenon calls around its writes.
import { runCallback, takesTransaction } from '../../connection/transactions/callbacks.js';
import { mergeItems, replaceItems } from '../../connection/transactions/journal.js';
import { ValidationError } from '../../errors/index.js';
import { hasSameItems } from '../../model/helpers/lists-and-maps.js';
import { blankEntity } from '../../model/metadata/instances.js';
import { type Column, type EntityModel, perEntity } from '../../model/metadata/model.js';
import { type Fields, type PropertyTree, propertyTreeOf } from '../../model/metadata/property-tree.js';
import { copyValue, isSameField } from '../../model/values/compare.js';
import type { Entry } from '../changes/entry.js';
import type { Operation } from './operation.js';

export type Hook = `${'before' | 'after'}${'Save' | 'Delete'}`;

/** An instance may be of a subclass, with hooks of its own. */
export function hasHooks(entity: EntityModel, of: 'Save' | 'Delete', input?: unknown): boolean {
  const methods = (input instanceof entity.type ? input : entity.type.prototype) as Fields;
  return of === 'Save'
    ? typeof methods.beforeSave === 'function' || typeof methods.afterSave === 'function'
    : typeof methods.beforeDelete === 'function' || typeof methods.afterDelete === 'function';
}

/** Whether an `@Ignore` field that starts empty, such as a password to hash, has a value that `beforeSave` has not seen. */
export function hasNewIgnored({ entity, object, ignoredSeen }: Entry): boolean {
  const isNew = (name: string, position: number): boolean =>
    Boolean(object[name]) && object[name] !== ignoredSeen?.[position] && !blankOf(entity)[name];
  return entity.definition.ignored?.some(isNew) ?? false;
}

const blankOf = perEntity(blankEntity);

/** What a hook changes is undone with the write, so that a retry does not hash a password twice. */
export async function runHook({ context, executor, journal }: Operation, entry: Entry, hook: Hook): Promise<void> {
  const { entity, object } = entry;
  const copies = copiesOf(propertyTreeOf(entity), object);
  const method = object[hook] as (tx?: unknown) => unknown;
  const isHeld = takesTransaction(method);
  try {
    await runCallback(executor, isHeld, () =>
      method.call(object, isHeld ? context.transactionOn?.(context, executor) : undefined),
    );
  } finally {
    if (hook === 'beforeSave')
      journal.set(
        entry,
        'ignoredSeen',
        entity.definition.ignored?.map(name => object[name]),
      );
    for (const { fields, names, before, items, mutable } of copies) {
      for (const name of new Set([...names, ...Object.keys(fields)])) {
        if (!Object.is(fields[name], before.get(name)))
          journal.changed(fields, name, before.get(name), before.has(name));
      }
      for (const [name, column, was] of mutable) {
        if (fields[name] === before.get(name) && !isSameField(column, fields[name], was))
          journal.changed(fields, name, was, true);
      }
      for (const [list, was] of items) {
        if (hasSameItems(list, was)) continue;
        const now = [...list];
        journal.record(list, () => replaceItems(list, mergeItems(now, list, was)));
      }
    }
  }
}

interface Copy {
  readonly fields: Fields;
  readonly names: readonly string[];
  readonly before: Map<string, unknown>;
  /** The lists, such as collections, with what they held. */
  readonly items: readonly (readonly [unknown[], readonly unknown[]])[];
  /** The fields that can be changed in place, such as JSON, with copies of their values. */
  readonly mutable: readonly (readonly [string, Column, unknown])[];
}

/** Copies the object and its embedded values. `Object.keys` alone would miss `@Hidden` fields. */
function copiesOf({ properties, embedded, fieldList }: PropertyTree, fields: Fields): Copy[] {
  const names = [...properties, ...Object.keys(fields)];
  const before = new Map(names.filter(name => name in fields).map(name => [name, fields[name]]));
  const lists = [...before.values()].filter((value): value is unknown[] => Array.isArray(value));
  const items = lists.map(list => [list, [...list]] as const);
  const inner = [...embedded].flatMap(([name, tree]) => (fields[name] ? copiesOf(tree, fields[name] as Fields) : []));
  const mutable = fieldList.flatMap(({ name, column }) => {
    try {
      return typeof fields[name] === 'object' ? [[name, column, copyValue(column, fields[name])] as const] : [];
    } catch (error) {
      // An invalid value cannot be copied, but the hook may be about to correct it.
      if (error instanceof ValidationError) return [];
      throw error;
    }
  });
  return [{ fields, names, before, items, mutable }, ...inner];
}

export function hookOf(isRemoval: boolean, when: 'before' | 'after'): Hook {
  if (when === 'before') return isRemoval ? 'beforeDelete' : 'beforeSave';
  return isRemoval ? 'afterDelete' : 'afterSave';
}

/** The common names are spelt out, since a computed one would cost every row a slow lookup. */
export function hasHook({ object }: Entry, hook: Hook): boolean {
  if (hook === 'beforeSave') return typeof object.beforeSave === 'function';
  if (hook === 'afterSave') return typeof object.afterSave === 'function';
  return typeof object[hook] === 'function';
}
