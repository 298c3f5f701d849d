import type { TableSnapshot } from '../snapshot.js';
import { tableLabel } from '../table-snapshots.js';
import { compareColumns } from './column-drift.js';
import { withoutIgnored } from './ignored.js';
import { KeyComparison } from './key-drift.js';
import { breaking, type Difference, type LiveTable, type TableList } from './live-schema.js';
import type { DriftRules } from './rules.js';

/**
 * How the database differs from the declared tables. `listed` has all its tables, so that foreign keys can be
 * followed; `described` needs only the declared ones.
 */
export function findDrift(
  tables: readonly TableSnapshot[],
  listed: TableList,
  described: TableList<LiveTable>,
  rules: DriftRules,
  ignore: readonly string[] = [],
): Difference[] {
  return tables.flatMap(table => {
    const found = described.find(table);
    if (!found) {
      const advice =
        table.unmanaged && !table.view ? ', and Tenon never creates what has managed: false. Create it in SQL' : '';
      return breaking(`${table.view ? 'View' : 'Table'} ${tableLabel(table)} missing in the database${advice}`);
    }
    if (table.view && !found.isView) return breaking(`View ${tableLabel(table)} is a table in the database`);
    const live = withoutIgnored(found, table, ignore);
    const keys = live.isView ? [] : new KeyComparison(table, live, rules, listed).differences();
    return [...compareColumns(table, live, rules), ...keys];
  });
}
