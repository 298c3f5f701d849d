// The database views of a model. In a snapshot a view is an unmanaged table with a `view`, so table steps skip it.
import type { EngineName, PerEngineSql } from '../model/column-types/column-type.js';
import type { TableName } from '../model/metadata/entity-definition.js';
import { canonicalJson } from './hash.js';
import type { TableSnapshot } from './snapshot.js';
import { findTable, tableKey, tablesOn } from './table-snapshots.js';

export type ViewSnapshot = TableSnapshot & { readonly view: PerEngineSql };

const WORD = String.raw`[\p{L}\p{N}_$]`;
const STRING_COMMENT_OR_MARK = /'[^']*'|--.*|\/\*[^]*?\*\/|\{\{(?:([^{}]+)\.)?([^{}.]+)\}\}/g;

export function isView(table: TableSnapshot): table is ViewSnapshot {
  return table.view !== undefined;
}

/** The views that Tenon creates on an engine, each after those that it reads. */
export function viewsOn(tables: readonly TableSnapshot[], engine: EngineName): ViewSnapshot[] {
  return inReadingOrder(tablesOn(tables, engine).filter(isView));
}

function names({ view }: ViewSnapshot, { name }: TableName, before: string, after = ''): boolean {
  // A quote in a name is doubled where the name is quoted with it.
  const spelled = name.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&').replace(/["`]/g, '$&+');
  const pattern = new RegExp(`${before}${spelled}(?!${WORD})${after}`, 'iu');
  return (typeof view === 'string' ? [view] : Object.values(view)).some(sql => pattern.test(sql));
}

/** Whether the view's SQL has the name anywhere. A column of that name counts too, which costs only a needless step. */
export function mayRead(view: ViewSnapshot, table: TableName): boolean {
  return tableKey(view) !== tableKey(table) && names(view, table, `(?<!${WORD})`);
}

function surelyReads(view: ViewSnapshot, table: TableName): boolean {
  return names(view, table, String.raw`\b(?:FROM|JOIN)[\s(]+(?:\S+\.)?["\x60[{]*`);
}

/** Whether the SQL reads the table by its bare name, which neither `tablePrefix` nor `defaultSchema` would follow. */
export function readsUnmarked(view: ViewSnapshot, table: TableName): boolean {
  return names(
    view,
    table,
    String.raw`(?:\b(?:FROM|JOIN)[\s(]+|\bFROM\b[^]*,\s*)["\x60[]?`,
    String.raw`(?!["\x60\]]?\.)`,
  );
}

/** Replaces each `{{table}}` or `{{schema.table}}` outside the strings and comments of a view's SQL. */
export function replaceTableMarks(sql: string, replace: (table: TableName) => string): string {
  return sql.replace(STRING_COMMENT_OR_MARK, (whole, schema: string | undefined, name: string | undefined) =>
    name === undefined ? whole : replace({ name, schema }),
  );
}

function inReadingOrder(views: readonly ViewSnapshot[]): ViewSnapshot[] {
  const waiting = new Set(views);
  const ordered: ViewSnapshot[] = [];
  const nextBy = (reads: typeof mayRead): ViewSnapshot | undefined =>
    [...waiting].find(view => ![...waiting].some(other => other !== view && reads(view, other)));
  while (waiting.size > 0) {
    // A column that is named after a view can make a cycle where there is none.
    const next = nextBy(mayRead) ?? nextBy(surelyReads) ?? [...waiting][0]!;
    waiting.delete(next);
    ordered.push(next);
  }
  return ordered;
}

/** What must be equal for a view to stay. With `SELECT *`, only its columns show that it has changed. */
function viewContent({ view, dbType, columns }: ViewSnapshot): string {
  return canonicalJson([view, dbType, columns.map(column => column.name).sort()]);
}

/**
 * The views to drop before a change, dependents first, and those to create after it. `touched` are the tables whose
 * columns or names change, which no engine allows or follows beneath a view.
 */
export function viewChanges(
  before: readonly TableSnapshot[],
  after: readonly TableSnapshot[],
  touched: readonly TableName[] = [],
): { dropped: ViewSnapshot[]; created: ViewSnapshot[] } {
  const [old, wanted] = [inReadingOrder(before.filter(isView)), inReadingOrder(after.filter(isView))];
  const isAffected = (view: ViewSnapshot): boolean => {
    const successor = findTable(after, view);
    // With `managed: false` the view is now the user's.
    if (successor?.unmanaged && !isView(successor)) return false;
    if (!successor || !isView(successor) || viewContent(successor) !== viewContent(view)) return true;
    return touched.some(table => mayRead(view, table));
  };
  const going = new Set(old.filter(isAffected));
  for (const view of going)
    for (const other of old) if (findTable(wanted, other) && mayRead(other, view)) going.add(other);
  const kept = old.filter(view => !going.has(view));
  return {
    dropped: old.filter(view => going.has(view)).reverse(),
    created: wanted.filter(view => !findTable(kept, view)),
  };
}

/** A view of which only the name and the SQL are known. */
export function bareView({ name, schema }: TableName, view: PerEngineSql): ViewSnapshot {
  const lists = { columns: [], primaryKey: [], foreignKeys: [], uniques: [], indexes: [], checks: [] };
  return { name, schema, view, unmanaged: true, ...lists };
}

export function withoutViews(tables: readonly TableSnapshot[]): TableSnapshot[] {
  return tables.filter(table => !isView(table));
}
