// A Date has milliseconds, and a stored key may have more digits. A Date that is read from a key keeps them on the side,
// so that it finds its row again, and a foreign key that is set to it points at that row.

const FINE_DIGITS = /\.\d{3}(\d*[1-9])/;

/** Made on first use, so that programs with no such keys pay nothing. */
let fine: WeakMap<Date, { readonly time: number; readonly digits: string }> | undefined;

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
