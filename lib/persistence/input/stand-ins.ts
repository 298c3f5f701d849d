// A plain object in a relation may come from a request. These checks keep it from doing more, or less, than it says.
import type { Executor } from '../../connection/executor.js';
import { ValidationError } from '../../errors/index.js';
import type { Row } from '../../model/definition.js';
import { groupBy } from '../../model/grouping.js';
import { isData, Trusted } from '../../model/guarded.js';
import type { Column, EntityModel, Relation } from '../../model/model.js';
import { type Fields, relationLabel, shapeOf } from '../../model/shape.js';
import { isSameField } from '../../model/values/compare.js';
import { distinctKeys } from '../../model/values/key.js';
import { findKeyInObject, spelledKey } from '../../query/row-keys.js';
import { linksOf, readLinks } from '../junctions/link-table.js';
import { findRows } from '../statements/find-rows.js';
import { membersOf, standInColumns } from './nested.js';

/** The columns that a stand-in gives beside its key, less those that every write moves on. */
function otherColumns(relation: Relation, given: Fields): Column[] {
  const [values, key] = [relation.target.values(given), standInColumns(relation, given) ?? []];
  return relation.target.columns.filter(
    column => values[column.index] !== undefined && !column.role && !key.includes(column),
  );
}

/** A stand-in's row is not written, so its other fields must be as they are stored, or as JSON shows that. */
export function refuseOtherFields(relation: Relation, given: Fields, row: Row): void {
  const { target } = relation;
  const values = target.values(given);
  const differs = (column: Column): boolean => {
    const [value, stored] = [values[column.index], column.decode(row[column.index])];
    const asText =
      stored instanceof Date
        ? stored.toJSON()
        : typeof stored === 'bigint'
          ? String(stored)
          : stored instanceof Uint8Array
            ? Buffer.from(stored).toString('base64')
            : stored;
    // A hidden field is refused whatever it holds, or a request could test guesses at it.
    return column.hidden || (value !== asText && !isSameField(column, value, stored));
  };
  const edited = otherColumns(relation, given).find(differs);
  if (!edited) return;
  throw new ValidationError(
    `${relationLabel(relation)} holds a plain object that stands for a stored ${target.name}, so its ${edited.field} ` +
      `would not be written. Give only the key, and update that ${target.name} by itself.`,
  );
}

/** The same for the parents of these inputs, which no write looks up. With only their keys, it runs no statement. */
export function checkParents(
  executor: Executor,
  entity: EntityModel,
  inputs: readonly Fields[],
): Promise<void> | undefined {
  const found: [Relation, Fields][] = [];
  for (const relation of shapeOf(entity).references) {
    for (const input of inputs) {
      const parent = membersOf(relation, input)[0];
      if (
        parent &&
        isData(relation.target, parent) &&
        standInColumns(relation, parent) &&
        otherColumns(relation, parent)[0]
      )
        found.push([relation, parent]);
    }
  }
  if (found.length === 0 || executor.isPretending) return undefined;
  return (async () => {
    for (const [relation, own] of groupBy(found, ([relation]) => relation)) {
      const { target } = relation;
      const keys = own.map(([, parent]) => findKeyInObject(target, parent, target.primaryKey) ?? []);
      const rows = await findRows(executor, target, keys, { trashed: 'with' });
      rows.forEach((row, position) => row && refuseOtherFields(relation, own[position]![1], row));
    }
  })();
}

/** In a patch of a stored row, plain objects insert and link nothing unless they are `trusted`. */
export async function refuseUntrustedMembers(
  executor: Executor,
  entity: EntityModel,
  input: Fields,
  row: Row,
): Promise<void> {
  for (const relation of shapeOf(entity).relations) {
    const { target, name, junction, localColumns } = relation;
    const plain =
      input[name] instanceof Trusted ? [] : membersOf(relation, input).filter(member => isData(target, member));
    let isHarmless = plain.every(member => standInColumns(relation, member));
    if (isHarmless && junction && plain.length > 0) {
      const among = plain.flatMap(member => [findKeyInObject(target, member, linksOf(relation).memberColumns) ?? []]);
      isHarmless =
        among.every(key => key.length > 0) &&
        (await readLinks(executor, relation, spelledKey(localColumns, row), { among })).size >=
          distinctKeys(among).size;
    }
    if (isHarmless) continue;
    throw new ValidationError(
      `${relationLabel(relation)} holds a plain object that would insert or link a ${target.name}, which a patch does not do. ` +
        'Give an entity or connect({ … }) or, if the value does not come from a request, wrap it in trusted(…).',
    );
  }
}
