// The methods of an entity that Tenon calls around its writes.
import { runCallback, takesTransaction } from '../../connection/callbacks.js';
import { mergeItems, replaceItems } from '../../connection/journal.js';
import type { EntityModel } from '../../model/model.js';
import { type Fields, type Shape, shapeOf } from '../../model/shape.js';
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

/** What a hook assigns is undone with the write, so that a retry does not hash a password twice. */
export async function runHook(
  { context, executor, journal }: Operation,
  { entity, object }: Entry,
  hook: Hook,
): Promise<void> {
  const copies = copiesOf(shapeOf(entity), object);
  const method = object[hook] as (tx?: unknown) => unknown;
  const isHeld = takesTransaction(method);
  try {
    await runCallback(executor, isHeld, () =>
      method.call(object, isHeld ? context.transactionOn?.(context, executor) : undefined),
    );
  } finally {
    for (const { fields, names, before, items } of copies) {
      for (const name of new Set([...names, ...Object.keys(fields)])) {
        if (!Object.is(fields[name], before.get(name)))
          journal.changed(fields, name, before.get(name), before.has(name));
      }
      for (const [list, was] of items) {
        if (list.length === was.length && list.every((item, position) => item === was[position])) continue;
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
  readonly items: readonly (readonly [unknown[], unknown[]])[];
}

/** Of the object and its embedded values. A `@Hidden` field is not among its keys. */
function copiesOf({ properties, embedded }: Shape, fields: Fields): Copy[] {
  const names = [...properties, ...Object.keys(fields)];
  const before = new Map(names.filter(name => name in fields).map(name => [name, fields[name]]));
  const items = [...before.values()].filter(Array.isArray).map(list => [list, [...list]] as [unknown[], unknown[]]);
  const inner = [...embedded].flatMap(([name, shape]) => (fields[name] ? copiesOf(shape, fields[name] as Fields) : []));
  return [{ fields, names, before, items }, ...inner];
}
