import { DAY_LENGTH, isStorableInstant } from './temporal.js';

const [ZERO, DASH, COLON, POINT, UTC] = [0x30, 0x2d, 0x3a, 0x2e, 0x5a];

/** The character codes of the digits of 0 to 99. */
const TENS = Uint8Array.from({ length: 100 }, (_, number) => ZERO + number / 10);
const ONES = Uint8Array.from({ length: 100 }, (_, number) => ZERO + (number % 10));

/**
 * The text of `toISOString`, or with another separator and zone. Every timestamp that is written comes this way,
 * and the built-in method takes several times as long.
 */
export function formatInstant(instant: Date, separator: 'T' | ' ' = 'T', zone: 'Z' | '' = 'Z'): string {
  if (!isStorableInstant(instant)) return instant.toISOString().replace('T', separator).replace('Z', zone);
  const fullYear = instant.getUTCFullYear();
  const [century, year] = [(fullYear / 100) | 0, fullYear % 100];
  const month = instant.getUTCMonth() + 1;
  const day = instant.getUTCDate();
  const time = (instant.getTime() - Math.floor(instant.getTime() / DAY_LENGTH) * DAY_LENGTH) | 0;
  const hours = (time / 3_600_000) | 0;
  const minutes = ((time / 60_000) | 0) % 60;
  const seconds = ((time / 1000) | 0) % 60;
  const hundredths = ((time / 10) | 0) % 100;
  // prettier-ignore
  const text = String.fromCharCode(
    TENS[century]!, ONES[century]!, TENS[year]!, ONES[year]!, DASH,
    TENS[month]!, ONES[month]!, DASH,
    TENS[day]!, ONES[day]!, separator.charCodeAt(0),
    TENS[hours]!, ONES[hours]!, COLON,
    TENS[minutes]!, ONES[minutes]!, COLON,
    TENS[seconds]!, ONES[seconds]!, POINT,
    TENS[hundredths]!, ONES[hundredths]!, ONES[time % 10]!, UTC,
  );
  const digits = fineDigits(instant);
  if (digits) return text.slice(0, -1) + digits + zone;
  // Adding the zone would make a string of two parts, which a driver must copy into one.
  return zone ? text : text.slice(0, -1);
}

// A Date has milliseconds, and a stored key may have more digits. A Date that is read from a key keeps them on the side,
// so that it finds its row again, and a foreign key that is set to it points at that row.

const FINE_DIGITS = /\.\d{3}(\d*[1-9])/;

/** Made on first use, so that programs with no such keys pay nothing. */
let fine: WeakMap<Date, { readonly time: number; readonly digits: string }> | undefined;

/** Remembers the digits past the millisecond, which a `Date` cannot hold, so that a key finds its row again. */
export function keepFineDigits(instant: Date, text: string): Date {
  const digits = FINE_DIGITS.exec(text)?.[1];
  if (digits) (fine ??= new WeakMap()).set(instant, { time: instant.getTime(), digits });
  return instant;
}

/** The digits past the millisecond. A Date that was changed since has none. */
export function fineDigits(instant: Date): string {
  const kept = fine?.get(instant);
  return kept?.time === instant.getTime() ? kept.digits : '';
}

export function copyInstant(instant: Date): Date {
  const [copy, kept] = [new Date(instant.getTime()), fine?.get(instant)];
  if (kept) fine!.set(copy, kept);
  return copy;
}

const SECONDS_END = 19;

/**
 * Stands for a timestamp's text, from a driver that gets it in binary: spelling it only to parse it again would slow a
 * large read by a third. Unlike a Date it cannot change, so a row that holds it may be decoded twice.
 */
export class PackedInstant {
  constructor(
    /** Milliseconds since 1970, with nothing lost. */
    readonly time: number,
    /** How many digits the text has after the point. */
    readonly decimals: number,
  ) {}

  toString(): string {
    const text = `${formatInstant(new Date(this.time), ' ', '')}000`;
    return text.slice(0, this.decimals === 0 ? SECONDS_END : SECONDS_END + 1 + this.decimals);
  }
}
