import { QueryError } from '../../errors/index.js';
import { column } from '../../sql/build.js';
import { refuseFilteredTable } from '../filtered-tables.js';
import type { PlainTable } from '../plain-table.js';
import type { Trashed } from '../steps.js';
import { tableColumn } from '../translate/members.js';
import { Selection } from '../translate/rows/selection.js';
import type { Translation } from '../translate/translation.js';
import type { Scalar, TableRow } from '../translate/values.js';

/** All rows of a table that has no entity. With declared columns they are objects like those of a `select`. */
export function selectTable(translation: Translation, plain: PlainTable, trashed: Trashed | undefined): Selection {
  const { table, name, columns, primaryKey } = plain;
  if (trashed === 'only') throw new QueryError(`${name} has no entity, so it has no trashed rows.`);
  // The table's query may come from an unfiltered root, and be nested in a query of a filtered one.
  refuseFilteredTable(translation.model, translation.filters, name);
  const selection = new Selection(translation, { kind: 'table', table, alias: name });
  const required = (value: Scalar): Scalar => ({ ...value, type: { ...value.type, nullable: false } });
  const fields = new Map<string, Scalar>();
  for (const [field, type] of columns ?? []) {
    const value: Scalar = { kind: 'scalar', sql: column(field, name), type };
    fields.set(field, primaryKey.includes(field) ? required(value) : value);
  }
  const row: TableRow = { kind: 'table', alias: name, columns: new Map() };
  selection.shape = columns ? { kind: 'object', fields } : row;
  selection.identity = primaryKey.map(field => fields.get(field) ?? required(tableColumn(row, field)));
  if (primaryKey.length === 0) selection.keylessTable = name;
  return selection;
}
