// Under `pretend` no row comes back, yet a write must get on to its next statement. So a row that is named by its key
// is taken to exist, with stand-ins for the values that only the database knows.
import type { DriverResult, MaybePromise } from '../../dialect/driver.js';
import { jsTypeOf } from '../../model/column-types/column-type.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import type { Column, EntityModel } from '../../model/metadata/model.js';
import type { Key } from '../../model/values/key.js';
import type { DeleteNode, Input, InsertNode, UpdateNode } from '../../sql/tree.js';
import type { Executor } from '../executor.js';
import { andThen } from '../maybe-promise.js';

/** Made-up ids are negative, so that none is taken for a tracked entity's. */
let lastId = 0;

/** Replaces the result of a pretended write with one that has a written row for each input. */
export function simulateWrite(
  sent: MaybePromise<DriverResult>,
  { entity, tree }: { readonly entity: EntityModel; readonly tree: () => InsertNode | UpdateNode | DeleteNode },
  inputs: readonly Input[],
): MaybePromise<DriverResult> {
  const node = tree();
  const returning = entity.columnsNamed((node.kind !== 'delete' && node.returning) || []);
  const rowOf = ([values, key]: Input): Row => simulateRow(returning, entity.primaryKey, key as Key, values as Row);
  // Rows are made from last to first, so that the negative ids of one write ascend as auto-increment ids do.
  const rows = returning.length > 0 ? inputs.toReversed().map(rowOf).reverse() : [];
  const insertId = lastId - 1;
  lastId -= inputs.length;
  return andThen(sent, () => ({ rows, affectedRows: inputs.length, insertId }));
}

/** The result of a lookup by key: as it is, or under `pretend` with a row for each key. */
export function foundByKey(
  executor: Executor,
  result: MaybePromise<DriverResult>,
  columns: readonly Column[],
  by: readonly Column[],
  keys: readonly Key[],
): MaybePromise<DriverResult> {
  if (!executor.isPretending) return result;
  return andThen(result, () => ({ rows: keys.map(key => simulateRow(columns, by, key)), affectedRows: 0 }));
}

function simulateRow(columns: readonly Column[], by: readonly Column[], key: Key | undefined, values?: Row): Row {
  return columns.map(column => {
    const known = key?.[by.indexOf(column)] ?? values?.[column.index];
    return known === undefined ? standIn(column) : known;
  });
}

function standIn(column: Column): unknown {
  if (column.generated === 'increment') return --lastId;
  if (column.role === 'version') return 1;
  if (column.nullable || column.codec) return null;
  if (column.array) return [];
  if (column.type === 'uuid') return crypto.randomUUID();
  if (column.type === 'time') return '00:00:00';
  if (column.storedAs) return column.encode(new Date(0));
  if (column.type === 'date' || column.type === 'timestamp') return new Date(0);
  if (column.type === 'json') return '{}';
  if (column.type === 'binary') return Buffer.alloc(0);
  return jsTypeOf(column) === 'string' && column.type !== 'decimal' ? (column.values?.[0] ?? '') : 0;
}
