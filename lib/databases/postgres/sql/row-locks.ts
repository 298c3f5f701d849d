// PostgreSQL cannot lock the side of an outer join that may be missing, so such a lock moves into a lateral subquery.
import { UnsupportedError } from '../../../errors/index.js';
import type { Join, RowLock, SelectNode, SqlSource } from '../../../sql/tree.js';

/** The same SELECT, with each lock in a place where the server takes it. */
export function placeLocks(node: SelectNode): SelectNode {
  const { lock, from, joins = [] } = node;
  if (!lock || joins.length === 0) return node;
  const wanted = new Set([lock.of].flat());
  const of = wanted.has(aliasOf(from!)) ? [aliasOf(from!)] : [];
  const placed = joins.map((join): Join => {
    const { type, source } = join;
    if (type === 'RIGHT' && of.length > 0) {
      throw new UnsupportedError(
        'PostgreSQL',
        'forUpdate() on the rows before a rightJoin',
        'Start from the other table and use leftJoin, or lock only that table with forUpdate({ of }).',
      );
    }
    if (!wanted.has(aliasOf(source))) return join;
    const query = source.kind === 'derived' ? (source.query as SelectNode) : undefined;
    // A query that is built on another has its locks further in, on all the rows that its result depends on.
    if (query && query.from?.kind !== 'table') return join;
    if (type === 'LEFT' || (query && !locksAllItsTables(query))) return lateral(join, lock);
    // The outer query takes the lock, so that rows which its conditions or its limit leave out are not locked.
    of.push(aliasOf(source));
    return source.kind === 'derived' ? { ...join, source: { ...source, query: { ...query!, lock: undefined } } } : join;
  });
  return { ...node, joins: placed, lock: of.length > 0 ? { ...lock, of } : undefined };
}

function aliasOf(source: SqlSource): string {
  return source.kind === 'table' ? (source.alias ?? source.table.name) : source.alias;
}

/** A lock on a derived table reaches every table in it. */
function locksAllItsTables({ from, joins = [], lock }: SelectNode): boolean {
  const locked = [lock?.of].flat();
  const isLocked = (source: SqlSource): boolean => source.kind === 'table' && locked.includes(aliasOf(source));
  return isLocked(from!) && joins.every(({ type, source }) => type === 'INNER' && isLocked(source));
}

function lateral(join: Join, { wait }: RowLock): Join {
  const { source, on } = join;
  const alias = aliasOf(source);
  const query: SelectNode = {
    kind: 'select',
    columns: [{ expression: { kind: 'allColumns', table: alias } }],
    from: source,
    where: on,
    // A derived table has its own lock. The limit keeps the condition in here, where it narrows that lock.
    ...(source.kind === 'table' ? { lock: { of: alias, wait } } : { limit: Number.MAX_SAFE_INTEGER }),
  };
  return { ...join, source: { kind: 'derived', query, alias }, lateral: true };
}
