import { type ColumnType, isIntegerType, isTextType, type StorageType } from '../model/column-types/column-type.js';
import { WIDEST_DECIMAL } from '../model/values/decimal.js';
import { canonicalJson } from './hash.js';
import { storageOnly } from './schema-edits.js';
import { DEFAULT_LENGTH } from './table-snapshots.js';

/**
 * `widens`: every value fits the new type. `narrows`: some may not, so each is checked.
 * `none`: the engines share no conversion, so only a column with no values can change.
 */
type TypeChange = 'same' | 'widens' | 'narrows' | 'none';

type Sizes = Readonly<Partial<Record<ColumnType, number>>>;

export const WHOLE_DIGITS: Sizes = { boolean: 1, smallint: 5, integer: 10, bigint: 19 };
export const EXACT_DIGITS: Sizes = { float: 6, double: 15 };
const MAX_TEXT_LENGTH: Sizes = { boolean: 5, smallint: 6, integer: 11, bigint: 20, date: 10, time: 15, uuid: 36 };

export function isNumberLike({ type }: StorageType): boolean {
  return type === 'decimal' || type in WHOLE_DIGITS || type in EXACT_DIGITS;
}

export function lengthOf({ type, length }: StorageType): number {
  return length ?? (type === 'varchar' ? DEFAULT_LENGTH : Infinity);
}

export function classifyTypeChange(from: StorageType, to: StorageType): TypeChange {
  if (canonicalJson(storageOnly(from)) === canonicalJson(storageOnly(to))) return 'same';
  if (from.nativeType !== undefined || to.nativeType !== undefined || !from.array !== !to.array) return 'none';
  // Where a list is JSON its items are not rewritten, so they must look the same in both types.
  if (from.array && ![isIntegerType, isTextType].some(isKind => isKind(from) && isKind(to))) return 'none';
  const widens = holdsAll(from, to);
  return widens === undefined ? 'none' : widens ? 'widens' : 'narrows';
}

function holdsAll(from: StorageType, to: StorageType): boolean | undefined {
  if (isNumberLike(from) && isNumberLike(to)) return holdsAllNumbers(from, to);
  if (from.type === to.type && from.type === 'timestamp') return (to.precision ?? 3) >= (from.precision ?? 3);
  if (from.nativeEnum && from.values && isTextType(to))
    return from.values.every(value => String(value).length <= lengthOf(to));
  if (from.type === to.type || (isTextType(from) && isTextType(to))) return lengthOf(to) >= lengthOf(from);
  if (from.type === 'binary' || to.type === 'binary') return undefined;
  if (isTextType(from)) return false;
  // As text, an instant has three digits of a second.
  if (isTextType(to) && from.type === 'timestamp' && (from.precision ?? 3) > 3) return false;
  if (isTextType(to)) return !(from.type in EXACT_DIGITS) && lengthOf(to) >= (MAX_TEXT_LENGTH[from.type] ?? Infinity);
  if (from.type === 'date' && to.type === 'timestamp') return true;
  return from.type === 'timestamp' && to.type === 'date' ? false : undefined;
}

function holdsAllNumbers(from: StorageType, to: StorageType): boolean {
  if (from.type in EXACT_DIGITS) return to.type === 'double';
  if (to.unsigned && !from.unsigned && from.type !== 'boolean') return false;
  // An unsigned type holds numbers past the end of the signed one.
  if (from.unsigned && !to.unsigned && from.type === to.type) return false;
  const [actual, wanted] = [digitsOf(from), digitsOf(to)];
  if (to.type in EXACT_DIGITS) return actual.whole + actual.scale <= EXACT_DIGITS[to.type]!;
  // An integer type does not hold every number with its most digits, so a decimal needs one digit to spare.
  const spare = from.type === 'decimal' && to.type !== 'decimal' ? 1 : 0;
  return wanted.whole >= actual.whole + spare && wanted.scale >= actual.scale;
}

/** How many digits a decimal or an integer type holds before the point, and how many after it. */
export function digitsOf(type: StorageType): { whole: number; scale: number } {
  if (type.type !== 'decimal')
    return { whole: type.unsigned && type.type === 'bigint' ? 20 : (WHOLE_DIGITS[type.type] ?? 0), scale: 0 };
  const { precision = 0, scale = 0 } = type.precision === undefined ? WIDEST_DECIMAL : type;
  return { whole: precision - scale, scale };
}
