// Judges whether a live column's type can hold the model's.
import { isIntegerType, isTextType, signedType, type StorageType } from '../../model/column-types/column-type.js';
import { isUnixTime } from '../../model/values/stored-instant.js';
import { DEFAULT_LENGTH } from '../table-snapshots.js';
import { digitsOf, WHOLE_DIGITS } from '../type-change.js';
import { breaking, type Difference, harmless, type LiveColumn } from './live-schema.js';

/** Says why a live column does not fit a declared type, or returns undefined. The message follows both types' names. */
export type TypeJudge = (declared: StorageType, live: LiveColumn) => Difference | undefined;

export const INCOMPATIBLE = breaking('the types are incompatible');
const NARROWER = breaking('the column is narrower');
const WIDER = harmless('the column is wider');

const UUID_LENGTH = 36;

/**
 * For engines whose columns enforce their types. A size that the model states must fit in the column. Where the model
 * states none, as with a plain `string` or `number`, a column that has one only gets a warning.
 */
export const judgeStrictType: TypeJudge = (declared, column) => {
  const live = column.storage;
  if (declared.storedAs) return holdsStoredInstant(declared, live) ? undefined : INCOMPATIBLE;
  // Values of a type that only the engine knows travel as text.
  if (!live) return isTextType(declared) && !declared.array ? undefined : INCOMPATIBLE;
  if (Boolean(declared.array) !== Boolean(live.array)) return INCOMPATIBLE;
  if (column.alsoHolds?.includes(declared.type)) return undefined;
  switch (declared.type) {
    case 'smallint':
    case 'integer':
    case 'bigint':
      return judgeInteger(declared, live);
    case 'float':
    case 'double':
      return judgeFloat(declared, live);
    case 'decimal':
      return live.type === 'decimal' ? judgeDecimal(declared, live) : INCOMPATIBLE;
    case 'varchar':
    case 'text':
      if (live.type === 'uuid') return harmless('the column takes only UUIDs');
      return isTextType(live) ? judgeLength(declared, live) : INCOMPATIBLE;
    case 'binary':
      return live.type === 'binary' ? judgeLength(declared, live) : INCOMPATIBLE;
    case 'timestamp':
      return live.type === 'timestamp' ? judgeInstant(declared, live) : INCOMPATIBLE;
    case 'date':
      return live.type === 'date' ? undefined : live.type === 'timestamp' ? WIDER : INCOMPATIBLE;
    case 'uuid':
      if (isTextType(live)) return (live.length ?? Infinity) < UUID_LENGTH ? NARROWER : undefined;
      return live.type === 'uuid' ? undefined : INCOMPATIBLE;
    case 'json':
      return live.type === 'json' || isTextType(live) ? undefined : INCOMPATIBLE;
    case 'boolean':
    case 'time':
      return live.type === declared.type ? undefined : INCOMPATIBLE;
  }
};

function judgeSize(declared: number, live: number): Difference | undefined {
  return live < declared ? NARROWER : live > declared ? WIDER : undefined;
}

function holdsStoredInstant({ storedAs }: StorageType, live: StorageType | undefined): boolean {
  if (!live || live.array) return false;
  if (!isUnixTime(storedAs)) return isTextType(live);
  return live.type === 'bigint' || (live.type === 'integer' && storedAs === 'unixSeconds');
}

function judgeInteger(declared: StorageType, live: StorageType): Difference | undefined {
  const digits = WHOLE_DIGITS[live.unsigned ? declared.type : signedType(declared)]!;
  if (isIntegerType(live)) return judgeSize(digits, WHOLE_DIGITS[live.type]!);
  return live.type === 'decimal' && live.scale === 0 ? judgeSize(digits, live.precision!) : INCOMPATIBLE;
}

function judgeFloat(declared: StorageType, live: StorageType): Difference | undefined {
  if (live.type === declared.type) return undefined;
  if (live.type === 'double') return WIDER;
  if (isIntegerType(live)) return harmless('the column holds no fractions, so declare the field as Int');
  const rounds = live.type === 'float' || live.type === 'decimal';
  return rounds ? harmless(`the column rounds values, so declare type: '${live.type}'`) : INCOMPATIBLE;
}

function judgeDecimal(declared: StorageType, live: StorageType): Difference | undefined {
  const [wanted, actual] = [digitsOf(declared), digitsOf(live)];
  if (actual.whole >= wanted.whole && actual.scale >= wanted.scale)
    return actual.whole > wanted.whole || actual.scale > wanted.scale ? WIDER : undefined;
  if (live.precision === undefined) return WIDER;
  return declared.precision === undefined ? harmless('declare its precision and scale in @Column') : NARROWER;
}

function judgeLength(declared: StorageType, { length: actual = Infinity }: StorageType): Difference | undefined {
  const wanted =
    declared.type === 'text' ? undefined : (declared.length ?? (isTextType(declared) ? DEFAULT_LENGTH : undefined));
  if (wanted === undefined) return actual === Infinity ? undefined : harmless('declare its length in @Column');
  // Not every engine has a binary type with a length.
  return declared.type === 'binary' && actual === Infinity ? undefined : judgeSize(wanted, actual);
}

function judgeInstant(declared: StorageType, { precision: actual = 6 }: StorageType): Difference | undefined {
  // A Date has three digits, so more are never missed.
  if (actual >= Math.min(declared.precision ?? 3, 3)) return undefined;
  return declared.precision === undefined ? harmless(`declare precision: ${actual} in @Column`) : NARROWER;
}
