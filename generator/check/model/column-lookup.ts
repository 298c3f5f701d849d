// Finds the columns that a decorator's option names, by property or by column name.
import { didYouMean, quoteName } from '../../../lib/errors/index.js';
import type { Diagnostics } from '../../diagnostic.js';
import type { DecoratorUse } from '../../read/declarations.js';
import { type CheckedColumn, type CheckedEntity, fieldPath } from './checked-model.js';
import { listOf, placeOf } from './decorator-options.js';

/** An option that holds names, and where it is written. */
export interface NamingOption {
  readonly use: Pick<DecoratorUse, 'at' | 'places'>;
  readonly path: string;
  readonly names: string | readonly string[];
}

export function findColumn({ columns }: CheckedEntity, name: string): CheckedColumn | undefined {
  return columns.find(column => fieldPath(column) === name) ?? columns.find(column => column.name === name);
}

/** The columns behind a name: its own, an embedded value's, or an owning relation's foreign key. */
export function columnsBehind(entity: CheckedEntity, name: string): readonly CheckedColumn[] {
  const column = findColumn(entity, name);
  if (column) return [column];
  const relation = entity.relations.find(({ field, owning, junction }) => field.name === name && owning && !junction);
  return relation?.localColumns ?? entity.columns.filter(inner => fieldPath(inner).startsWith(`${name}.`));
}

export function requireColumns(
  entity: CheckedEntity,
  { use, path, names }: NamingOption,
  diagnostics: Diagnostics,
): CheckedColumn[] | undefined {
  const found = listOf(names).map((name, index) => {
    const columns = columnsBehind(entity, name);
    if (columns.length > 0) return columns;
    const at = placeOf(use, `${path}.${index}`);
    if (entity.relationFields.some(field => field.name === name)) {
      return diagnostics.error(at, `${entity.name}.${name} is a relation. Name the field of a key instead.`);
    }
    const known = entity.columns.flatMap(column => [fieldPath(column) || column.name, column.name]);
    return diagnostics.error(at, `${entity.name} has no field or column ${quoteName(name)}.${didYouMean(name, known)}`);
  });
  if (found.includes(undefined)) return undefined;
  const columns = found.flatMap(part => part ?? []);
  const repeated = columns.find((column, index) => columns.indexOf(column) < index);
  return repeated ? diagnostics.error(placeOf(use, path), `${repeated.label} is listed twice. Remove one.`) : columns;
}
