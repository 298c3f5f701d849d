// Keeps `@Hidden` fields out of `JSON.stringify` where they are enumerable: in what a class's own `toJSON` gives, and in
// a plain object that stands for an embedded value.
import { describeKind } from '../../errors/index.js';
import { pathsBelow } from '../helpers/property-paths.js';
import { concealer } from './hidden-fields.js';

type ToJson = (this: object, key?: string) => unknown;

interface Concealment {
  /** Dotted inside an embedded value. */
  readonly paths: string[];
  /** The `toJSON` that would run without this one. */
  readonly replaced: () => unknown;
}

const concealments = new WeakMap<object, Concealment>();

/** Keeps these fields out of the JSON of all objects with this prototype. A `toJSON` that it has still runs first. */
export function hideInJson(prototype: object, paths: readonly string[]): void {
  if (paths.length === 0) return;
  const own: unknown = Object.getOwnPropertyDescriptor(prototype, 'toJSON')?.value;
  const present = typeof own === 'function' && concealments.get(own);
  if (present) return void present.paths.push(...paths.filter(path => !present.paths.includes(path)));
  const replaced = (): unknown => own ?? toJsonOf(Object.getPrototypeOf(prototype) as object | null);
  setToJson(prototype, concealingToJson({ paths: [...paths], replaced }));
}

/** Makes a function that hides these fields of one plain object, from its JSON and from enumeration. */
export function jsonHider(paths: readonly string[]): (target: object) => object {
  const toJson = concealingToJson({ paths: [...paths], replaced: () => undefined });
  const conceal = concealer(paths);
  return target => setToJson(conceal(target), toJson);
}

/** The object's JSON before any field is hidden, and the paths that would be hidden. */
export function beforeHiding(value: object, key = ''): { json: unknown; hidden: string[] } {
  const hidden: string[] = [];
  let toJson = toJsonOf(value);
  while (typeof toJson === 'function') {
    const concealment = concealments.get(toJson);
    if (!concealment) return { json: (toJson as ToJson).call(value, key), hidden };
    hidden.push(...concealment.paths);
    toJson = concealment.replaced();
  }
  return { json: value, hidden };
}

function concealingToJson(concealment: Concealment): ToJson {
  function toJSON(this: object, key?: string): unknown {
    const replaced = concealment.replaced();
    return without(typeof replaced === 'function' ? (replaced as ToJson).call(this, key) : this, concealment.paths);
  }
  concealments.set(toJSON, concealment);
  return toJSON;
}

function without(json: unknown, paths: readonly string[]): unknown {
  if (describeKind(json) !== 'an object') return json;
  const shown: Record<string, unknown> = { ...(json as object) };
  for (const path of paths) {
    // A selected object may have the dotted path itself as a name.
    delete shown[path];
    const name = path.split('.', 1)[0]!;
    // An embedded value may be a plain object, which hides nothing by itself.
    if (describeKind(shown[name]) === 'an object') {
      const { json: inner, hidden } = beforeHiding(shown[name] as object, name);
      shown[name] = without(inner, [...hidden, ...pathsBelow([path], name)]);
    }
  }
  return shown;
}

function toJsonOf(value: object | null): unknown {
  return (value as { toJSON?: unknown } | null)?.toJSON;
}

function setToJson(target: object, value: ToJson): object {
  return Object.defineProperty(target, 'toJSON', { value, writable: true, configurable: true });
}
