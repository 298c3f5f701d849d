// Reports the keys, indexes and checks that a database view cannot have.
import type { Diagnostics } from '../diagnostic.js';
import type { CheckedTable } from './model.js';

export function checkViews(tables: readonly CheckedTable[], diagnostics: Diagnostics): void {
  for (const table of tables) {
    for (const { at, target } of table.managed ? table.foreignKeys : []) {
      if (table.view !== undefined || !('table' in target) || target.table.view === undefined) continue;
      diagnostics.error(
        at,
        `${table.name} would have a foreign key to ${target.table.name}, which is a view. Declare the key on the view's side, or join the two in a query.`,
      );
    }
    if (table.view === undefined) continue;
    for (const { at } of [...table.checks, ...table.indexes.filter(index => !index.unique)])
      diagnostics.error(at, `${table.name} is a view, which has no indexes or checks. Declare this on its table.`);
  }
}
