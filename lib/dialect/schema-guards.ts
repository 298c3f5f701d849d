// Conditions in SQL that hold for the values which a change of type leaves as they are. They serve where Tenon cannot
// read the rows under a lock: in a script, and on a cluster. They may refuse a value that a reading would let through.
import { isIntegerType, isTextType, type StorageType } from '../model/column-types/column-type.js';
import { WIDEST_DECIMAL } from '../model/values/decimal.js';
import { classifyTypeChange, EXACT_DIGITS, lengthOf } from '../schema/type-change.js';
import type { ColumnChange } from './schema-alter.js';

/** How an engine spells the parts of such a condition for one column. */
interface GuardSpelling {
  readonly column: string;
  /** The column's value as text. An instant is in UTC, and has no zone. */
  readonly text: string;
  /** The operator that tests text against a regular expression. */
  readonly matches: string;
}

const WHOLE = '-?(0|[1-9][0-9]*)';
const DAY = '[0-9]{4}-[0-9]{2}-[0-9]{2}';
const CLOCK = '[0-9]{2}:[0-9]{2}:[0-9]{2}';
const fraction = (digits: number): string => `([.][0-9]{0,${digits}}0*)?`;
const instant = (digits: number): string => `${DAY}([T ]${CLOCK}${fraction(digits)}Z?)?`;

/** Nothing where every value fits, or where the engine by itself refuses one that does not. */
export function guardCondition(
  { from, live }: ColumnChange,
  to: StorageType,
  spelling: GuardSpelling,
): string | undefined {
  if (!from) return undefined;
  // The column may hold more than it is said to.
  const held = live.storage && classifyTypeChange(live.storage, to) === 'narrows' ? live.storage : from;
  return conditionFor(from, to, spelling) ?? conditionFor(held, to, spelling);
}

function conditionFor(from: StorageType, to: StorageType, spelling: GuardSpelling): string | undefined {
  const { column, text, matches } = spelling;
  const change = classifyTypeChange(from, to);
  if (change === 'none') return `${column} IS NULL`;
  if (change !== 'narrows' || from.array || (isIntegerType(from) && isIntegerType(to))) return undefined;
  // These types become text only as far as every engine spells them alike.
  const limit = from.type === 'timestamp' ? instant(3) : from.type in EXACT_DIGITS ? patternOf(from) : undefined;
  const pattern = isTextType(to) ? limit : patternOf(to);
  const conditions = [
    pattern !== undefined && `${text} ${matches} '^(${pattern})$'`,
    isTextType(to) && Number.isFinite(lengthOf(to)) && `CHAR_LENGTH(${text}) <= ${lengthOf(to)}`,
  ];
  return conditions.filter(Boolean).join(' AND ') || undefined;
}

function patternOf(to: StorageType): string | undefined {
  if (isIntegerType(to)) return WHOLE + fraction(0);
  switch (to.type) {
    case 'boolean':
      return `true|false|[01]${fraction(0)}`;
    case 'decimal':
      return WHOLE + fraction((to.precision === undefined ? WIDEST_DECIMAL : to).scale ?? 0);
    case 'float':
    case 'double':
      return `(?=${WHOLE}([.]|$))-?[0.]*([0-9][.]?){0,${EXACT_DIGITS[to.type]}}[0.]*`;
    case 'timestamp':
      return instant(to.precision ?? 3);
    case 'date':
      return `${DAY}( 00:00:00${fraction(0)})?`;
    case 'time':
      return CLOCK + fraction(6);
    case 'uuid':
      return '[0-9a-f]{8}(-[0-9a-f]{4}){4}[0-9a-f]{8}';
    default:
      return undefined;
  }
}
