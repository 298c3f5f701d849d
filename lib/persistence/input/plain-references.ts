// A plain object in a relation may come from a request. These checks keep it from doing more, or less, than it says.
import type { Executor } from '../../connection/executor.js';
import { ValidationError } from '../../errors/index.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import type { Column, EntityModel, Relation } from '../../model/metadata/model.js';
import { type Fields, propertyTreeOf, relationLabel } from '../../model/metadata/property-tree.js';
import { isData, Trusted } from '../../model/protected-fields/guarded.js';
import { isSameOrJson } from '../../model/values/compare.js';
import { distinctKeys } from '../../model/values/key.js';
import { findKeyInObject, spelledKey } from '../../query/row-keys.js';
import { linksOf, readLinks } from '../junctions/link-table.js';
import { holdsRowKey, membersOf, referenceColumns } from './nested.js';

/** The columns that a plain reference gives besides its key, without timestamps and the version. */
function otherColumns(relation: Relation, given: Fields): Column[] {
  const [values, key] = [relation.target.values(given), referenceColumns(relation, given) ?? []];
  return relation.target.columns.filter(
    column => values[column.index] !== undefined && !column.role && !key.includes(column),
  );
}

/** The row of a plain reference is not written, so its other fields must match the row, and it may add no rows. */
export function refuseOtherFields(relation: Relation, given: Fields, row: Row): void {
  const { target } = relation;
  const values = target.values(given);
  // A hidden field is refused whatever it holds, or a request could test guesses at it.
  const differs = (column: Column): boolean =>
    column.hidden || !isSameOrJson(column, values[column.index], column.decode(row[column.index]));
  const name = otherColumns(relation, given).find(differs)?.field ?? relationWithNew(target, given)?.name;
  if (name === undefined) return;
  throw new ValidationError(
    `${relationLabel(relation)} holds a plain object that stands for a stored ${target.name}, so its ${name} ` +
      `would not be written. Give only the key, and update that ${target.name} by itself.`,
  );
}

function relationWithNew(entity: EntityModel, given: Fields): Relation | undefined {
  return propertyTreeOf(entity).relations.find(one => membersOf(one, given).some(member => !holdsRowKey(one, member)));
}

/** Whether the member is a plain reference that has more than its key. */
export function hasMoreThanKey(relation: Relation, member: Fields): boolean {
  if (!isData(relation.target, member) || !referenceColumns(relation, member)) return false;
  return otherColumns(relation, member).length > 0 || relationWithNew(relation.target, member) !== undefined;
}

/** In a patch of a stored row, plain objects insert and link nothing unless they are `trusted`. */
export async function refuseUntrustedMembers(
  executor: Executor,
  entity: EntityModel,
  input: Fields,
  row: Row,
): Promise<void> {
  for (const relation of propertyTreeOf(entity).relations) {
    const { target, name, junction, localColumns } = relation;
    const plain =
      input[name] instanceof Trusted ? [] : membersOf(relation, input).filter(member => isData(target, member));
    let isHarmless = plain.every(member => referenceColumns(relation, member));
    if (isHarmless && junction && plain.length > 0) {
      const among = plain.flatMap(member => [findKeyInObject(target, member, linksOf(relation).memberColumns) ?? []]);
      isHarmless =
        among.every(key => key.length > 0) &&
        (await readLinks(executor, relation, spelledKey(localColumns, row), { among })).size >=
          distinctKeys(among).size;
    }
    if (isHarmless) continue;
    throw new ValidationError(
      `${relationLabel(relation)} holds a plain object that would insert or link a row of ${target.name}, which a patch does not do. ` +
        'Give an entity or connect({ … }) or, if the value does not come from a request, wrap it in trusted(…).',
    );
  }
}
