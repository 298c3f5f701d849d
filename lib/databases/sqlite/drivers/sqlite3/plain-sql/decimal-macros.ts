// Plain SQL that spells, sorts and rounds decimals of any length, as text.
import { WIDEST_DECIMAL } from '../../../../../model/values/decimal.js';
import { compute, fail, replaceEach, type Step, zeros } from './macro.js';
import { badDecimal, floatText, isNoPlainNumber, SHORT_FLOAT } from './number-macros.js';

// The highest power of ten that a float holds exactly.
const EXACT_POWER = 22;

/**
 * The float `v` as text, rounded to `scale` as JavaScript rounds its shortest spelling. That spelling is at or past
 * a half exactly when `v` is at or past the float nearest to that half.
 */
function roundedFloat(scale: number | undefined): string {
  if (scale === undefined || scale > EXACT_POWER) return floatText(fail('oddDecimal'));
  const units = `floor(abs(v) * 1e${scale})`;
  const rounded = `(${units} + (abs(v) >= (${units} + 0.5) / 1e${scale})) / 1e${scale}`;
  const isExact = `CAST(printf('%.${scale}f', v) AS REAL) = v`;
  const long = `iif(${isExact}, ${floatText(fail('oddDecimal'))}, ${fail('oddDecimal')})`;
  return `iif(${units} < 1e14, printf('%.${scale}f', sign(v) * ${rounded}), ${long})`;
}

/** Names a decimal's parts: `minus`, `whole` with no zeros before it, and `fraction` with none after it. */
export function takeApart(v: string, float = roundedFloat(undefined)): Step[] {
  const point = "instr(t || '.', '.')";
  return [
    { v },
    { t: `CASE typeof(v) WHEN 'real' THEN ${float} WHEN 'blob' THEN '' ELSE CAST(v AS TEXT) END` },
    {
      minus: "t GLOB '-*[1-9]*'",
      whole: `iif(${isNoPlainNumber('t')}, ${badDecimal('t')}, ltrim(substr(t, 1, ${point} - 1), '+-0'))`,
      fraction: `rtrim(substr(t, ${point} + 1), '0')`,
    },
  ];
}

/** A decimal as text, from the parts that `takeApart` names. */
export function spell(scale = 0, [minus, whole, fraction] = ['minus', 'whole', 'fraction']): string {
  const rest =
    scale > 0
      ? `'.' || ${fraction} || substr(${zeros(scale)}, length(${fraction}) + 1)`
      : `rtrim('.' || ${fraction}, '.')`;
  return `iif(${minus}, '-', '') || iif(${whole} = '', '0', ${whole}) || ${rest}`;
}

// A sort key starts with the length of the whole part. Below zero, each digit becomes a letter that sorts the other way.
const SIZED_DIGITS = "printf('%04d', length(whole)) || whole || fraction";
const MIRRORED = replaceEach(
  SIZED_DIGITS,
  [...'jihgfedcba'].map((letter, digit) => [`'${digit}'`, `'${letter}'`]),
);
const KEY = `iif(minus, '0' || ${MIRRORED} || '~', '1' || ${SIZED_DIGITS})`;

export const decimal = (v: string, scale?: number): string => compute(takeApart(v, roundedFloat(scale)), spell());

export const decimalText = (v: string, scale?: number): string =>
  compute(takeApart(v, roundedFloat(scale)), spell(scale));

export const decimalKey = (v: string, scale?: number): string => compute(takeApart(v, roundedFloat(scale)), KEY);

/** The least or greatest decimal. Each value is appended to its sort key, and the key is cut off the result. */
export function extreme(name: 'MIN' | 'MAX', v: string): string {
  const keyed = compute(takeApart(v, SHORT_FLOAT), `${KEY} || ' ' || ${spell()}`);
  return `substr(ltrim(${name}(${keyed}), '0123456789abcdefghij~'), 2)`;
}

/** Rounding up raises the last digit that is no nine, and makes zeros of the nines after it. */
export function fitDecimal(v: string, precision?: number, ownScale = 0): string {
  const { scale, precision: digits } = precision === undefined ? WIDEST_DECIMAL : { precision, scale: ownScale };
  const raised =
    "substr(head, 1, length(head) - 1) || (substr(head, -1) + 1) || replace(substr(kept, length(head) + 1), '9', '0')";
  return compute(
    [
      ...takeApart(v, roundedFloat(undefined)),
      { kept: `'0' || whole || substr(fraction || ${zeros(scale)}, 1, ${scale})` },
      { head: "rtrim(kept, '9')" },
      { rounded: `iif(substr(fraction, ${scale + 1}, 1) >= '5', ${raised}, kept)` },
      {
        front: `ltrim(substr(rounded, 1, length(whole) + 1), '0')`,
        back: `rtrim(substr(rounded, length(whole) + 2), '0')`,
      },
    ],
    `iif(length(front) > ${digits - scale}, ${fail('tooLarge')}, ` +
      `${spell(ownScale, ["minus AND front || back <> ''", 'front', 'back'])})`,
  );
}
