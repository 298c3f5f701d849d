// The methods of an entity that Tenon calls around its writes.
import { refuseLateWork } from '../connection/ambient.js';
import type { EntityModel } from '../model/model.js';
import type { Journal } from './journal.js';
import { type Fields, type Shape, shapeOf } from './input/shape.js';

export type Hook = 'beforeSave' | 'afterSave' | 'beforeDelete' | 'afterDelete';

/** An instance may be of a subclass, with hooks of its own. */
function methodsOf(entity: EntityModel, input: unknown): Fields {
  return (input instanceof entity.type ? input : entity.type.prototype) as Fields;
}

export function hasSaveHooks(entity: EntityModel, input?: unknown): boolean {
  const { beforeSave, afterSave } = methodsOf(entity, input);
  return typeof beforeSave === 'function' || typeof afterSave === 'function';
}

export function hasDeleteHooks(entity: EntityModel, input?: unknown): boolean {
  const { beforeDelete, afterDelete } = methodsOf(entity, input);
  return typeof beforeDelete === 'function' || typeof afterDelete === 'function';
}

export function hasHook(object: Fields, hook: Hook): boolean {
  return typeof object[hook] === 'function';
}

export async function runHooks(
  entity: EntityModel,
  objects: readonly Fields[],
  hook: Hook,
  journal: Journal,
): Promise<void> {
  for (const object of objects.filter(object => hasHook(object, hook))) await runHook(entity, object, hook, journal);
}

/** What a hook assigns is undone with the write, so that a retry does not hash a password twice. */
export async function runHook(entity: EntityModel, object: Fields, hook: Hook, journal: Journal): Promise<void> {
  const copies = withEmbedded(shapeOf(entity), object).map(fields => [fields, { ...fields }] as const);
  refuseLateWork();
  try {
    await (object[hook] as () => unknown).call(object);
  } finally {
    for (const [fields, before] of copies) {
      for (const name of Object.keys({ ...before, ...fields })) {
        if (!Object.is(fields[name], before[name])) journal.changed(fields, name, before[name], name in before);
      }
    }
  }
}

function withEmbedded({ embedded }: Shape, object: Fields): Fields[] {
  const all = [object];
  for (const [name, inner] of embedded) if (object[name]) all.push(...withEmbedded(inner, object[name] as Fields));
  return all;
}
