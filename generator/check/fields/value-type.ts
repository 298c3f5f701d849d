// Works out how a value is stored, from its field's type and its `@Column`.
import {
  canStore,
  ColumnType,
  isIntegerType,
  isTextType,
  type JsType,
  jsTypeOf,
  type StorageType,
} from '../../../lib/model/column-types/column-type.js';
import { storageOfCodec } from '../../../lib/model/column-types/declared-type.js';
import { WIDEST_DECIMAL } from '../../../lib/model/values/decimal.js';
import { isUnixTime } from '../../../lib/model/values/stored-instant.js';
import type { Diagnostics } from '../../diagnostic.js';
import type { FieldDeclaration, TypeAlias } from '../../read/declarations.js';
import { find, placeOf, type Use } from '../model/decorator-options.js';
import { nameProblem } from '../model/option-rules.js';

/** The length of text or bytes in a key, since MySQL indexes only what is bounded. */
export const KEY_LENGTH = 255;

const BY_ALIAS: Readonly<Record<TypeAlias, ColumnType>> = {
  Int: 'integer',
  Decimal: 'decimal',
  DateOnly: 'date',
  TimeOnly: 'time',
  Uuid: 'uuid',
  Json: 'json',
};
const BY_JS_TYPE: Readonly<Record<JsType, ColumnType>> = {
  string: 'text',
  number: 'double',
  bigint: 'bigint',
  boolean: 'boolean',
  Date: 'timestamp',
  bytes: 'binary',
  json: 'json',
};
const SIZES = { length: ['varchar', 'binary'], precision: ['decimal', 'timestamp'], scale: ['decimal'] } as const;
const MAX_TIMESTAMP_PRECISION = 6;
const MAX_STORED_DIGITS = 9;

export interface FieldStorage {
  readonly storage: StorageType;
  readonly js: JsType;
}

export function checkStorage(
  field: FieldDeclaration,
  label: string,
  diagnostics: Diagnostics,
): FieldStorage | undefined {
  const column = find(field, 'Column');
  const { codec, type } = column?.options ?? {};
  if (column?.incomplete) return undefined;
  if (column && codec !== undefined && type !== undefined) {
    return diagnostics.error(
      placeOf(column, 'type'),
      `${label} has a codec, whose "sqlType" is its type. Remove "type".`,
    );
  }
  if (column?.options.storedAs) return storageOfInstant(field, column, label, diagnostics);
  const found = codec === undefined ? storageOfField(field, column, label, diagnostics) : storageWithCodec(codec);
  if (!found || !column) return found;
  const sized = withSizes(found.storage, column, label, diagnostics);
  const storage = sized && withNativeOptions(sized, column, label, diagnostics);
  return storage && { storage, js: found.js };
}

function storageOfInstant(
  { type: { shape, list } }: FieldDeclaration,
  column: Use<'Column'>,
  label: string,
  diagnostics: Diagnostics,
): FieldStorage | undefined {
  const { storedAs, length, precision, codec, unsigned } = column.options;
  const refuse = (option: string, problem: string): undefined =>
    diagnostics.error(placeOf(column, option), `"${option}" of ${label} ${problem}.`);
  if (shape.kind !== 'scalar' || shape.js !== 'Date' || list || codec !== undefined)
    return refuse('storedAs', 'needs a Date field with no codec');
  const isUnix = isUnixTime(storedAs);
  const misplaced = (['scale', 'nativeEnum', ...(isUnix ? ['length', 'precision'] : ['unsigned'])] as const).find(
    option => option in column.options,
  );
  if (misplaced) return refuse(misplaced, `does not go with storedAs: '${storedAs}'. Remove it`);
  const types = isUnix ? ['bigint', ...(storedAs === 'unixSeconds' ? ['integer'] : [])] : ['text', 'varchar'];
  const { type = isUnix ? 'bigint' : length === undefined ? 'text' : 'varchar' } = column.options;
  if (!types.includes(type)) return refuse('type', `must be ${types.join(' or ')} with storedAs: '${storedAs}'`);
  if (precision !== undefined && (precision > MAX_STORED_DIGITS || precision === 1 || precision === 2))
    return refuse('precision', `must be 0, or from 3 to ${MAX_STORED_DIGITS}`);
  const sizes = type === 'varchar' ? { length: length ?? KEY_LENGTH } : {};
  const storage = {
    type,
    storedAs,
    ...sizes,
    ...(precision !== undefined && { precision }),
    ...(unsigned && { unsigned }),
  };
  return { storage, js: 'Date' };
}

