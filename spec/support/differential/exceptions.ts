// Every way in which a query may differ from JavaScript, as docs/guides/lambdas.md lists them. All else is left to JavaScript.
/* eslint-disable @typescript-eslint/no-explicit-any -- these are JavaScript's operators, which take anything */
import Big from 'big.js';

/** The rule promises no one result for this query. */
export class Unspecified extends Error {}

/** A Decimal, which has its `text`, or the exact number that `Number(decimal)` makes of it. */
export class Exact {
  constructor(
    readonly value: Big,
    readonly text?: string,
  ) {}

  valueOf() {
    return this.text ?? this.value.toNumber();
  }

  toString() {
    return String(this.valueOf());
  }
}

export const isAbsent = (value: unknown) => value === null || value === undefined;
const isNumeric = (value: any) => ['number', 'bigint'].includes(typeof value?.valueOf());
const isText = (value: any) => typeof value?.valueOf() === 'string';
const exact = (value: any) => (value instanceof Exact ? value.value : new Big(String(value)));
const unwrapped = (value: any) => (value instanceof Exact ? value.valueOf() : value);

/** Below, at or above zero; NaN for values that have no order, such as those of two types. */
export function order(a: any, b: any): number {
  if (isAbsent(a) || isAbsent(b)) return NaN;
  if ([a, b].some(value => value === Infinity || value === -Infinity)) return a - b;
  if (a instanceof Exact || b instanceof Exact) return exact(a).cmp(exact(b));
  if (isNumeric(a) && isNumeric(b)) return a < b ? -1 : a > b ? 1 : 0;
  if (typeof a !== typeof b || typeof a === 'object') return NaN;
  // The specs' databases sort text by code point.
  return typeof a === 'string' ? Buffer.compare(Buffer.from(a), Buffer.from(b)) : a - b;
}

/** An entity equals itself, but an object or array in JSON equals nothing. */
export const equal = (a: any, b: any) => (isAbsent(a) && isAbsent(b)) || order(a, b) === 0 || (a === b && 'id' in a);

/** Null sorts first. In JSON, objects and arrays go with it, and then come booleans, text and numbers. */
export function sortOrder(a: any, b: any): number {
  const rank = (value: any) => (isNumeric(value) ? 3 : isText(value) ? 2 : typeof value === 'boolean' ? 1 : 0);
  return rank(a) - rank(b) || order(a, b) || 0;
}

const finite = (value: any) => (typeof value === 'number' && !Number.isFinite(value) ? null : value);
const NATIVE: Record<string, (a: any, b: any) => any> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '%': (a, b) => a % b,
};
const EXACT = { '+': 'plus', '-': 'minus', '*': 'times' } as const;

export function binary(operator: string, a: any, b: any): unknown {
  if (/^[=!]=/.test(operator)) return equal(a, b) === operator.startsWith('=');
  if (/^[<>]/.test(operator))
    return order(a, b) === 0 ? operator.endsWith('=') : order(a, b) * (operator[0] === '<' ? -1 : 1) > 0;
  if (operator === '+' && (isText(a) || isText(b))) return display(a) + display(b);
  if (!isNumeric(a) || !isNumeric(b) || (b === 0n && /[/%]/.test(operator))) return null;
  if ((a instanceof Exact || b instanceof Exact) && operator in EXACT) {
    return new Exact(exact(a)[EXACT[operator as '+']](exact(b)));
  }
  return finite(NATIVE[operator]!(unwrapped(a), unwrapped(b)));
}

export const negative = (value: any) => (['number', 'bigint'].includes(typeof value) ? -value : binary('-', 0, value));
export const truth = (value: any) => Boolean(unwrapped(value));

/** An object or array in JSON is not read as text. */
export const display = (value: any) => String(typeof value === 'object' && !(value instanceof Exact) ? null : value);

function wellFormed(value: unknown) {
  if (typeof value === 'string' && !value.isWellFormed()) throw new Unspecified('A surrogate pair was cut in half.');
  return value;
}

export const member = (object: any, name: string) => wellFormed(unwrapped(object)?.[name]);

export function method(object: any, name: string, args: any[]): unknown {
  if (typeof object?.[name] !== 'function') return undefined;
  if (object instanceof Set) return method([...object], 'includes', args);
  if (Array.isArray(object) && name === 'includes') return object.some(item => equal(item, args[0]));
  if (typeof object === 'string' && name !== 'concat') {
    if (args.some(isAbsent)) return undefined;
    if (/^(includes|indexOf|.*With)$/.test(name) && !isText(args[0])) return undefined;
  }
  return wellFormed(object[name](...args.map(unwrapped)));
}

export function global(name: string, args: any[]): unknown {
  const [value] = args;
  if (name === 'String') return display(value);
  if (name === 'BigInt') return isAbsent(value) ? null : BigInt(value);
  if (name === 'Boolean') return truth(value);
  if (name !== 'Number') return args.every(isNumeric) ? (Math as any)[name.slice(5)](...args.map(unwrapped)) : null;
  if (value instanceof Exact || typeof value === 'bigint') return new Exact(exact(value));
  return isAbsent(value) || (typeof value === 'object' && !(value instanceof Date)) ? null : finite(Number(value));
}

/** Aggregates pass over nulls, and are null over nothing. */
export function aggregate(name: 'sum' | 'avg' | 'min' | 'max', all: any[]): unknown {
  const values = all.filter(value => !isAbsent(value));
  if (values.length === 0) return null;
  if (name === 'min' || name === 'max') return values.toSorted(sortOrder).at(name === 'min' ? 0 : -1);
  if (name === 'avg') return Number(unwrapped(aggregate('sum', values))) / values.length;
  if (!(values[0] instanceof Exact)) return values.reduce((sum, value) => sum + value);
  const sum: Big = values.reduce((total, value) => total.plus(exact(value)), new Big(0));
  return new Exact(sum, values[0].text && sum.toFixed(values[0].text.split('.')[1]?.length ?? 0));
}
