// A page of entities that a join repeats, with a lock. Numbering their rows reads them all, and would lock them all.
// So the entities are put in order without a lock, and then read and locked one by one until the page is full.
import { and, call, column, TRUE } from '../../../sql/build.js';
import type { SelectNode, SqlExpression, SqlSource } from '../../../sql/tree.js';

const ALIAS = 'tenon_candidates';
const POSITION = 'tenon_position';

/** The keys in the order of their first rows, and the test that a row belongs to the key whose turn it is. */
export function candidatesOf(
  rows: SelectNode,
  key: readonly SqlExpression[],
  position: SqlExpression,
): { source: SqlSource; isCurrent: SqlExpression } {
  const keys = key.map((expression, index) => ({ expression, alias: `tenon_key_${index}` }));
  const columns = [...keys, { expression: position, alias: POSITION }];
  const numbered = { ...rows, columns, orderBy: [], limit: undefined, offset: undefined, lock: undefined };
  const groupBy = keys.map(({ alias }) => column(alias));
  const first = call('min', column(POSITION));
  const query: SelectNode = {
    kind: 'select',
    columns: [...groupBy.map(expression => ({ expression })), { expression: first, alias: POSITION }],
    from: { kind: 'derived', query: numbered, alias: 'tenon_numbered' },
    groupBy,
    orderBy: [{ expression: first, descending: false, nullable: false }],
  };
  const tests = keys.map(({ expression: left, alias }): SqlExpression => {
    return { kind: 'binary', operator: '=', left, right: column(alias, ALIAS) };
  });
  return { source: { kind: 'derived', query, alias: ALIAS }, isCurrent: and(...tests) };
}

/** `current` gives the locked row of one candidate, or none. */
export function pageOfCandidates(
  candidates: SqlSource,
  current: SqlSource,
  page: Pick<SelectNode, 'limit' | 'offset'>,
): SqlSource {
  const alias = current.alias!;
  const query: SelectNode = {
    kind: 'select',
    columns: [{ expression: { kind: 'allColumns', table: alias } }],
    from: candidates,
    joins: [{ type: 'INNER', source: current, on: TRUE, lateral: true }],
    orderBy: [{ expression: column(POSITION, ALIAS), descending: false, nullable: false }],
    ...page,
  };
  return { kind: 'derived', query, alias };
}
