import { fail } from './failures.js';
import { compute, type SqlMacro } from './steps.js';

const shaped = (sql: string, shape: string): string => `${sql} GLOB '${shape.replaceAll('9', '[0-9]')}'`;

const DAY = 'substr(v, 1, 10)';
// SQLite would roll 30 February over, and read a number as a Julian day.
const IS_DATE = `(${shaped('v', '9999-99-99')} OR ${shaped('v', '9999-99-99[T ]99:99*')}) AND date(${DAY}, '+0 days') IS ${DAY}`;
// It would also round the digits past the millisecond, which reading drops.
const TO_MILLISECONDS = `iif(${shaped('substr(w, 20)', '.999*')}, substr(w, 1, 23) || ltrim(substr(w, 24), '0123456789'), w)`;
const WITH_FULL_OFFSET =
  `CASE WHEN ${shaped('substr(v, 17)', '*[+-]99')} THEN v || ':00' ` +
  `WHEN ${shaped('substr(v, 17)', '*[+-]9999')} THEN substr(v, 1, length(v) - 2) || ':' || substr(v, -2) ELSE v END`;
const HAS_ODD_OFFSET = `${shaped('substr(v, 17)', '*[+-]99*')} AND NOT ${shaped('v', '*[+-]99:99')}`;
const UNREAD = `iif(${HAS_ODD_OFFSET}, ${fail('oddInstant')}, ${fail('notADate')})`;

export const instant: SqlMacro = v =>
  compute(
    [{ v }, { w: WITH_FULL_OFFSET }],
    `CASE WHEN v IS NULL THEN NULL WHEN ${IS_DATE} ` +
      `THEN coalesce(strftime('%Y-%m-%dT%H:%M:%fZ', ${TO_MILLISECONDS}, '+0 days'), ${UNREAD}) ELSE ${fail('notADate')} END`,
  );
