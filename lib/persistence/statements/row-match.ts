// Decides, for all writes and their lookups, which of an entity's rows they may match.
import { isTextType } from '../../model/column-types/column-type.js';
import { rulesOf } from '../../model/filters/filter-rules.js';
import type { Filters } from '../../model/filters/filters.js';
import { listOf, memoize } from '../../model/helpers/lists-and-maps.js';
import type { Column, EntityModel } from '../../model/metadata/model.js';
import type { Trashed } from '../../query/query-steps.js';
import { activeFilters } from '../../query/translate/filters/active-filters.js';
import { FilterTests, isShown } from '../../query/translate/filters/visibility.js';
import { and, call, column, compare, TRUE } from '../../sql/build.js';
import type { Input, SqlExpression } from '../../sql/tree.js';
import type { Values } from '../input/draft.js';
import type { RowMatch } from '../plan/row-plan.js';
import { columnsKey, matchesKey, parameter } from './key-statements.js';

// A longer value is read and compared here and not sent, since a server may refuse so large a statement.
const MAX_TESTED_LENGTH = 100_000;

/** The condition that soft delete and the filters put on a row. `table` qualifies its columns inside a subquery. */
export function isVisible(
  entity: EntityModel,
  filters: Filters | undefined,
  trashed?: Trashed,
  table?: string,
): SqlExpression {
  if (!filters) return isShown(entity, undefined, trashed, ({ name }) => column(name, table));
  const active = filtersInInput(filters);
  // A parent's subquery must tell the row's columns from its own.
  const owner = table ?? (rulesOf(active).isSettledBy(entity, entity.columns) ? undefined : entity.table.name);
  return isShown(entity, new FilterTests(active, { sharesLock: true }), trashed, ({ name }) => column(name, owner));
}

/** The filters for a statement whose input ends with them. */
export const filtersInInput = memoize((filters: Filters) => activeFilters(filters, input => input.slice(-1)));

/** A condition over the input that `rowInput` makes. */
export function matchesRow(
  entity: EntityModel,
  filters: Filters | undefined,
  match: RowMatch,
  by = entity.primaryKey,
): SqlExpression {
  const version = match.version === undefined ? undefined : entity.columnWithRole('version');
  const isCurrent = version && compare(column(version.name), '=', parameter(version, readVersion), version);
  const holds = match.checked?.map(holdsExpected) ?? [];
  return and(matchesKey(by, 1), isCurrent ?? TRUE, ...holds, isVisible(entity, filters, match.trashed));
}

/** The test that a column holds its expected value. It is exact under any collation, and for types with no equality. */
function holdsExpected(type: Column, position: number): SqlExpression {
  const value = parameter(type, input => (input[3] as Values)[position]);
  // A list is cast, so that its text is the engine's own.
  const [stored, expected] = [column(type.name), type.array ? { ...value, besideColumn: false } : value];
  if (type.array || isTextType(type)) return call('same', call('toExactText', stored), call('toExactText', expected));
  return call(type.type === 'json' ? 'sameJson' : 'same', stored, expected);
}

/** Whether the statement itself can test the checked columns. PostgreSQL cannot compare JSON that has a NUL. */
export function isTestable({ checked, expected }: RowMatch): boolean {
  for (let position = 0; position < expected!.length; position++) {
    const value = expected![position];
    if (typeof value !== 'string' && !(value instanceof Uint8Array)) continue;
    if (value.length > MAX_TESTED_LENGTH) return false;
    if (checked![position]!.type === 'json' && String(value).includes('\\u0000')) return false;
  }
  return true;
}

export function rowInput({ key, version, checked, expected, values }: RowMatch & { readonly values?: Values }): Input {
  return checked ? listOf(values, key, version, expected) : listOf(values, key, version);
}

/** What a match adds to a statement's cache key. */
export function matchKey({ version, trashed, checked }: RowMatch): string {
  return `${trashed ?? 'live'}${version === undefined ? '' : ' versioned'}${checked ? ` checked ${columnsKey(checked)}` : ''}`;
}

/** A fast test: true means that both have the same `matchKey`. */
export function isAlikeMatch(left: RowMatch, right: RowMatch): boolean {
  return (
    left.trashed === right.trashed &&
    (left.version === undefined) === (right.version === undefined) &&
    left.checked === right.checked
  );
}

function readVersion(input: Input): unknown {
  return input[2];
}
