// Plain SQL that spells, reads and checks floats and integers.
import { FLOAT_DIGITS } from '../../../../../model/values/decimal.js';
import { compute, fail, type SqlMacro } from './macro.js';

/** The float `v`, to the digits that are always exact. */
export const SHORT_FLOAT = `printf('%.${FLOAT_DIGITS}g', v)`;

/** The float `v` as JavaScript spells it. SQLite's own longer spellings are not the shortest. */
export function floatText(otherwise: string): string {
  return (
    `CASE WHEN v = floor(v) AND abs(v) <= ${Number.MAX_SAFE_INTEGER} THEN CAST(CAST(v AS INTEGER) AS TEXT) ` +
    `WHEN CAST(${SHORT_FLOAT} AS REAL) = v AND ${SHORT_FLOAT} NOT GLOB '*e*' THEN ${SHORT_FLOAT} ELSE ${otherwise} END`
  );
}

/** Whether the text is anything but a sign, digits and a point. */
export function isNoPlainNumber(text: string): string {
  const flaws = ["GLOB '?*[^0-9.]*'", "GLOB '[^0-9.+-]*'", "NOT GLOB '*[0-9]*'", "GLOB '*.*.*'"];
  return `(${flaws.map(flaw => `${text} ${flaw}`).join(' OR ')})`;
}

const significantDigits = (text: string): string => `length(trim(replace(${text}, '.', ''), '+-0'))`;

export const numberText: SqlMacro = v =>
  compute([{ v }], `iif(typeof(v) = 'real', ${floatText(fail('longFloat'))}, CAST(v AS TEXT))`);

/** SQLite does not promise the nearest float once the digits or the power of ten are past what a float holds. */
export const textToNumber: SqlMacro = v =>
  compute(
    [
      { v },
      { mark: "instr(lower(v) || 'e', 'e')" },
      { digits: 'substr(v, 1, mark - 1)', power: "iif(mark > length(v), '0', substr(v, mark + 1))" },
      { size: "substr(power, 1 + (power GLOB '[+-]*'))" },
    ],
    `CASE WHEN v = '' THEN 0.0 WHEN ${isNoPlainNumber('digits')} ` +
      "OR NOT (size GLOB '[0-9]' OR size GLOB '[0-9][0-9]' OR size GLOB '[012][0-9][0-9]') THEN NULL " +
      `WHEN ${significantDigits('digits')} > ${FLOAT_DIGITS} OR CAST(size AS INTEGER) > 22 THEN ${fail('longNumberText')} ` +
      'ELSE CAST(v AS REAL) END',
  );

/** It stands in a user's SQL text, where a subquery would change how the query is planned, so it repeats the column. */
export function floatDecimal(column: string): string {
  return (
    `CASE WHEN typeof(${column}) <> 'text' THEN ${column} WHEN ${isNoPlainNumber(column)} THEN ${badDecimal(column)} ` +
    `WHEN ${significantDigits(column)} > ${FLOAT_DIGITS} THEN ${fail('wouldRound')} ELSE ${column} END`
  );
}

export function badDecimal(text: string): string {
  const hasExponent = `${text} GLOB '*[0-9.][eE]*[0-9]' AND ${text} NOT GLOB '*[^0-9.eE+-]*'`;
  return `iif(${hasExponent}, ${fail('oddDecimal')}, ${fail('notANumber')})`;
}

export const fitInteger: SqlMacro = (v, bits) =>
  compute(
    [{ v, bits }],
    `iif(v IS NULL OR (typeof(v) = 'integer' AND v >> (bits - 1) IN (0, -1)), v, ${fail('tooLarge')})`,
  );
