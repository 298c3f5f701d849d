// From the database's names to those of classes and fields, and the naming styles that lead back.
import pluralize from 'pluralize';
import type { LiveTable } from '../../lib/schema/drift/live-schema.js';
import type { CheckContext } from '../check/model/checked-model.js';
import { applyStyle, camelCase, pascalCase, snakeCase } from '../naming.js';

export type Naming = CheckContext['naming'];

export const ROOT_CLASS = 'AppDb';

/** The language's globals that code around a model uses, and what a model imports from Tenon. */
const RESERVED_TYPES = new Set(
  `Array ArrayBuffer BigInt Boolean Buffer Date Error Function Infinity Iterator Map Math Number Object Omit Partial Pick
  Promise Proxy Readonly Record Reflect RegExp Required NonNullable Set String Symbol TypeError Uint8Array WeakMap WeakSet
  Check Codec Column CreatedAt DateOnly Db DbConfig Decimal Entity Id Index Int Json ManyToMany ManyToOne OneToMany
  OneToOne PrimaryKey TimeOnly Unique UpdatedAt Uuid ${ROOT_CLASS} ${ROOT_CLASS}Base`.split(/\s+/),
);
const HOOKS = ['beforeSave', 'afterSave', 'beforeDelete', 'afterDelete'];
const MASS_NOUNS = /(^|_)(data|metadata|media|staff)$/;

/** `USER_ID`, `userID` and `User Id` all give `user_id`. What no identifier can hold is dropped. */
function wordsOf(name: string): string {
  return snakeCase(name.replace(/[^\p{ID_Continue}]/gu, ' ')).replace(/^[_\p{M}]+/u, '');
}

function inflect(name: string, change: (word: string) => string): string {
  const words = wordsOf(name);
  return MASS_NOUNS.test(words) ? words : words.replace(/[a-z]{3,}$/, change);
}

export function singularOf(name: string): string {
  return camelCase(inflect(name, word => pluralize.singular(word)));
}

/** The plural of a noun. A participle such as `followed` stays as it is. */
export function pluralOf(name: string): string {
  return camelCase(inflect(name, word => (/...[^e]ed$|^following$/.test(word) ? word : pluralize.plural(word))));
}

export function fieldNameOf(column: string): string {
  const name = camelCase(wordsOf(column)) || 'column';
  if (!/^\p{ID_Start}/u.test(name)) return `_${name}`;
  return name in Object.prototype || HOOKS.includes(name) ? `${name}Value` : name;
}

/** Hands out names that differ from each other. */
export class NamePool {
  readonly #taken = new Set<string>();

  constructor(private readonly fold: (name: string) => string = name => name) {}

  has(name: string): boolean {
    return this.#taken.has(this.fold(name));
  }

  /** The first candidate that is free, or else the last one with a number. */
  claim(candidates: readonly string[], accepts: (name: string) => boolean = () => true): string {
    const isFree = (name: string): boolean => !this.has(name) && accepts(name);
    let name = candidates.find(isFree);
    for (let number = 2; name === undefined; number++) name = [`${candidates.at(-1)}${number}`].find(isFree);
    this.#taken.add(this.fold(name));
    return name;
  }
}

/** The names of classes and enum types. They become file names, so case does not tell two apart. */
export class TypeNames {
  readonly #pool = new NamePool(name => name.toLowerCase());

  ofTable({ name, schema, isDefault, isView }: LiveTable): string {
    const plain = typeNameOf(singularOf(name), 'Table', 'Entity');
    const qualified = isDefault ? [] : [typeNameOf(singularOf(`${schema}_${name}`), 'Table', 'Entity')];
    return this.#pool.claim([
      plain,
      ...qualified,
      isView ? `${plain}View` : typeNameOf(wordsOf(name), 'Table', 'Entity'),
    ]);
  }

  ofEnum(name: string): string {
    const plain = typeNameOf(wordsOf(name), 'Enum', 'Value');
    return this.#pool.claim([plain, `${plain}Value`]);
  }
}

function typeNameOf(words: string, prefix: string, suffix: string): string {
  const name = pascalCase(words);
  if (!/^\p{L}/u.test(name) || !/^\p{ID_Start}/u.test(name)) return prefix + name;
  return RESERVED_TYPES.has(name) ? name + suffix : name;
}

/** The naming style under which most names need no option. In a tie the earlier style wins. */
export function bestStyle<Style extends Naming['tables']>(
  styles: readonly Style[],
  pairs: readonly (readonly [inCode: string, inDatabase: string])[],
): Style {
  const score = (style: Style): number => pairs.filter(([from, to]) => applyStyle(from, style) === to).length;
  return styles.toSorted((a, b) => score(b) - score(a))[0]!;
}
