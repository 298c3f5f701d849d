// The methods that a query lambda may call. The parser refuses all others, so `tenon generate` can report them. To add
// one, list it here and translate it in lib/query/translate/methods.

export const TEXT_METHODS = [
  'includes',
  'startsWith',
  'endsWith',
  'toLowerCase',
  'toUpperCase',
  'trim',
  'slice',
  'indexOf',
  'replaceAll',
  'concat',
  'toString',
] as const;

export const DATE_METHODS = [
  'getTime',
  'getUTCFullYear',
  'getUTCMonth',
  'getUTCDate',
  'getUTCDay',
  'getUTCHours',
  'getUTCMinutes',
  'getUTCSeconds',
  'getUTCMilliseconds',
] as const;

const LIST_METHODS = ['some', 'every', 'filter', 'map', 'includes', 'has'] as const;

export const GROUP_METHODS = ['count', 'sum', 'avg', 'min', 'max'] as const;

export const METHODS = [...TEXT_METHODS, ...DATE_METHODS, ...LIST_METHODS, ...GROUP_METHODS] as const;

export const STATIC_FUNCTIONS = [
  'Math.abs',
  'Math.floor',
  'Math.ceil',
  'Math.round',
  'Math.trunc',
  'Math.min',
  'Math.max',
  'Number',
  'BigInt',
  'String',
  'Boolean',
] as const;

export type Method = (typeof METHODS)[number];
export type DateMethod = (typeof DATE_METHODS)[number];
export type AggregateName = (typeof GROUP_METHODS)[number];
export type StaticFunction = (typeof STATIC_FUNCTIONS)[number];

export function isOneOf<Name extends string>(names: readonly Name[], name: string): name is Name {
  return (names as readonly string[]).includes(name);
}
