// Turns the SELECTs of a read into statements: one for each, or one UNION ALL that gives the rows of them all.
import type { Dialect } from '../../dialect/dialect.js';
import type { RunOptions } from '../../dialect/driver.js';
import type { Row } from '../../model/metadata/definition.js';
import { call, column, literal, NULL } from '../../sql/build.js';
import type { Ordering, SelectedColumn, SelectNode, UnionAllNode } from '../../sql/tree.js';
import { familyOf } from '../translate/types.js';
import { columnName } from './parents.js';
import type { Fetch, ListedPart, Part } from './plan.js';

/** The sources of the two columns by which a stream's rows are sorted. */
export const BATCH = {};
export const ORDINAL = {};

/** PostgreSQL takes 1,664 columns, and SQLite 500 branches. */
const MAX_COLUMNS = 1600;
const MAX_PARTS = 500;
/** MariaDB copies a shared or repeated SELECT for each use. Past these, its time and memory grow exponentially. */
const MAX_WHERE_COPIED = { parts: 64, shared: 4, depth: 10 };

interface FetchOptions {
  readonly listed: readonly ListedPart[];
  /** The SELECTs have a `BATCH` and an `ORDINAL` column. */
  readonly isBatched?: boolean;
  /** Reads the latest rows, and not those of the transaction's snapshot. */
  readonly readsLatest?: boolean;
}

export function withDescendants(part: Part): Part[] {
  return [part, ...part.children.flatMap(child => withDescendants(child.part))];
}

export function fetchOne(dialect: Dialect, part: Part, { listed, readsLatest }: FetchOptions): Fetch {
  const { index, query, values } = part;
  const statement = dialect
    .renderer()
    .compile(readsLatest ? { kind: 'unionAll', shared: [], branches: [query], readsLatest } : query);
  return { statement, options: { values }, listed, split: (rows, into) => void (into[index] = rows) };
}

/**
 * Joins the SELECTs into one UNION ALL, or gives undefined if that would be too large. A row starts with the index of
 * its SELECT, has that one's values in their slots, and is null elsewhere, so every value keeps its type on the wire.
 * The last SELECT tends to have the most rows, so its index is null too, which a driver reads fastest.
 */
export function fetchTogether(dialect: Dialect, parts: readonly Part[], options: FetchOptions): Fetch | undefined {
  if (parts.length === 1) return fetchOne(dialect, parts[0]!, options);
  if (!fitsOneStatement(dialect, parts)) return undefined;
  const { listed, isBatched, readsLatest } = options;
  const values = MODES.find(mode => parts.some(part => part.values === mode))!;
  const slotsBySource = new Map<object, number>(isBatched ? [BATCH, ORDINAL].map((key, at) => [key, at + 1]) : []);
  let width = 1 + slotsBySource.size;
  const slotsByPart: number[][] = [];
  const shared: UnionAllNode['shared'][number][] = [];
  const branches = parts.map((part): SelectNode => {
    const { index, query, sharedAs, sources } = part;
    const columns: SelectedColumn[] = [{ expression: part === parts.at(-1) ? NULL : literal(index) }];
    slotsByPart[index] = query.columns.map((item, position) => {
      const source = sources[position];
      const known = source && slotsBySource.get(source);
      const slot = known && !columns[known] ? known : width++;
      if (source) slotsBySource.set(source, slot);
      const own = sharedAs ? { ...item, expression: column(columnName(position), sharedAs) } : item;
      columns[slot] = values === 'natural' && part.values !== 'natural' ? inWireForm(own) : own;
      return slot;
    });
    const padded = Array.from({ length: width }, (_, slot) => columns[slot] ?? { expression: NULL });
    if (!sharedAs) return keepingOrder({ ...query, columns: padded });
    const { definition, orderBy } = share(dialect, query, sharedAs);
    shared.push({ name: sharedAs, query: definition });
    return keepingOrder({
      kind: 'select',
      columns: padded,
      from: { kind: 'table', table: { name: sharedAs } },
      orderBy,
    });
  });
  if (width > MAX_COLUMNS) return undefined;
  const union: UnionAllNode = { kind: 'unionAll', shared, branches, sortedBy: isBatched ? [1, 2] : [], readsLatest };
  return { statement: dialect.renderer().compile(union), options: { values }, listed, split: splitter(slotsByPart) };
}

/** The query with named columns and, where its rows may lose their order, the one in which to read them. */
function share(
  { capabilities }: Dialect,
  query: SelectNode,
  name: string,
): { definition: SelectNode; orderBy: Ordering[] } {
  const expressions = query.columns.map(({ expression }) => expression);
  const lost = capabilities.costlySharedRows && query.limit !== 1 ? (query.orderBy ?? []) : [];
  const orderBy = lost.map(ordering => {
    const { expression } = ordering;
    const known = expression.kind === 'comparable' ? expressions.indexOf(expression.operand) : -1;
    return { ...ordering, expression: column(columnName(known < 0 ? expressions.push(expression) - 1 : known), name) };
  });
  const columns = expressions.map((expression, position) => ({ expression, alias: columnName(position) }));
  return { definition: lost.length > 0 ? { ...query, columns } : keepingOrder({ ...query, columns }), orderBy };
}

function fitsOneStatement({ capabilities }: Dialect, parts: readonly Part[]): boolean {
  if (!capabilities.costlySharedRows) return parts.length <= MAX_PARTS;
  const depthBelow = ({ children }: Part): number => Math.max(0, ...children.map(({ part }) => 1 + depthBelow(part)));
  return (
    parts.length <= MAX_WHERE_COPIED.parts &&
    parts.filter(({ sharedAs }) => sharedAs).length <= MAX_WHERE_COPIED.shared &&
    parts.every(part => depthBelow(part) <= MAX_WHERE_COPIED.depth)
  );
}

/** The batch that a row of a batched result belongs to. */
export function batchOf(row: Row): unknown {
  return row[1];
}

/** The modes of reading values. Each can also serve a SELECT that asks for a later one. */
const MODES: readonly RunOptions['values'][] = ['natural', 'wireExact', 'wire'];

/** As natural values, timestamps would lose their microseconds, alone and in arrays. */
function inWireForm(item: SelectedColumn): SelectedColumn {
  const { type, expression } = item;
  const isConverted =
    type && !type.storedAs && (type.array || type.type === 'timestamp' || familyOf(type) === 'instant');
  return isConverted ? { expression: call('toText', expression), type } : item;
}

/** An engine may drop the order of a subquery, unless that has a limit. */
function keepingOrder(query: SelectNode): SelectNode {
  return query.orderBy?.length ? { ...query, limit: query.limit ?? Number.MAX_SAFE_INTEGER } : query;
}

function splitter(slotsByPart: readonly (readonly number[])[]): Fetch['split'] {
  return (rows, into) => {
    let mark: unknown;
    let slots: readonly number[] = [];
    let ownRows: Row[] = [];
    for (const row of rows) {
      if (row[0] !== mark) {
        mark = row[0];
        const index = Number(mark ?? slotsByPart.length - 1);
        slots = slotsByPart[index]!;
        ownRows = (into[index] ??= []) as Row[];
      }
      // An entity keeps its row, so each gets a copy without the slots of other SELECTs.
      const own = new Array<unknown>(slots.length);
      for (let position = 0; position < own.length; position++) own[position] = row[slots[position]!];
      ownRows.push(own);
    }
  };
}
