// The only place that says which of an entity's rows a write, or a lookup for one, may match.
import { rulesOf } from '../../model/filter-rules.js';
import type { Filters } from '../../model/filters.js';
import type { Column, EntityModel } from '../../model/model.js';
import type { BoundValue } from '../../model/values/field-type.js';
import type { Trashed } from '../../query/steps.js';
import { FilterTests } from '../../query/translate/filter-tests.js';
import { type ActiveFilter, activeFilters } from '../../query/translate/filters.js';
import { isShown } from '../../query/translate/visibility.js';
import { and, column, compare, TRUE } from '../../sql/build.js';
import type { Input, SqlExpression } from '../../sql/tree.js';
import type { Values } from '../input/draft.js';
import type { Key } from '../input/keys.js';
import { matchesKey, parameter } from './nodes.js';
import { columnsKey } from './statement-cache.js';

export interface RowMatch {
  readonly key: Key;
  /** The `@Version` that the row must still have. */
  readonly version?: BoundValue | undefined;
  /** Whether soft-deleted rows count. By default they do not. */
  readonly trashed?: Trashed | undefined;
  /** The values that these foreign key columns must still have. */
  readonly parent?: { readonly columns: readonly Column[]; readonly key: Key } | undefined;
}

const activeOf = new WeakMap<Filters, readonly ActiveFilter[]>();

/** `table` qualifies the columns, inside a subquery. */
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
export function filtersInInput(filters: Filters): readonly ActiveFilter[] {
  let active = activeOf.get(filters);
  if (!active) activeOf.set(filters, (active = activeFilters(filters, input => input.slice(-1))));
  return active;
}

/** A condition over the input that `rowInput` makes. */
export function matchesRow(
  entity: EntityModel,
  filters: Filters | undefined,
  match: RowMatch,
  by = entity.primaryKey,
): SqlExpression {
  const version = match.version === undefined ? undefined : entity.columnWithRole('version');
  const isCurrent = version && compare(column(version.name), '=', parameter(version, readVersion), version);
  const hasStayed = match.parent && matchesKey(match.parent.columns, 3);
  return and(matchesKey(by, 1), isCurrent ?? TRUE, hasStayed ?? TRUE, isVisible(entity, filters, match.trashed));
}

export function rowInput({ key, version, parent }: RowMatch, values?: Values): Input {
  return parent ? [values, key, version, parent.key] : [values, key, version];
}

/** A cache key's part for the form of a match. */
export function matchKey({ version, trashed, parent }: RowMatch): string {
  return `${trashed ?? 'live'}${version === undefined ? '' : ' versioned'}${parent ? ` under ${columnsKey(parent.columns)}` : ''}`;
}

/** A quick proof that the two have the same `matchKey`. */
export function isAlikeMatch(left: RowMatch, right: RowMatch): boolean {
  return (
    left.trashed === right.trashed &&
    (left.version === undefined) === (right.version === undefined) &&
    left.parent?.columns === right.parent?.columns
  );
}

function readVersion(input: Input): unknown {
  return input[2];
}
