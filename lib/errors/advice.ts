// Helpers for the text of errors: suggestions, safe quoting, and the refusal of unknown options.
import { distance } from 'fastest-levenshtein';
import type { TenonError } from './error-classes.js';

const MAX_QUOTED_NAME_LENGTH = 80;

/** The candidate that `name` is most likely a misspelling of, if any is close. */
export function nearestName(name: string, candidates: Iterable<string>): string | undefined {
  const wanted = name.slice(0, MAX_QUOTED_NAME_LENGTH).toLowerCase();
  let nearest: string | undefined;
  let limit = Math.max(2, Math.floor(wanted.length / 3)) + 1;
  for (const candidate of candidates) {
    const edits = distance(wanted, candidate.toLowerCase());
    if (edits < limit) [nearest, limit] = [candidate, edits];
  }
  return nearest;
}

/** ` Did you mean "email"?` with its leading space, or nothing. */
export function didYouMean(name: string, candidates: Iterable<string>): string {
  const nearest = nearestName(name, candidates);
  return nearest === undefined ? '' : ` Did you mean "${nearest}"?`;
}

/** A name that may have come from a request, made safe for a one-line message. */
export function quoteName(name: string): string {
  return JSON.stringify(name.length > MAX_QUOTED_NAME_LENGTH ? `${name.slice(0, MAX_QUOTED_NAME_LENGTH)}…` : name);
}

/** Says what kind of value this is without showing it, since values never go into messages. */
export function describeKind(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (Array.isArray(value)) return 'an array';
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? 'an invalid Date' : 'a Date';
  if (value instanceof Uint8Array) return 'bytes';
  if (typeof value === 'number' && !Number.isFinite(value)) return 'a number that is not finite';
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}

/**
 * Refuses an unknown option, since a misspelt one would silently leave its default in force.
 * `subject` names what takes the options, such as `setup()`. Returns the options, to be destructured.
 */
export function knownOptions<Options>(
  options: Options,
  names: readonly (keyof NoInfer<Options> & string)[],
  subject: string,
  ErrorClass: new (message: string) => TenonError,
  advise = (name: string): string => adviceFor(name, names),
): Options {
  const kind = describeKind(options);
  if (kind !== 'an object') throw new ErrorClass(`${subject} takes an object, not ${kind}.`);
  for (const [name, value] of Object.entries(options as object)) {
    if (value === undefined || (names as readonly string[]).includes(name)) continue;
    throw new ErrorClass(`${subject} has no option ${quoteName(name)}.${advise(name)}`);
  }
  return options;
}

/** Also suggests an option that starts alike, since `retry` is too many edits away from `retries`. */
function adviceFor(name: string, names: readonly string[]): string {
  const alike = names.filter(known => known.slice(0, 4) === name.slice(0, 4));
  return (
    didYouMean(name, names) || (alike.length === 1 ? ` Did you mean "${alike[0]}"?` : ` It takes ${names.join(', ')}.`)
  );
}
