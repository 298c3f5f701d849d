// Parses and checks the text of instants, days and times of day.
const INSTANT = /^\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?\s?(?:Z|[+-]\d\d(?::?\d\d)?(?::\d\d)?)?)?$/;
const OFFSET = /([+-])(\d\d):?(\d\d)?:?(\d\d)?$/;
const DAY = /^\d{4}-\d\d-\d\d$/;
const TIME = /^((?:[01]\d|2[0-3]):[0-5]\d)(?::([0-5]\d)(?:\.(\d{1,6}))?)?$/;

const [ZERO, COLON, POINT] = [0x30, 0x3a, 0x2e];
export const DAY_LENGTH = 86_400_000;
/** In a common year, and with the year's length last. */
const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
const DAYS_FROM_YEAR_0_TO_1970 = 719_528;
const FIRST_INSTANT = Date.parse('0001-01-01T00:00:00.000Z');
const LAST_INSTANT = Date.parse('9999-12-31T23:59:59.999Z');

/**
 * Reads any engine's timestamp text. Text with no zone is UTC, and digits past the millisecond are dropped.
 * Every timestamp that is read comes this way, so the digits are taken by position, with no string made on the way.
 */
export function parseInstant(text: string): Date | undefined {
  if (!INSTANT.test(text)) return undefined;
  const days = daysSince1970(twoDigits(text, 0) * 100 + twoDigits(text, 2), twoDigits(text, 5), twoDigits(text, 8));
  const time = days * DAY_LENGTH + (text.length > 10 ? timeInUtc(text) : 0);
  return Number.isNaN(time) ? undefined : new Date(time);
}

function twoDigits(text: string, position: number): number {
  return (text.charCodeAt(position) - ZERO) * 10 + text.charCodeAt(position + 1) - ZERO;
}

/** NaN for a day that the calendar does not have. */
export function daysSince1970(year: number, month: number, day: number): number {
  if (month < 1 || month > 12) return NaN;
  const leapDay = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 1 : 0;
  const dayOfYear = DAYS_BEFORE_MONTH[month - 1]! + (month > 2 ? leapDay : 0) + day;
  if (day < 1 || dayOfYear > DAYS_BEFORE_MONTH[month]! + (month > 1 ? leapDay : 0)) return NaN;
  const earlierLeapDays = Math.ceil(year / 4) - Math.ceil(year / 100) + Math.ceil(year / 400);
  return year * 365 + earlierLeapDays + dayOfYear - 1 - DAYS_FROM_YEAR_0_TO_1970;
}

/** The milliseconds since the day's midnight in UTC, or NaN for a time that no clock shows. */
function timeInUtc(text: string): number {
  const minutes = twoDigits(text, 14);
  const hasSeconds = text.length > 16 && text.charCodeAt(16) === COLON;
  const seconds = hasSeconds ? twoDigits(text, 17) : 0;
  let time = ((twoDigits(text, 11) * 60 + minutes) * 60 + seconds) * 1000;
  let end = hasSeconds ? 19 : 16;
  if (end < text.length && text.charCodeAt(end) === POINT) {
    for (let unit = 100; ++end < text.length; unit = Math.trunc(unit / 10)) {
      const digit = text.charCodeAt(end) - ZERO;
      if (digit < 0 || digit > 9) break;
      time += digit * unit;
    }
  }
  return minutes > 59 || seconds > 59 || time > DAY_LENGTH ? NaN : time - offsetOf(text, end);
}

function offsetOf(text: string, zoneStart: number): number {
  const length = text.length - zoneStart;
  if (length < 3 || (length === 3 && twoDigits(text, zoneStart + 1) === 0)) return 0;
  const [, sign, hours, minutes = 0, seconds = 0] = OFFSET.exec(text.slice(zoneStart))!;
  return (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * (sign === '-' ? -1000 : 1000);
}

/** Whether every engine can store the instant: a valid Date in the years 1 to 9999. */
export function isStorableInstant(value: Date): boolean {
  const time = value.getTime();
  return time >= FIRST_INSTANT && time <= LAST_INSTANT;
}

export function isCalendarDay(text: string): boolean {
  const midnight = DAY.test(text) ? parseInstant(text) : undefined;
  return midnight !== undefined && isStorableInstant(midnight);
}

/** `HH:MM:SS`, with a fraction only as long as it needs to be. */
export function normalizeTime(text: string): string | undefined {
  const match = TIME.exec(text);
  if (!match) return undefined;
  const fraction = (match[3] ?? '').replace(/0+$/, '');
  return `${match[1]}:${match[2] ?? '00'}${fraction && `.${fraction}`}`;
}
