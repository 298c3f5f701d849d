// An update that sets nothing counts no version, so a tracker must not take the next one for that write's.
import type { RowUpdate } from './plan/row-plan.js';

const untouched = new WeakSet<object>();

export function noteUpdate<E extends object>(result: E, { columns }: RowUpdate): E {
  if (columns.length === 0) untouched.add(result);
  else untouched.delete(result);
  return result;
}

/** Whether the last update that gave this entity left its row as it was. */
export function isUntouched(result: object): boolean {
  return untouched.has(result);
}
