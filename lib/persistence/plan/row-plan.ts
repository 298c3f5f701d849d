// Decides which columns a write sets, and supplies the values that Tenon generates. There is no I/O here.
import { NotNullViolationError, ValidationError } from '../../errors/index.js';
import { RepeatedList } from '../../model/helpers/lists-and-maps.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import { type Column, type EntityModel, perEntity } from '../../model/metadata/model.js';
import { propertyTreeOf, relationLabel } from '../../model/metadata/property-tree.js';
import type { BoundValue } from '../../model/values/field-type.js';
import { isSameValue, type Key } from '../../model/values/key.js';
import type { Trashed } from '../../query/query-steps.js';
import { type Draft, timestamp, type Values } from '../input/draft.js';

/** For each draft, the values that the database generated, unless its row was not found. */
export type NewValues = (Row | undefined)[];

export interface InsertPlan {
  readonly entity: EntityModel;
  readonly columns: readonly Column[];
  /** The columns that the database fills in. */
  readonly generated: readonly Column[];
}

/** Completes the draft with uuids, timestamps and the first version. Those that the caller gave are kept, as an import needs. */
export function completeNewRow(entity: EntityModel, { values }: Draft, now: number): void {
  for (const column of entity.columns) {
    const { index, role } = column;
    if (values[index] !== undefined && values[index] !== null) continue;
    if (role === 'createdAt' || role === 'updatedAt') values[index] = timestamp(column, now);
    else if (role === 'version') values[index] = 1;
    else if (column.generated === 'uuid') values[index] = crypto.randomUUID();
    else if (!column.nullable && !isLeftToDatabase(column, values)) throw missingValue(entity, column);
  }
}

export function isLeftToDatabase(column: Column, values: Values): boolean {
  return values[column.index] === undefined && (column.hasDefault === true || column.generated !== undefined);
}

/** Plans the insert of completed drafts that all leave the same columns to the database. */
export function planInsert(entity: EntityModel, drafts: readonly Draft[]): InsertPlan {
  const { columns } = entity;
  return {
    entity,
    columns: columns.filter(({ index }) => drafts.some(({ values }) => values[index] !== undefined)),
    generated: columns.filter(column => isLeftToDatabase(column, drafts[0]!.values)),
  };
}

export function counterAmong(columns: readonly Column[]): Column | undefined {
  return columns.find(column => column.generated === 'increment');
}

export interface RowMatch {
  readonly key: Key;
  /** The `@Version` that the row must still have. */
  readonly version?: BoundValue | undefined;
  /** Whether soft-deleted rows count. By default they do not. */
  readonly trashed?: Trashed | undefined;
  /** The columns that must still hold the `expected` values, which are in the same order. */
  checked?: readonly Column[] | undefined;
  expected?: Values | undefined;
}

/** The timestamp columns of the primary key. SQLite compares them to the millisecond, so their text is checked too. */
export const instantKeysOf = perEntity(({ primaryKey }) => primaryKey.filter(({ type }) => type === 'timestamp'));

/** Makes a match expect the stored row's values in these columns. */
export function expecting<T extends RowMatch>(match: T, row: Row, columns: readonly Column[]): T {
  if (columns.length === 0) return match;
  match.checked = columns;
  match.expected = columns.map(({ index, array, rebind }) =>
    typeof row[index] === 'object' || array ? rebind(row[index]) : (row[index] as BoundValue),
  );
  return match;
}

export interface RowUpdate extends RowMatch {
  /** None if the draft holds only the key. */
  readonly columns: readonly Column[];
  readonly values: Values;
  /** For a second write of one change, which must not count as another version. */
  readonly keepsVersion?: boolean;
}

class PlannedUpdate implements RowUpdate {
  checked = undefined;
  expected = undefined;

  constructor(
    readonly key: Key,
    readonly version: BoundValue | undefined,
    readonly trashed: Trashed | undefined,
    readonly columns: readonly Column[],
    readonly values: Values,
  ) {}
}

const columnListOf = perEntity(() => new RepeatedList<Column>());

/**
 * Plans an update, and fills in `@UpdatedAt`. A version in the draft is the expected one, and is replaced by the next.
 */
export function planUpdate(entity: EntityModel, draft: Draft, key: Key, now: number, trashed?: Trashed): RowUpdate {
  const { given, values } = draft;
  const columns = columnListOf(entity).restart();
  for (const column of entity.columns) {
    const value = values[column.index];
    if (value === undefined) continue;
    if (value === null && !column.nullable) throw missingValue(entity, column);
    const position = entity.primaryKey.indexOf(column);
    if (position >= 0 && !isSameValue(column.rebind(value), column.rebind(key[position]))) throw changedKey(column);
    if (column.role === 'version') draft.version ??= value;
    else if (position < 0) columns.add(column);
  }
  const { version } = draft;
  for (const column of columns.length > 0 ? propertyTreeOf(entity).setOnUpdate : []) {
    const { role, index } = column;
    if (role === 'updatedAt' && values[index] === undefined) {
      values[index] = timestamp(column, now);
      columns.add(column);
    } else if (role === 'version' && version !== undefined) {
      given[index] = undefined;
      values[index] = typeof version === 'bigint' ? version + 1n : Number(version) + 1;
    }
  }
  return new PlannedUpdate(key, version, trashed, columns.finish(), values);
}

function changedKey({ label }: Column): ValidationError {
  return new ValidationError(
    `${label} is part of the primary key, which an update does not change. Insert a new row and delete this one.`,
  );
}

/** Takes `@UpdatedAt` out of the draft, since a saved entity still holds the time of its previous write. */
export function dropUpdatedAt(entity: EntityModel, draft: Draft): Draft {
  const column = entity.columnWithRole('updatedAt');
  if (column) draft.given[column.index] = draft.values[column.index] = undefined;
  return draft;
}

function missingValue(entity: EntityModel, column: Column): NotNullViolationError {
  const relation = propertyTreeOf(entity).references.find(({ localColumns }) => localColumns.includes(column));
  const label = relation && column.field === undefined ? relationLabel(relation) : column.label;
  return new NotNullViolationError(`${label} is required. Give it a value, or make the field nullable.`, {
    table: entity.table.name,
    columns: [column.name],
  });
}