function withNativeOptions(
  storage: StorageType,
  column: Use<'Column'>,
  label: string,
  diagnostics: Diagnostics,
): StorageType | undefined {
  const { unsigned, nativeEnum } = column.options;
  const refuse = (option: string, problem: string): undefined =>
    diagnostics.error(placeOf(column, option), `"${option}" of ${label} ${problem}.`);
  if (unsigned && !isIntegerType(storage)) return refuse('unsigned', 'needs a whole number: a number, Int or bigint');
  if (nativeEnum === undefined) return unsigned ? { ...storage, unsigned } : storage;
  if (!isTextType(storage) || !storage.values) return refuse('nativeEnum', 'needs a union or an enum of strings');
  if (storage.type !== 'text') return refuse('nativeEnum', 'takes no length. Remove "length" and "type"');
  const problem = nameProblem(nativeEnum);
  return problem ? refuse('nativeEnum', problem) : { ...storage, nativeEnum };
}

function storageWithCodec(sqlType: NonNullable<StorageType['nativeType']>): FieldStorage {
  const storage = storageOfCodec(sqlType);
  return { storage, js: jsTypeOf(storage) };
}

function storageOfField(
  field: FieldDeclaration,
  column: Use<'Column'> | undefined,
  label: string,
  diagnostics: Diagnostics,
): FieldStorage | undefined {
  const { shape, list, text } = field.type;
  const chosen = column?.options.type;
  if (chosen === 'json' && shape.kind !== 'class' && !(shape.kind === 'scalar' && /Date|bytes|bigint/.test(shape.js))) {
    return { storage: { type: 'json' }, js: 'json' };
  }
  if (shape.kind !== 'scalar') return diagnostics.error(field.at, unmappable(field, label));
  const { js, alias, values } = shape;
  if (column && chosen !== undefined && !canStore(chosen, js)) {
    const fitting = Object.values(ColumnType).filter(type => canStore(type, js));
    return diagnostics.error(
      placeOf(column, 'type'),
      `${label} has the type ${text}, which a column of type ${chosen} cannot hold. Use ${fitting.join(', ')} or a codec.`,
    );
  }
  if (list && js === 'bytes') return diagnostics.error(field.at, unmappable(field, label));
  const isWhole = values?.every(value => typeof value === 'number' && value === (value | 0));
  const isUuid = js === 'string' && find(field, 'Id')?.options.generated === 'uuid' && !column?.options.length;
  const implied = alias && canStore(BY_ALIAS[alias], js) ? BY_ALIAS[alias] : isUuid ? 'uuid' : undefined;
  const isCount = js === 'number' && column?.options.unsigned;
  const type = chosen ?? implied ?? (isWhole || isCount ? 'integer' : BY_JS_TYPE[js]);
  return { storage: { type, ...(list && { array: true }), ...(values && { values }) }, js };
}

function unmappable({ type: { shape, list, text } }: FieldDeclaration, label: string): string {
  if (shape.kind === 'any') {
    const problem = text === 'any' ? 'the type any' : `the type ${text}, which does not resolve`;
    return `${label} has ${problem}, so its column is unknown. Give it a type that resolves, use Json, or add @Ignore().`;
  }
  const embed = !list && shape.kind !== 'other' ? '@Embedded(), ' : '';
  const entity = shape.kind === 'class' ? ` For a relation, mark ${shape.target.name} with @Entity().` : '';
  return `${label} has the type ${text}, which no column holds. Use Json<…>, ${embed}a codec or @Ignore().${entity}`;
}

function withSizes(
  storage: StorageType,
  column: Use<'Column'>,
  label: string,
  diagnostics: Diagnostics,
): StorageType | undefined {
  const { precision, scale } = column.options;
  const length = column.options.length ?? (storage.type === 'varchar' ? KEY_LENGTH : undefined);
  const isBounded = storage.type === 'text' && length !== undefined && !storage.nativeType && !column.options.type;
  const type = isBounded ? 'varchar' : storage.type;
  const refuse = (option: string, problem: string): undefined =>
    diagnostics.error(placeOf(column, option), `"${option}" of ${label} ${problem}.`);

  for (const [option, types] of Object.entries(SIZES) as [keyof typeof SIZES, readonly ColumnType[]][]) {
    if (column.options[option] === undefined || types.includes(type)) continue;
    return refuse(option, `does not apply to a ${type} column. Remove it, or make the type ${types.join(' or ')}`);
  }
  const [least, most] = type === 'decimal' ? [1, WIDEST_DECIMAL.precision] : [0, MAX_TIMESTAMP_PRECISION];
  if (precision !== undefined && (precision < least || precision > most)) {
    return refuse('precision', `must be from ${least} to ${most}`);
  }
  if (scale !== undefined && precision === undefined) return refuse('scale', 'needs a "precision" too');
  const widestScale = Math.min(precision ?? 0, WIDEST_DECIMAL.scale);
  if (scale !== undefined && scale > widestScale) return refuse('scale', `must be at most ${widestScale}`);
  return {
    ...storage,
    type,
    ...(length !== undefined && { length }),
    ...(precision !== undefined && { precision }),
    ...(precision !== undefined && type === 'decimal' && { scale: scale ?? 0 }),
  };
}
