// A trigger, a default or a column's type may store something else than was sent. Such rows are read back, since an
// origin that was wrong would show a conflict where there is none.
import type { Executor } from '../../connection/executor.js';
import { PLAIN_TABLE } from '../../connection/table-info.js';
import type { EntityModel } from '../../model/metadata/model.js';
import type { Key } from '../../model/values/key.js';
import type { WriteEvent } from '../../schema/drift/live-schema.js';
import type { Draft, Values } from '../input/draft.js';
import { findRows, needsLockToSee } from './find-rows.js';
import { isUnreadable } from './unreadable-rows.js';

export function mayRewrite(executor: Executor, entity: EntityModel, event: WriteEvent, values: Values): boolean {
  return rewriteTest(executor, entity, event)(values);
}

/** `mayRewrite` for many rows. */
export function rewriteTest(executor: Executor, entity: EntityModel, event: WriteEvent): (values: Values) => boolean {
  const info = executor.isPretending ? PLAIN_TABLE : executor.tables.of(entity.table);
  if (info.triggers.includes(event)) return () => true;
  if (info.lossy.length + info.unknownDefaults.length === 0) return () => false;
  const lossy = entity.columnsNamed(info.lossy);
  const odd = entity.columnsNamed(event === 'insert' ? info.unknownDefaults : []);
  return values =>
    lossy.some(({ index }) => (values[index] ?? null) !== null) || odd.some(({ index }) => values[index] === undefined);
}

/** Leaves on each draft its row as it is stored. The caller makes it atomic with the write. */
export async function readBack<T extends { readonly draft: Draft }>(
  executor: Executor,
  entity: EntityModel,
  event: WriteEvent,
  written: readonly T[],
  keyOf: (item: T) => Key,
): Promise<void> {
  const isRewritten = rewriteTest(executor, entity, event);
  const unsure = written.filter(({ draft }) => isRewritten(draft.values) && !isUnreadable(draft));
  if (unsure.length === 0) return;
  const rows = await findRows(executor, entity, unsure.map(keyOf), { trashed: 'with', lock: needsLockToSee(executor) });
  unsure.forEach(({ draft }, position) => (draft.stored = rows[position]));
}
