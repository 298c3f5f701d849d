// Entities as values: their columns, their keys and their embedded values.
import { isWithin } from '../../../model/helpers/property-paths.js';
import type { Column, EntityModel } from '../../../model/metadata/model.js';
import { column, FALSE, isNull } from '../../../sql/build.js';
import type { SqlExpression } from '../../../sql/tree.js';
import type { EmbeddedValue, EntityValue, ObjectValue, Rows, Scalar, Value } from '../value.js';

/** The entity whose table stands under `alias` in the selection. */
export function entityAt(host: Rows, entity: EntityModel, alias: string, nullable: boolean): EntityValue {
  const columns = entity.columns.map((type): Scalar => {
    const info = host.translation.dialect.columnInfo?.get(type.columnId);
    const own = nullable || info ? { ...type, nullable: nullable || type.nullable, info } : type;
    return { kind: 'scalar', sql: column(type.name, alias), type: own };
  });
  return { kind: 'entity', entity, columns, nullable, host, joined: new Map(), includes: new Map(), extras: new Map() };
}

export function columnsOf(value: EntityValue, columns: readonly Column[]): Scalar[] {
  return columns.map(({ index }) => value.columns[index]!);
}

export function keyOf(value: EntityValue): Scalar[] {
  return columnsOf(value, value.entity.primaryKey);
}

export function isMissing(value: EntityValue): SqlExpression {
  return value.nullable ? isNull(keyOf(value)[0]!.sql) : FALSE;
}

/** The column or embedded value at this dotted property path. */
export function fieldOf(owner: EntityValue, field: string): Value | undefined {
  const found = owner.entity.findColumn(field);
  if (found?.field === field) return owner.columns[found.index];
  return owner.entity.embedded.some(value => value.field === field) ? { kind: 'embedded', owner, field } : undefined;
}

/** The names of the mapped properties of an entity, or of one of its embedded values. */
export function fieldNames({ columns }: EntityModel, within?: string): string[] {
  const prefix = within === undefined ? '' : `${within}.`;
  const paths = columns.flatMap(({ field }) => (field?.startsWith(prefix) ? [field.slice(prefix.length)] : []));
  return [...new Set(paths.map(path => path.split('.', 1)[0]!))];
}

export function embeddedColumns({ owner, field }: EmbeddedValue): Scalar[] {
  return owner.columns.filter((_, index) => owner.entity.columns[index]!.field?.startsWith(`${field}.`));
}

/** Whether this is a `@Hidden` field under its own name, as a spread or a list of names selects it. */
export function isHiddenAs(name: string, value: Value): boolean {
  const isNamed = (field: string): boolean => `.${field}`.endsWith(`.${name}`) || name.endsWith(`.${field}`);
  if (value.kind === 'embedded') return isWithin(value.field, value.owner.entity.hidden) && isNamed(value.field);
  if (value.kind !== 'scalar' || !value.type.hidden) return false;
  const { field = '', name: column = '' } = value.type as Partial<Column>;
  return isNamed(field) || isNamed(column);
}

/** What `{ ...value }` gives. */
export function spreadOf(value: EntityValue | EmbeddedValue): ObjectValue {
  const [owner, within] = value.kind === 'entity' ? [value, undefined] : [value.owner, value.field];
  const pathOf = (name: string): string => (within === undefined ? name : `${within}.${name}`);
  const fields = fieldNames(owner.entity, within).map(name => [name, fieldOf(owner, pathOf(name))!] as const);
  return { kind: 'object', fields: new Map([...fields, ...(value.kind === 'entity' ? value.extras : [])]) };
}
