import { dirname, isAbsolute } from 'node:path';
import { portablePath } from '../files.js';
import type { ImportExtension } from '../read/declarations.js';
import { enclose, key, quote } from './source.js';

export const RUNTIME = 'tenon-orm/runtime-v1';

/** The globals that generated code uses, and the parameters and variables of its functions. */
const AMBIENT = /^(Error|Object|Promise|Pick|Record|NonNullable|Date|Uint8Array|type|row|entity|d\d+)$/;

interface Imported {
  readonly local: string;
  isValue: boolean;
}

export function specifierOf(from: string, to: string, extension: ImportExtension): string {
  const path = portablePath(dirname(from), to);
  const ending = (whole: string, kind: string): string =>
    extension === '.ts' ? whole : extension === '' && kind === '' ? '' : `.${kind}js`;
  return (path.startsWith('../') ? path : `./${path}`).replace(/(?:\.d)?\.([cm]?)tsx?$/, ending);
}

/** One file's imports. A name that is already taken in the file is imported under another. */
export class Imports {
  readonly #modules = new Map<string, Map<string, Imported>>();
  readonly #taken: Set<string>;

  constructor(
    private readonly file: string,
    private readonly extension: ImportExtension,
    declared: Iterable<string>,
  ) {
    this.#taken = new Set(declared);
  }

  /** The local name of a type. `from` is a package or an absolute path. */
  type(from: string, name: string, wanted = name): string {
    return this.#add(from, name, wanted).local;
  }

  value(from: string, name: string, wanted = name): string {
    const imported = this.#add(from, name, wanted);
    imported.isValue = true;
    return imported.local;
  }

  toString(): string {
    const order = (specifier: string): string => (specifier.startsWith('.') ? `1${specifier}` : `0${specifier}`);
    const modules = [...this.#modules].sort(([a], [b]) => (order(a) < order(b) ? -1 : 1));
    return modules.map(([specifier, names]) => importStatement(specifier, names)).join('\n');
  }

  #add(from: string, name: string, wanted: string): Imported {
    const specifier = isAbsolute(from) ? specifierOf(this.file, from, this.extension) : from;
    const names = this.#modules.get(specifier) ?? new Map<string, Imported>();
    this.#modules.set(specifier, names);
    const known = names.get(name);
    if (known) return known;
    let local = wanted;
    while (this.#taken.has(local) || AMBIENT.test(local)) local += '_';
    this.#taken.add(local);
    const imported = { local, isValue: false };
    names.set(name, imported);
    return imported;
  }
}

function importStatement(specifier: string, names: ReadonlyMap<string, Imported>): string {
  const hasValue = [...names.values()].some(({ isValue }) => isValue);
  const items = [...names]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(
      ([name, { local, isValue }]) =>
        `${hasValue && !isValue ? 'type ' : ''}${name === local ? name : `${key(name)} as ${local}`}`,
    );
  return enclose(hasValue ? 'import {' : 'import type {', items, `} from ${quote(specifier)};`, 0);
}
