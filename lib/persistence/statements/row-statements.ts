// The statements on an entity's own table, each compiled once for a set of columns.
import type { RunOptions } from '../../dialect/driver.js';
import type { Filters } from '../../model/filters/filters.js';
import type { Column, EntityModel } from '../../model/metadata/model.js';
import { column as columnNode, literal } from '../../sql/build.js';
import type { Assignment, DeleteNode, InsertNode, SqlExpression, UpdateNode } from '../../sql/tree.js';
import type { Values } from '../input/draft.js';
import type { RowMatch, RowUpdate } from '../plan/row-plan.js';
import { columnsKey, namesOf, optionsToRead, parameter } from './key-statements.js';
import { isAlikeMatch, matchesRow, matchKey } from './row-match.js';

/** Its input is a list that holds a draft's values. With `overrides`, those include what the database would fill in. */
export function insertWrite(
  entity: EntityModel,
  columns: readonly Column[],
  returning: readonly Column[],
  overrides = false,
): Write {
  return {
    entity,
    key: `insert ${columnsKey(columns)} ${columnsKey(returning)} ${overrides}`,
    assigns: { kind: 'insert', columns },
    options: optionsToRead(returning),
    tree: () => ({
      kind: 'insert',
      table: entity.table,
      columns: namesOf(columns),
      rows: [columns.map(valueOf)],
      returning: namesOf(returning),
      returningTypes: returning,
      overrides,
      explicitIncrement: overrides ? undefined : columns.find(column => column.generated === 'increment')?.name,
    }),
  };
}

/** Equal for updates that one statement can make. */
export function updateKey(update: RowUpdate): string {
  return `update ${columnsKey(update.columns)} ${matchKey(update)} ${update.keepsVersion ?? false}`;
}

/** A fast test: true means that both have the same `updateKey`. */
export function isAlikeUpdate(left: RowUpdate, right: RowUpdate): boolean {
  return left.columns === right.columns && left.keepsVersion === right.keepsVersion && isAlikeMatch(left, right);
}

/** Its input, and that of a delete, is what `rowInput` makes. */
export function updateWrite(entity: EntityModel, update: RowUpdate, returning: readonly Column[] = []): Write {
  return {
    entity,
    key: `${updateKey(update)} ${returning.length}`,
    options: optionsToRead(returning),
    assigns: { kind: 'update', columns: update.columns },
    tree: filters => ({
      kind: 'update',
      table: entity.table,
      set: [
        ...update.columns.map(column => ({ column: column.name, value: valueOf(column) })),
        ...(update.keepsVersion ? [] : nextVersion(entity)),
      ],
      where: matchesRow(entity, filters, update),
      returning: namesOf(returning),
    }),
  };
}

export function deleteWrite(entity: EntityModel, match: RowMatch): Write {
  return {
    entity,
    key: `delete ${matchKey(match)}`,
    deletesByKey: true,
    tree: filters => ({ kind: 'delete', table: entity.table, where: matchesRow(entity, filters, match) }),
  };
}

export function nextVersion(entity: EntityModel): Assignment[] {
  const name = entity.columnWithRole('version')?.name;
  if (name === undefined) return [];
  return [{ column: name, value: { kind: 'binary', operator: '+', left: columnNode(name), right: literal(1) } }];
}

function valueOf(column: Column): SqlExpression {
  const { index } = column;
  return parameter(column, input => (input[0] as Values)[index] ?? null);
}

/** A statement that writes one row. The same tree serves for many. */
export interface Write {
  /** The entity whose table, or whose relation's junction, is written. */
  readonly entity: EntityModel;
  /** Identifies the statement in the entity's cache. */
  readonly key: string;
  readonly tree: (filters?: Filters) => InsertNode | UpdateNode | DeleteNode;
  /** What it sets in the entity's own table, which named filters must allow. */
  readonly assigns?: Assigned;
  /** It deletes the entity's row whose key is the second item of each input. */
  readonly deletesByKey?: boolean;
  readonly options?: RunOptions;
}

/** What an insert or an update sets. Each of its inputs starts with the values and, for an update, the row's key. */
export interface Assigned {
  readonly kind: 'insert' | 'update';
  readonly columns: readonly Column[];
}
