import { QueryError } from '../../../errors/index.js';
import type { TableName } from '../../../model/metadata/definition.js';
import type { EntityModel } from '../../../model/metadata/model.js';
import { and, isNotNull, isNull, TRUE } from '../../../sql/build.js';
import type { SqlExpression } from '../../../sql/tree.js';
import { filteredJunction } from '../../filtered-tables.js';
import type { Trashed } from '../../steps.js';
import type { EntityValue } from '../translated-values.js';
import type { Translation } from '../translation.js';
import { FilterTests, namesAt, type RowSql } from './filter-tests.js';

function testsOf(translation: Translation): FilterTests {
  return new FilterTests(translation.filters, { alias: () => translation.alias() });
}

/** Whether queries may see the row. Every source of an entity asks this, so that no path shows a hidden one. */
export function isVisible(row: EntityValue, trashed: Trashed | undefined): SqlExpression {
  return isShown(row.entity, testsOf(row.host.translation), trashed, ({ index }) => row.columns[index]!.sql);
}

/** The entity's filters and its soft delete as one test, which writes by key use too. */
export function isShown(
  entity: EntityModel,
  filters: FilterTests | undefined,
  trashed: Trashed | undefined,
  row: RowSql,
): SqlExpression {
  const tests = filters ? [filters.row(entity, row)] : [];
  const deletedAt = entity.columnWithRole('deletedAt');
  if (!deletedAt && trashed === 'only')
    throw new QueryError(`${entity.name} has no @DeletedAt, so it has no trashed rows.`);
  if (deletedAt && trashed !== 'with') tests.push((trashed === 'only' ? isNotNull : isNull)(row(deletedAt)));
  return and(...tests);
}

/** For a table that is joined by its name. If it is a junction, a link is visible where both of its ends are. */
export function isVisibleLink(translation: Translation, table: TableName, alias: string): SqlExpression {
  const junction = filteredJunction(translation.filters, table.name);
  if (!junction) return TRUE;
  const tests = testsOf(translation);
  return and(...junction.map(key => tests.target(key, namesAt(alias, key.names))));
}
