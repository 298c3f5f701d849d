import type { Executor } from '../connection/executor.js';
import type { Relation } from '../model/model.js';
import { columnsToClear, emptyDraft } from './input/draft.js';
import type { Key } from './input/keys.js';
import { targetKeys } from './junctions/referenced-keys.js';
import { planUpdate } from './plan/row-plan.js';
import { rowNotFound, updateRow } from './update.js';

/** Points a row's foreign key at the target with this primary key, or at nothing. It makes one write. */
export async function setRelated(executor: Executor, relation: Relation, key: Key, target: Key | null): Promise<void> {
  const { source, localColumns } = relation;
  const draft = emptyDraft(source);
  if (target === null) {
    for (const { index } of columnsToClear(localColumns)) draft.values[index] = null;
  } else {
    const [foreignKey] = await targetKeys(executor, relation, [target]);
    localColumns.forEach(({ index }, position) => (draft.values[index] = foreignKey![position]));
  }
  if (!(await updateRow(executor, source, planUpdate(source, draft, key, Date.now())))) rowNotFound(source);
}
