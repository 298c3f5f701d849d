// Turns the edits of one table into the units in which they are carried out.
import { MigrationError, quoteName } from '../../errors/index.js';
import type { TableName } from '../../model/metadata/entity-definition.js';
import { columnsOf, type ListedKey, type TableEdit, withKeys } from '../../schema/schema-edits.js';
import type { TableSnapshot } from '../../schema/snapshot.js';
import { columnNames, knownColumns } from '../table-schemas/options-to-snapshot.js';

export type ReshapeEdit = Exclude<TableEdit, { kind: 'renameColumn' }>;

/** Edits applied together: one statement where DDL cannot roll back, one rebuild on SQLite. It is idempotent. */
export type Batch = readonly ReshapeEdit[] | Extract<TableEdit, { kind: 'renameColumn' }>;

function isDrop({ kind }: ReshapeEdit): boolean {
  return kind === 'dropKey' || kind === 'dropPrimaryKey';
}

/** Whether an edit can join the batch without changing the outcome, given that a batch makes its drops first. */
function joins(batch: readonly ReshapeEdit[], edit: ReshapeEdit): boolean {
  const [drops, dropsColumns] = [batch.every(isDrop), batch.some(({ kind }) => kind === 'dropColumn')];
  if (edit.kind === 'dropColumn') return batch.every(each => isDrop(each) || each.kind === 'dropColumn');
  if (dropsColumns) return false;
  if (isDrop(edit)) return drops || batch.every(({ kind }) => kind !== 'addKey' && kind !== 'addPrimaryKey');
  return !('column' in edit) || !batch.some(each => 'column' in each && each.column.name === edit.column.name);
}

export function toBatches(edits: readonly TableEdit[]): Batch[] {
  const batches: Batch[] = [];
  let open: ReshapeEdit[] = [];
  const close = (): void => {
    batches.push(...split(open));
    open = [];
  };
  for (const edit of edits) {
    if (edit.kind === 'renameColumn' || !joins(open, edit)) close();
    if (edit.kind === 'renameColumn') batches.push(edit);
    else open.push(edit);
  }
  close();
  return batches;
}

/** Splits a batch in three: a backfill is a default that is dropped afterwards, and foreign keys come last. */
function split(edits: readonly ReshapeEdit[]): Batch[] {
  const [main, defaults, foreignKeys]: [ReshapeEdit[], ReshapeEdit[], ReshapeEdit[]] = [[], [], []];
  for (const edit of edits) {
    if (edit.kind === 'addKey' && edit.list === 'foreignKeys') foreignKeys.push(edit);
    else if (edit.kind !== 'addColumn' || edit.backfill === undefined) main.push(edit);
    else {
      main.push({ kind: 'addColumn', column: { ...edit.column, default: { kind: 'value', value: edit.backfill } } });
      defaults.push({ kind: 'alterColumn', column: edit.column, from: edit.column });
    }
  }
  return [main, defaults, foreignKeys].filter(batch => batch.length > 0);
}

/** The table that the edits of `createTable` describe. */
export function toTable(name: TableName, edits: readonly TableEdit[]): TableSnapshot {
  if (edits.some(({ kind }) => kind === 'alterColumn'))
    throw new MigrationError(`Table ${quoteName(name.name)} is new, so it has no column to alter().`);
  const columns = edits.flatMap(edit => (edit.kind === 'addColumn' ? edit.column : []));
  const names = columnNames(name.name, columns);
  const primaryKey = edits.flatMap(edit => (edit.kind === 'addPrimaryKey' ? edit.columns : []));
  const keys = edits.flatMap(edit => (edit.kind === 'addKey' ? ({ list: edit.list, key: edit.key } as ListedKey) : []));
  for (const used of [primaryKey, ...keys.map(({ key }) => columnsOf(key))])
    if (used.length > 0) knownColumns(used, names, name.name);
  const required = columns.map(column => (primaryKey.includes(column.name) ? { ...column, nullable: false } : column));
  const empty = { uniques: [], indexes: [], checks: [], foreignKeys: [] };
  return withKeys({ ...name, columns: required, primaryKey, ...empty }, keys);
}
