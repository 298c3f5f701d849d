// A SQLite column takes any value. Its declared type only chooses an affinity, by which values are converted.
import type { ColumnType, StorageType } from '../../../model/column-types/column-type.js';
import { FLOAT_DIGITS } from '../../../model/values/decimal.js';
import { isUnixTime } from '../../../model/values/stored-instant.js';
import { breaking, harmless } from '../../../schema/drift/live-schema.js';
import { INCOMPATIBLE, type TypeJudge } from '../../../schema/drift/type-drift.js';

/** `none` is for a column with no declared type. It converts nothing, like `blob`, but promises no bytes. */
type Affinity = 'integer' | 'text' | 'blob' | 'none' | 'real' | 'numeric';

const WHOLE: readonly Affinity[] = ['integer', 'numeric', 'none'];
const FRACTIONAL: readonly Affinity[] = [...WHOLE, 'real'];
// A date, a UUID or JSON never looks like a number, or reads back the same if it does, so numeric affinity is harmless.
const FORMATTED: readonly Affinity[] = ['text', 'numeric', 'none'];

const FITTING: Readonly<Record<ColumnType, readonly Affinity[]>> = {
  smallint: WHOLE,
  integer: WHOLE,
  bigint: WHOLE,
  float: FRACTIONAL,
  double: FRACTIONAL,
  decimal: ['text', 'none'],
  varchar: ['text', 'none'],
  text: ['text', 'none'],
  boolean: ['integer', 'numeric', 'real', 'text'],
  timestamp: FORMATTED,
  date: FORMATTED,
  time: FORMATTED,
  json: FORMATTED,
  uuid: FORMATTED,
  binary: ['blob', 'numeric', 'none'],
};

function affinityOf(declaredType: string): Affinity {
  if (/INT/i.test(declaredType)) return 'integer';
  if (/CHAR|CLOB|TEXT/i.test(declaredType)) return 'text';
  if (/BLOB/i.test(declaredType)) return 'blob';
  if (/^(ANY)?$/i.test(declaredType)) return 'none';
  return /REAL|FLOA|DOUB/i.test(declaredType) ? 'real' : 'numeric';
}

export const judgeAffinity: TypeJudge = ({ type, array, precision, storedAs }, live) => {
  const affinity = affinityOf(live.nativeType);
  if (FITTING[array ? 'json' : storedAs && !isUnixTime(storedAs) ? 'timestamp' : type].includes(affinity))
    return undefined;
  if (array || affinity === 'blob') return INCOMPATIBLE;
  if (type === 'boolean') return breaking("it keeps '0' apart from 0, so comparisons would miss rows");
  if (type === 'text' || type === 'varchar')
    return breaking("its affinity would turn text such as '007' into a number");
  if (type !== 'decimal') return INCOMPATIBLE;
  const problem = `its affinity keeps only ${FLOAT_DIGITS} digits`;
  if (precision === undefined) return harmless(`${problem}, so declare a precision in @Column`);
  return precision > FLOAT_DIGITS ? breaking(problem) : undefined;
};

/**
 * The declared type for a decimal that changes its size in a column which holds numbers, if that can still hold it.
 * As TEXT, Tenon's own type for a decimal, other programs would begin to compare its values as text.
 */
export function resizedNumeric(declaredType: string, from: StorageType, to: StorageType): string | undefined {
  const { precision = Infinity, scale = 0 } = to;
  if ([from, to].some(({ type, array }) => type !== 'decimal' || array) || precision > FLOAT_DIGITS) return undefined;
  if (!['numeric', 'real', 'integer'].includes(affinityOf(declaredType))) return undefined;
  return declaredType.replace(/\(.*\)/s, `(${precision},${scale})`);
}

const NAMED_TYPES: readonly (readonly [RegExp, ColumnType])[] = [
  [/^BOOL/i, 'boolean'],
  [/^(DATETIME|TIMESTAMP)/i, 'timestamp'],
  [/^DATE/i, 'date'],
  [/^TIME/i, 'time'],
  [/^JSON/i, 'json'],
  [/^(UUID|GUID)/i, 'uuid'],
  [/BINARY|BLOB/i, 'binary'],
  [/^BIGINT/i, 'bigint'],
  [/^SMALLINT/i, 'smallint'],
];

/** The portable type that the author of a declared type most likely meant. */
export function storageOf(declaredType: string): StorageType | undefined {
  const named = NAMED_TYPES.find(([pattern]) => pattern.test(declaredType));
  if (named) return { type: named[1] };
  const [size, scale] = /\((.*)\)/.exec(declaredType)?.[1]?.split(',').map(Number) ?? [];
  const affinity = affinityOf(declaredType);
  if (affinity === 'text') return size === undefined ? { type: 'text' } : { type: 'varchar', length: size };
  if (affinity === 'integer' || affinity === 'real') return { type: affinity === 'real' ? 'double' : 'integer' };
  return /^(NUM|DEC)/i.test(declaredType) ? { type: 'decimal', precision: size, scale } : undefined;
}
