// Turns the SELECTs of a read into statements: one for each, or one UNION ALL that gives the rows of them all.
import type { Dialect } from '../../dialect/dialect.js';
import type { RunOptions } from '../../dialect/driver.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import { call, column, literal, NULL } from '../../sql/build.js';
import type { Ordering, SelectedColumn, SelectNode, UnionAllNode } from '../../sql/tree.js';
import { familyOf } from '../translate/scalar-types.js';
import { columnName } from './parents.js';
import type { Fetch, ListedSelect, PlannedSelect } from './read-plan.js';

/** The sources of the two columns by which a stream's rows are sorted. */
export const BATCH = {};
export const ORDINAL = {};

/** PostgreSQL takes 1,664 columns, and SQLite 500 branches. */
const MAX_COLUMNS = 1600;
const MAX_SELECTS = 500;
/** MariaDB copies a shared or repeated SELECT for each use. Past these, its time and memory grow exponentially. */
const MAX_WHERE_COPIED = { selects: 64, shared: 4, depth: 10 };

interface FetchOptions {
  readonly listed: readonly ListedSelect[];
  /** The SELECTs have a `BATCH` and an `ORDINAL` column. */
  readonly isBatched?: boolean;
  /** Reads the latest rows, and not those of the transaction's snapshot. */
  readonly readsLatest?: boolean;
}

export function withDescendants(select: PlannedSelect): PlannedSelect[] {
  return [select, ...select.children.flatMap(child => withDescendants(child.select))];
}

export function fetchOne(dialect: Dialect, select: PlannedSelect, { listed, readsLatest }: FetchOptions): Fetch {
  const { index, query, values } = select;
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
export function fetchTogether(
  dialect: Dialect,
  selects: readonly PlannedSelect[],
  options: FetchOptions,
): Fetch | undefined {
  if (selects.length === 1) return fetchOne(dialect, selects[0]!, options);
  if (!fitsOneStatement(dialect, selects)) return undefined;
  const { listed, isBatched, readsLatest } = options;
  const values = MODES.find(mode => selects.some(select => select.values === mode))!;
  const slotsBySource = new Map<object, number>(isBatched ? [BATCH, ORDINAL].map((key, at) => [key, at + 1]) : []);
  let width = 1 + slotsBySource.size;
  const slotsBySelect: number[][] = [];
  const shared: UnionAllNode['shared'][number][] = [];
  const branches = selects.map((select): SelectNode => {
    const { index, query, sharedAs, sources } = select;
    const columns: SelectedColumn[] = [{ expression: select === selects.at(-1) ? NULL : literal(index) }];
    slotsBySelect[index] = query.columns.map((item, position) => {
      const source = sources[position];
      const existing = source && slotsBySource.get(source);
      const slot = existing && !columns[existing] ? existing : width++;
      if (source) slotsBySource.set(source, slot);
      const own = sharedAs ? { ...item, expression: column(columnName(position), sharedAs) } : item;
      columns[slot] = values === 'natural' && select.values !== 'natural' ? inWireForm(own) : own;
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
  return { statement: dialect.renderer().compile(union), options: { values }, listed, split: splitter(slotsBySelect) };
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
    const existing = expression.kind === 'comparable' ? expressions.indexOf(expression.operand) : -1;
    return {
      ...ordering,
      expression: column(columnName(existing < 0 ? expressions.push(expression) - 1 : existing), name),
    };
  });
  const columns = expressions.map((expression, position) => ({ expression, alias: columnName(position) }));
  return { definition: lost.length > 0 ? { ...query, columns } : keepingOrder({ ...query, columns }), orderBy };
}

function fitsOneStatement({ capabilities }: Dialect, selects: readonly PlannedSelect[]): boolean {
  if (!capabilities.costlySharedRows) return selects.length <= MAX_SELECTS;
  const depthBelow = ({ children }: PlannedSelect): number =>
    Math.max(0, ...children.map(({ select }) => 1 + depthBelow(select)));
  return (
    selects.length <= MAX_WHERE_COPIED.selects &&
    selects.filter(({ sharedAs }) => sharedAs).length <= MAX_WHERE_COPIED.shared &&
    selects.every(select => depthBelow(select) <= MAX_WHERE_COPIED.depth)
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

function splitter(slotsBySelect: readonly (readonly number[])[]): Fetch['split'] {
  return (rows, into) => {
    let mark: unknown;
    let slots: readonly number[] = [];
    let ownRows: Row[] = [];
    for (const row of rows) {
      if (row[0] !== mark) {
        mark = row[0];
        const index = Number(mark ?? slotsBySelect.length - 1);
        slots = slotsBySelect[index]!;
        ownRows = (into[index] ??= []) as Row[];
      }
      // An entity keeps its row, so each gets a copy without the slots of other SELECTs.
      const own = new Array<unknown>(slots.length);
      for (let position = 0; position < own.length; position++) own[position] = row[slots[position]!];
      ownRows.push(own);
    }
  };
}
