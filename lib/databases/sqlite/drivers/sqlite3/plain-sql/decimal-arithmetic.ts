// Exact sums and products. A decimal is cut into limbs of nine digits, which SQLite's integers multiply and add up
// without overflow. Lists of limbs start with the lowest.
import { spell, takeApart } from './decimal-macros.js';
import { compute, fail, selectList, type SqlMacro, type Step, zeros } from './macro.js';
import { SHORT_FLOAT } from './number-macros.js';

const LIMB_DIGITS = 9;
const BASE = 10 ** LIMB_DIGITS;
/** On each side of the point: enough for the widest decimal. */
const SIDE_LIMBS = 4;
const SIDE_DIGITS = SIDE_LIMBS * LIMB_DIGITS;

const upTo = (count: number): number[] => Array.from({ length: count }, (_, index) => index);
const PLACES = upTo(2 * SIDE_LIMBS);

const named = (prefix: string, values: readonly string[]): Step =>
  Object.fromEntries(values.map((sql, place) => [prefix + place, sql]));

/** A sign and then all digits, with zeros to fill both sides. */
function fixedWidth(v: string, float?: string): string {
  const digits = `substr(${zeros(SIDE_DIGITS)} || whole, -${SIDE_DIGITS}) || substr(fraction || ${zeros(SIDE_DIGITS)}, 1, ${SIDE_DIGITS})`;
  const isTooWide = `max(length(whole), length(fraction)) > ${SIDE_DIGITS}`;
  return compute(takeApart(v, float), `iif(${isTooWide}, ${fail('wideDecimal')}, iif(minus, '-', '+') || ${digits})`);
}

function limbs(fixed: string): string[] {
  const digits = (place: number): string => `substr(${fixed}, -${(place + 1) * LIMB_DIGITS}, ${LIMB_DIGITS})`;
  return PLACES.map(place => `CAST(substr(${fixed}, 1, 1) || ${digits(place)} AS INTEGER)`);
}

/** Makes a decimal of limbs of any size and sign, named `s0` and up. */
function carry(count: number, fractionLimbs: number): Step[] {
  const places = upTo(count);
  const isTop = (place: number): boolean => place === count - 1;
  const carried = (place: number): string => (place === 0 ? 's0' : `(${carried(place - 1)} / ${BASE} + s${place})`);
  // Once each limb is below the base, the highest that is not zero gives the sign of all below it.
  const signBelow = (end: number): string =>
    `sign(coalesce(${upTo(end).reduceRight((list, place) => `${list}nullif(r${place}, 0), `, '')}r0))`;
  const digits = places.map(place => {
    const borrowed = place === 0 ? 'g * r0' : `g * r${place} - (${signBelow(place)} * g < 0)`;
    return isTop(place) ? borrowed : `(${borrowed} + ${BASE}) % ${BASE}`;
  });
  const fractionDigits = fractionLimbs * LIMB_DIGITS;
  const reduced = places.map(place => (isTop(place) ? carried(place) : `${carried(place)} % ${BASE}`));
  return [
    named('r', reduced),
    { g: signBelow(count) },
    { d: `iif(g IS NULL, NULL, printf('${`%0${LIMB_DIGITS}d`.repeat(count)}', ${digits.reverse().join(', ')}))` },
    {
      minus: 'g < 0',
      whole: `ltrim(substr(d, 1, length(d) - ${fractionDigits}), '0')`,
      fraction: `rtrim(substr(d, -${fractionDigits}), '0')`,
    },
  ];
}

function combine(x: string, y: string, sums: readonly string[], fractionLimbs: number): string {
  const operands = [
    { a: fixedWidth(x), b: fixedWidth(y) },
    { ...named('a', limbs('a')), ...named('b', limbs('b')) },
  ];
  return compute([...operands, named('s', sums), ...carry(sums.length, fractionLimbs)], spell());
}

export function addOrSubtract(x: string, operator: '+' | '-', y: string): string {
  const sums = PLACES.map(place => `a${place} ${operator} b${place}`);
  return combine(x, y, sums, SIDE_LIMBS);
}

export const multiply: SqlMacro = (x, y) => {
  const sums = upTo(2 * PLACES.length - 1).map(place => {
    const factors = PLACES.filter(own => PLACES.includes(place - own));
    return factors.map(own => `a${own} * b${place - own}`).join(' + ');
  });
  return combine(x, y, sums, 2 * SIDE_LIMBS);
};

/** One aggregate gathers the values, since one for each limb would repeat the argument. */
export const sum: SqlMacro = v => {
  const totals = limbs('value').map(limb => `SUM(${limb})`);
  const sums = PLACES.map(place => `t${place}`);
  const total = compute([named('s', sums), ...carry(PLACES.length, SIDE_LIMBS)], spell());
  return compute(
    [{ list: `json_group_array(${fixedWidth(v, SHORT_FLOAT)})` }],
    `(SELECT ${total} FROM (SELECT ${selectList(named('t', totals))} FROM json_each(list)))`,
  );
};
