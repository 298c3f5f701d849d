// For an engine on which a change locks every row that it looks at, and cannot read its own table in a subquery.
// The rows are found first, in a derived table, and the changed table is then reached by key.
import type { EntityModel } from '../../model/metadata/model.js';
import { and, column, conjuncts, TRUE } from '../../sql/build.js';
import type { ChangeNode, Join, SelectNode, SqlExpression, SqlSource } from '../../sql/tree.js';
import { hasSubquery, mapDerivedTables, someNode } from '../../sql/walk.js';

/** The engine does not merge a derived table that has a limit, so it reads all of it before it changes a row. */
const ALL_ROWS = Number.MAX_SAFE_INTEGER;

/** `keys` selects the primary keys of the rows to change, if `where` alone does not choose them. */
export function joinChange(change: ChangeNode, entity: EntityModel, keys: SelectNode | undefined): ChangeNode {
  const set = change.kind === 'update' ? change.set : [];
  const computed = set.filter(({ value }) => hasSubquery(value));
  if (!keys && computed.length === 0 && !hasSubquery(change.where ?? TRUE)) return change;

  const { table } = entity;
  const own: SqlSource = { kind: 'table', table };
  const key = entity.primaryKey.map(({ name }) => column(name, table.name));
  const values = [...key, ...computed.map(({ value }) => value)];
  const lock = { of: table.name };
  let rows: SelectNode = { kind: 'select', columns: [], from: own, where: change.where, lock };
  if (keys) {
    const chosen = mapDerivedTables(keys, source =>
      source.query.kind === 'select' ? { ...source, query: narrowed(source.query, entity) } : source,
    );
    const { from, on } = asSource({ ...chosen, limit: ALL_ROWS }, 'tenon_keys', key);
    if (computed.length === 0) return { ...change, join: { from, on } };
    rows = { ...rows, from, joins: [{ type: 'INNER', source: own, on, inOrder: true }], where: undefined };
  }
  const query = { ...rows, columns: values.map(expression => ({ expression })), limit: ALL_ROWS };
  const { from, on, columns } = asSource(query, 'tenon_rows', key);
  const joined = { ...change, where: keys ? change.where : undefined, join: { from, on } };
  if (joined.kind === 'delete') return joined;
  const stored = new Map(computed.map((item, index) => [item, columns[key.length + index]!]));
  return { ...joined, set: set.map(item => ({ ...item, value: stored.get(item) ?? item.value })) };
}

/** The query as a derived table, and the test that its first columns equal `key`. */
function asSource(
  query: SelectNode,
  alias: string,
  key: readonly SqlExpression[],
): { from: SqlSource; on: SqlExpression; columns: SqlExpression[] } {
  const named = query.columns.map(({ expression }, index) => ({ expression, alias: `${alias}_${index}` }));
  const columns = named.map(item => column(item.alias, alias));
  const on = and(
    ...key.map((left, index) => ({ kind: 'binary', operator: '=', left, right: columns[index]! }) as const),
  );
  return { from: { kind: 'derived', query: { ...query, columns: named }, alias }, on, columns };
}

/** Makes a SELECT of the changed table look at few of its rows. */
function narrowed(query: SelectNode, entity: EntityModel): SelectNode {
  const { from, joins = [] } = query;
  const { name } = entity.table;
  if (from?.kind !== 'table' || from.table.name !== name || from.alias !== name) return query;
  const given = conjuncts(query.where ?? TRUE);
  const keyTests = given.map(test => asKeyTest(test, entity));
  const tests = given.map((test, index) => keyTests[index] ?? test);
  // Two changes that both held shared locks on a row would deadlock. Joined tables are only read, so theirs stay shared.
  const locked = { ...query, where: and(...tests), lock: joins.length === 0 ? { of: name } : query.lock };
  const related = keyTests.find(test => test !== undefined);
  const deletedAt = entity.columnWithRole('deletedAt')?.name;
  const isLive = (test: SqlExpression): boolean =>
    test.kind === 'isNull' && test.operand.kind === 'column' && test.operand.name === deletedAt;
  // With a page or another test the table itself may be the better start, and the engine knows its indexes.
  const isNarrowed =
    (query.limit ?? ALL_ROWS) < ALL_ROWS || given.some((test, index) => !keyTests[index] && !isLive(test));
  if (!related || isNarrowed || joins.some(({ type }) => type === 'RIGHT')) return locked;
  const start = asSource({ ...related.query, distinct: true }, 'tenon_related', related.operands);
  const byKey: Join = { type: 'INNER', source: from, on: start.on, inOrder: true };
  return {
    ...locked,
    from: start.from,
    joins: [byKey, ...joins],
    where: and(...tests.filter(test => test !== related)),
  };
}

interface KeyTest {
  readonly kind: 'inQuery';
  readonly operands: readonly SqlExpression[];
  readonly query: SelectNode;
}

/** `EXISTS (… WHERE line.order = order.key)` as `order.key IN (SELECT line.order …)`, which can start from the lines. */
function asKeyTest(test: SqlExpression, entity: EntityModel): KeyTest | undefined {
  if (test.kind !== 'exists' || test.query.kind !== 'select') return undefined;
  const { query } = test;
  const isOwn = (node: SqlExpression): boolean => node.kind === 'column' && node.table === entity.table.name;
  const bare = (node: SqlExpression): SqlExpression => (node.kind === 'comparable' ? node.operand : node);
  const tests = conjuncts(query.where ?? TRUE);
  const equalities = tests.flatMap(item => {
    const sides = item.kind === 'binary' && item.operator === '=' ? [bare(item.left), bare(item.right)] : [];
    const [own, other] = sides.some(isOwn) && !isOwn(sides[0]!) ? sides.reverse() : sides;
    return own?.kind === 'column' && isOwn(own) && other?.kind === 'column' ? [{ test: item, own, other }] : [];
  });
  for (const key of [entity.primaryKey, ...entity.uniqueKeys]) {
    const keyEqualities = key.flatMap(({ name }) => equalities.find(({ own }) => own.name === name) ?? []);
    const rest = tests.filter(item => !keyEqualities.some(equality => equality.test === item));
    const keys = { ...query, columns: keyEqualities.map(({ other }) => ({ expression: other })), where: and(...rest) };
    // What is left may read no row around it, of this table or of one that is joined to it.
    if (keyEqualities.length === key.length && !readsOutside(keys))
      return { kind: 'inQuery', operands: keyEqualities.map(({ own }) => own), query: keys };
  }
  return undefined;

  function readsOutside(keys: SelectNode): boolean {
    const declared = (alias: string | undefined): boolean =>
      someNode(keys, node => ['table', 'derived'].includes(node.kind) && (node as object as SqlSource).alias === alias);
    return someNode(keys, node => isOwn(node) || (node.kind === 'column' && !declared(node.table)));
  }
}
