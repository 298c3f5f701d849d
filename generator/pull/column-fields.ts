// A column as a field, with only the options that the generator would not arrive at by itself.
import type { NamingStyle } from '../../lib/decorators/root.js';
import { type ColumnType, isIntegerType } from '../../lib/model/column-types/column-type.js';
import type { DriftRules } from '../../lib/schema/drift/rules.js';
import { KEY_LENGTH } from '../check/fields/value-type.js';
import { Code, sourceOf } from '../emit/source.js';
import { applyStyle } from '../naming.js';
import { unlessBlank } from '../plain-objects.js';
import type { Constraints } from './constraint-decorators.js';
import { countsUp, defaultOf } from './default-values.js';
import {
  type Decorator,
  isSameList,
  type Member,
  type PulledColumn,
  type PulledTable,
  type PulledType,
} from './pulled-model.js';
import { isSameStorage } from './resolve-keys.js';

/** Gives the names that a class's file uses, importing them as they are asked for. */
export interface FieldScope {
  readonly naming: NamingStyle;
  readonly rules: DriftRules;
  tenonType(name: string): string;
  enumType(name: string, values: readonly (string | number)[]): string;
  codec(nativeType: string): string;
}

const ALIASES: Readonly<Partial<Record<ColumnType, string>>> = {
  integer: 'Int',
  decimal: 'Decimal',
  date: 'DateOnly',
  time: 'TimeOnly',
  uuid: 'Uuid',
  json: 'Json',
};

export function columnMember(
  column: PulledColumn,
  table: PulledTable,
  constraints: Constraints,
  scope: FieldScope,
): Member {
  const { live, field, type } = column;
  const isKey = table.key.includes(column);
  const foreignKey = table.foreignKeys.find(({ columns }) => columns.includes(column));
  const target = foreignKey?.referenced[foreignKey.columns.indexOf(column)];
  const fallback = defaultOf(column, table, scope.rules);
  const constant = fallback && 'constant' in fallback ? fallback.constant : undefined;
  // A key gets no initializer, which would take the place of a generated key or of a relation's.
  const initializer = isKey || foreignKey ? undefined : constant;

  // The generator takes an unmanaged table's sizes as unknown, and would bound a key that points at its text.
  const canFollow = target !== column && !type.nativeType && (foreignKey?.to.managed || type.type !== 'text');
  const followsTarget = target !== undefined && canFollow && isSameStorage(type, target.type);
  const storage = followsTarget ? {} : storageOptions(type, table.managed && constraints.keyed.has(column), scope);
  // A foreign key that is stored unlike its target needs options, or the generator would make the two alike.
  const isExplicit = unlessBlank({ ...storage, unsigned: undefined, nativeEnum: undefined }) !== undefined;
  const options = {
    name: applyStyle(field, scope.naming) === live.name ? undefined : live.name,
    ...storage,
    ...(target && target !== column && !followsTarget && !isExplicit && explicitType(type)),
    default: initializer === undefined ? constant : undefined,
    defaultSql: fallback && 'sql' in fallback ? fallback.sql : undefined,
  };
  const decorators: Decorator[] = [
    ...(isKey && declaresKeyOnFields(table)
      ? [idDecorator(column, table, foreignKey !== undefined, fallback !== undefined)]
      : []),
    ...(constraints.onFields.get(column) ?? []),
    ...(unlessBlank(options) ? [{ name: 'Column', options }] : []),
  ];

  const isNullable = live.nullable && !isKey;
  const annotation = annotationOf(column, isKey || foreignKey !== undefined, scope) + (isNullable ? ' | null' : '');
  const value = initializer !== undefined ? sourceOf(initializer) : isNullable && !fallback ? 'null' : undefined;
  if (value === undefined) return { decorators, declaration: `${field}!: ${annotation}` };
  const isInferred = annotation === typeof initializer;
  return { decorators, declaration: `${field}${isInferred ? '' : `: ${annotation}`} = ${value}` };
}

/** `@Id()` on several fields makes a key in the order of the fields. */
export function declaresKeyOnFields({ key, columns }: PulledTable): boolean {
  return isSameList(
    key,
    columns.filter(column => key.includes(column)),
  );
}

function idDecorator(column: PulledColumn, table: PulledTable, isForeign: boolean, hasDefault: boolean): Decorator {
  const { type } = column;
  if (table.live.isView) return { name: 'Id' };
  const byDefault =
    table.key.length === 1 && isIntegerType(type) && !type.values && !type.storedAs && !isForeign && !hasDefault;
  const counts = countsUp(column, table);
  return { name: 'Id', options: { generated: counts === byDefault ? undefined : counts && 'increment' } };
}

function explicitType({ type, length }: PulledType): object {
  return type === 'varchar' ? { length } : { type };
}

function storageOptions(stored: PulledType, isKeyed: boolean, scope: FieldScope): Record<string, unknown> {
  const { type, js, length, precision, scale, array, values, nativeType, storedAs, unsigned, nativeEnum } = stored;
  if (typeof nativeType === 'string') return { codec: new Code(scope.codec(nativeType)) };
  if (storedAs) return { storedAs, precision };
  const isBounded = isKeyed && !array;
  const isImplied =
    js === 'number'
      ? type === 'integer' || (type === 'double' && !isKeyed)
      : js === 'bigint'
        ? type === 'bigint'
        : type !== 'text' || !isBounded || values !== undefined;
  return {
    type: isImplied ? undefined : type,
    length: isBounded && length === KEY_LENGTH ? undefined : length,
    precision,
    scale: scale || undefined,
    unsigned,
    nativeEnum,
  };
}

function annotationOf({ live, type }: PulledColumn, isKey: boolean, scope: FieldScope): string {
  const { values, array, js } = type;
  if (values && live.enumName !== undefined) return scope.enumType(live.enumName, values) + (array ? '[]' : '');
  if (values) {
    const union = values.map(value => sourceOf(value)).join(' | ');
    return array ? `(${union})[]` : union;
  }
  const alias = type.type === 'integer' && (isKey || js !== 'number') ? undefined : ALIASES[type.type];
  const item = alias ? scope.tenonType(alias) : js === 'bytes' ? 'Uint8Array' : js;
  return item + (array ? '[]' : '');
}
