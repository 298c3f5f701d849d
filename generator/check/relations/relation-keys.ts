import { nearestName, quoteName } from '../../../lib/errors/index.js';
import type { Diagnostics, Location } from '../../diagnostic.js';
import { applyStyle, camelCase, pascalCase } from '../../naming.js';
import { mayBeAbsent } from '../../read/declarations.js';
import {
  type CheckContext,
  type CheckedColumn,
  type CheckedEntity,
  type CheckedForeignKey,
  type CheckedTable,
  fieldPath,
  isSameSet,
} from '../model/checked-model.js';
import { findColumn, type NamingOption, requireColumns } from '../model/column-lookup.js';
import { listOf, placeOf } from '../model/decorator-options.js';
import type { Side } from './sides.js';

export interface KeyedRelation {
  readonly foreignKey: CheckedForeignKey;
  readonly referenced: readonly CheckedColumn[];
}

/** A foreign key column that no field maps. It takes the type of the referenced column, once that is settled. */
export function keyColumn(table: CheckedTable, name: string, at: Location, nullable: boolean): CheckedColumn {
  const column: CheckedColumn = {
    name,
    at,
    label: `${table.name}.${name}`,
    path: [],
    storage: { type: 'integer' },
    js: 'number',
    isExplicit: false,
    nullable,
    hasCodec: false,
  };
  table.columns.push(column);
  return column;
}

/** What a key points at: the named columns, or else the primary key. */
export function referencedColumns(
  target: CheckedEntity,
  option: Omit<NamingOption, 'names'> & { readonly names: NamingOption['names'] | undefined },
  diagnostics: Diagnostics,
): readonly CheckedColumn[] | undefined {
  const { names } = option;
  if (names !== undefined) return requireColumns(target, { ...option, names }, diagnostics);
  return target.primaryKey.length > 0 ? target.primaryKey : undefined;
}

export function hasOneForEach(
  names: readonly unknown[],
  referenced: readonly (CheckedColumn | string)[],
  at: Location,
  diagnostics: Diagnostics,
): boolean {
  if (names.length === referenced.length) return true;
  const list = referenced.map(column => (typeof column === 'string' ? column : column.label)).join(', ');
  diagnostics.error(
    at,
    `This key has ${names.length} column(s), but references ${referenced.length}: ${list}. Name one for each.`,
  );
  return false;
}

/** The field that a key has by default: `authorId` for the relation `author` and the key `id`. */
function defaultKeyField(stem: string, referenced: CheckedColumn): string {
  return stem + pascalCase(fieldPath(referenced) || referenced.name);
}

/** The field of a foreign key that no option names: `authorId`, or `artistId` if it references `artistId`. */
export function findDefaultKey(
  holder: CheckedEntity,
  stem: string,
  referenced: CheckedColumn,
  { naming }: CheckContext,
): CheckedColumn | undefined {
  const [field, same] = [defaultKeyField(stem, referenced), fieldPath(referenced)];
  const repeatsStem = same.length > stem.length && same.startsWith(stem) ? findColumn(holder, same) : undefined;
  const found = findColumn(holder, field) ?? findColumn(holder, applyStyle(field, naming.columns)) ?? repeatsStem;
  return found === referenced ? undefined : found;
}

/** Adds the foreign key of a to-one owner, or of a one-to-many that has no field on the other side. */
export function addRelationKey(side: Side, context: CheckContext): KeyedRelation | undefined {
  const { diagnostics, naming } = context;
  const { options, field, label } = side;
  const [holder, target] = side.owning ? [side.entity, side.target] : [side.target, side.entity];
  const option = { use: side, path: 'referencedColumn', names: options.referencedColumn };
  const referenced = referencedColumns(target, option, diagnostics);
  if (!referenced) return undefined;
  const at = placeOf(side, 'foreignKey');
  const names = options.foreignKey === undefined ? undefined : listOf(options.foreignKey);
  if (names && !hasOneForEach(names, referenced, at, diagnostics)) return undefined;

  const stem = side.owning ? field.name : camelCase(side.entity.name);
  const nullable = options.nullable ?? (!side.owning || mayBeAbsent(field.type));
  const columns = referenced.map((key, index) => {
    const name = names?.[index];
    const existing = name === undefined ? findDefaultKey(holder, stem, key, context) : findColumn(holder, name);
    if (existing) return existing;
    if (name !== undefined) warnOfMisspelling(holder, name, at, diagnostics);
    return keyColumn(holder, name ?? applyStyle(defaultKeyField(stem, key), naming.columns), at, nullable);
  });
  const isNullable = columns.some(column => column.nullable);
  if (options.nullable !== undefined && options.nullable !== isNullable) {
    diagnostics.error(
      placeOf(side, 'nullable'),
      `"nullable" of ${label} contradicts the type of ${columns[0]?.label}. Remove it: the key's field decides.`,
    );
  }
  const foreignKey = addForeignKey(holder, { at: side.at, columns, target: { table: target, columns: referenced } });
  applyActions(foreignKey, side, diagnostics);
  return { foreignKey, referenced };
}

/** Two relations over the same key share one constraint. */
export function addForeignKey(table: CheckedTable, key: CheckedForeignKey): CheckedForeignKey {
  const same = findForeignKey(table, key);
  if (!same) table.foreignKeys.push(key);
  return same ?? key;
}

export function findForeignKey(
  table: CheckedTable,
  { columns, target }: CheckedForeignKey,
): CheckedForeignKey | undefined {
  return table.foreignKeys.find(
    other =>
      'table' in other.target &&
      'table' in target &&
      other.target.table === target.table &&
      isSameSet(other.columns, columns) &&
      isSameSet(other.target.columns, target.columns),
  );
}

/** Either side of a relation may set the foreign key's actions, and turn its index off. */
export function applyActions(
  key: CheckedForeignKey,
  side: Pick<Side, 'at' | 'places' | 'options' | 'label'>,
  diagnostics: Diagnostics,
): void {
  const { cascadeDelete, onDelete = cascadeDelete ? 'cascade' : undefined, onUpdate } = side.options;
  if (side.options.index === false) key.isUnindexed = true;
  for (const [option, action] of [
    ['onDelete', onDelete],
    ['onUpdate', onUpdate],
  ] as const) {
    if (action === undefined) continue;
    const at = placeOf(side, option);
    const required = key.columns.find(column => !column.nullable);
    if (key[option] !== undefined && key[option] !== action) {
      diagnostics.error(
        at,
        `"${option}" of ${side.label} is "${action}", but its key already has "${key[option]}". Keep one.`,
      );
    } else if (action === 'setNull' && required) {
      diagnostics.error(
        at,
        `"setNull" of ${side.label} needs a nullable key, but ${required.label} is required. Add "| null" to it, or choose another action.`,
      );
    }
    key[option] ??= action;
  }
}

function warnOfMisspelling(holder: CheckedEntity, name: string, at: Location, diagnostics: Diagnostics): void {
  const flatten = (text: string): string => text.replaceAll('_', '').toLowerCase();
  const fields = holder.columns.filter(column => column.path.length > 0 && !holder.primaryKey.includes(column));
  const nearest = nearestName(
    flatten(name),
    fields.map(column => flatten(fieldPath(column))),
  );
  const meant = fields.find(column => flatten(fieldPath(column)) === nearest);
  if (!meant || holder.foreignKeys.some(key => key.columns.includes(meant))) return;
  diagnostics.warn(
    at,
    `${holder.name} has no field or column ${quoteName(name)}, so it gets a new column. Did you mean "${fieldPath(meant)}"?`,
  );
}
