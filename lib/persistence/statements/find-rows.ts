import type { Executor } from '../../connection/executor.js';
import type { Row } from '../../model/definition.js';
import type { Column, EntityModel } from '../../model/model.js';
import type { Trashed } from '../../query/steps.js';
import { and } from '../../sql/build.js';
import { chunks } from './chunks.js';
import { foundByKey } from './pretend.js';
import { distinctKeys, type Key, keyFromRow, keyText } from '../input/keys.js';
import { matchesAnyKey, selected } from './nodes.js';
import { isVisible } from './row-match.js';
import { type RowLookup, selectStatement } from './row-statements.js';
import { columnsKey, filteredStatement, optionsToRead } from './statement-cache.js';

export interface RowsLookup extends Partial<RowLookup> {
  readonly trashed?: Trashed | undefined;
}

/** The row for each key, in their order. A row starts with the lookup's columns, which by default are all. */
export async function findRows(
  executor: Executor,
  entity: EntityModel,
  keys: readonly Key[],
  { columns: wanted = entity.columns, by = entity.primaryKey, lock = false, trashed }: RowsLookup = {},
): Promise<(Row | undefined)[]> {
  const columns = withKey(wanted, by);
  const options = optionsToRead(columns);
  const cacheKey = `selectMany ${columnsKey(columns)} ${columnsKey(by)} ${trashed} ${lock}`;
  const compiled = filteredStatement(executor, entity, cacheKey, filters => ({
    kind: 'select',
    columns: selected(columns),
    from: { kind: 'table', table: entity.table },
    where: and(matchesAnyKey(by, 0), isVisible(entity, filters, trashed)),
    lock: lock ? { of: entity.table.name } : undefined,
  }));
  const distinct = distinctKeys(keys);
  const results = [];
  for (const part of chunks([...distinct.values()])) {
    results.push(await foundByKey(executor, executor.run(compiled([part]), options), columns, by, part));
  }
  const found = rowsByKey(results, columns, by);
  // A column that Tenon did not create may match 'a' with 'A', and then only the database knows whose row that is.
  if ([...found.keys()].some(text => !distinct.has(text))) {
    for (const [text, key] of distinct) {
      if (found.has(text)) continue;
      const statement = selectStatement(executor, entity, { key, trashed }, { columns, by, lock });
      const [row] = (await executor.run(statement, options)).rows;
      if (row) found.set(text, row);
    }
  }
  return keys.map(key => found.get(keyText(key)));
}

export function withKey(columns: readonly Column[], key: readonly Column[]): Column[] {
  return [...new Set([...columns, ...key])];
}

/** Rows of `columns`, by the `keyText` of their values for `by`. */
export function rowsByKey(
  results: readonly { readonly rows: readonly Row[] }[],
  columns: readonly Column[],
  by: readonly Column[],
): Map<string, Row> {
  const positions = by.map(column => columns.indexOf(column));
  const keyOf = (row: Row): Row => positions.map(position => row[position]);
  return new Map(results.flatMap(({ rows }) => rows).map(row => [keyText(keyFromRow(by, keyOf(row))), row]));
}

/** Where reads in a transaction show its snapshot, even of a row that it has just matched, only a lock reads past it. */
export function needsLockToSee({ dialect, inTransaction }: Executor): boolean {
  return dialect.capabilities.gapLocks && inTransaction;
}
