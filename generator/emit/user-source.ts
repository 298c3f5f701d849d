// Values as source for the files that the user will own: pulled classes and migrations.
import { isRecord } from '../records.js';
import { Code, literal, quote } from './source.js';

/** A value as a person would write it. SQL is full of apostrophes, which read best inside double quotes. */
export function sourceOf(value: unknown, depth = 0, used = 0): string {
  return literal(respelled(value), depth, used);
}

function respelled(value: unknown): unknown {
  if (typeof value === 'bigint') return new Code(`${value}n`);
  if (Array.isArray(value)) return value.map(respelled);
  if (isRecord(value)) return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, respelled(item)]));
  if (typeof value !== 'string') return value;
  const prefersDouble = value.split("'").length > value.split('"').length && !/[\u2028\u2029]/.test(value);
  // The generator takes a bare replacement character for a sign of a wrongly encoded file.
  return new Code((prefersDouble ? JSON.stringify(value) : quote(value)).replaceAll('\uFFFD', '\\uFFFD'));
}
