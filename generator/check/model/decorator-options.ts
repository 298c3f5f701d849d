import type { DatabaseType } from '../../../lib/config/database-type.js';
import type { ColumnOptions, IdOptions } from '../../../lib/decorators/field.js';
import type { ManyToManyOptions, OneToOneOptions } from '../../../lib/decorators/relation.js';
import type { DbOptions } from '../../../lib/decorators/root.js';
import type * as table from '../../../lib/decorators/table.js';
import { didYouMean, quoteName } from '../../../lib/errors/index.js';
import type { PerEngineSql } from '../../../lib/model/column-types/column-type.js';
import type { Diagnostics, Location } from '../../diagnostic.js';
import { isRecord } from '../../plain-objects.js';
import type { ClassReference, DecoratorUse, FieldDeclaration, ObjectDeclaration } from '../../read/declarations.js';
import { DECORATOR_RULES, type Rules } from './option-rules.js';

export type AnyRelationOptions = Omit<OneToOneOptions & ManyToManyOptions, 'targetEntity' | 'through'> & {
  readonly targetEntity?: ClassReference;
  readonly through?: ClassReference;
};

/** Each decorator's options, as `read/` gives them. */
interface OptionsByDecorator {
  Db: Omit<DbOptions, 'entities' | 'config'> & { readonly config?: DatabaseType };
  Entity: table.EntityOptions;
  PrimaryKey: { readonly columns: readonly string[] };
  Unique: table.IndexOptions;
  Index: table.IndexOptions;
  Check: table.CheckOptions;
  ForeignKeyConstraint: table.ForeignKeyConstraintOptions;
  Id: IdOptions;
  Column: Omit<ColumnOptions, 'codec'> & { readonly codec?: PerEngineSql };
  RenamedFrom: { readonly name: string };
  CreatedAt: object;
  UpdatedAt: object;
  DeletedAt: object;
  Version: object;
  Hidden: object;
  Guarded: object;
  Embedded: { readonly prefix?: string };
  ManyToOne: AnyRelationOptions;
  OneToMany: AnyRelationOptions;
  OneToOne: AnyRelationOptions;
  ManyToMany: AnyRelationOptions;
}

export type DecoratorName = keyof OptionsByDecorator;

/** A decorator with only its valid options. */
export interface Use<Name extends DecoratorName = DecoratorName> extends Omit<DecoratorUse, 'options'> {
  readonly name: Name;
  readonly options: Partial<OptionsByDecorator[Name]>;
}

type Decorated = Pick<FieldDeclaration | ObjectDeclaration, 'decorators'>;

const REPEATABLE: ReadonlySet<string> = new Set(['Unique', 'Index', 'Check', 'ForeignKeyConstraint']);

export function findAll<Name extends DecoratorName>({ decorators }: Decorated, ...names: Name[]): Use<Name>[] {
  return decorators.filter(use => names.includes(use.name as Name)).map(use => screen(use) as unknown as Use<Name>);
}

/** The last decorator with one of these names, so that a class's own wins over its base's. */
export function find<Name extends DecoratorName>(owner: Decorated, ...names: Name[]): Use<Name> | undefined {
  return findAll(owner, ...names).at(-1);
}

/** Where an option is written, or failing that the nearest thing around it. */
export function placeOf(use: Pick<DecoratorUse, 'at' | 'places'>, path: string): Location {
  return use.places.get(path) ?? (path.includes('.') ? placeOf(use, path.replace(/\.[^.]*$/, '')) : use.at);
}

export function listOf(names: string | readonly string[]): readonly string[] {
  return typeof names === 'string' ? [names] : names;
}

/** Reports the decorators that stand in the wrong place, and each wrong option. */
export function checkDecorators({ decorators }: Decorated, place: 'class' | 'field', diagnostics: Diagnostics): void {
  for (const [index, use] of decorators.entries()) {
    const on = DECORATOR_RULES[use.name]?.on ?? 'field';
    if (on !== 'both' && on !== place) diagnostics.error(use.at, `@${use.name} belongs on a ${on}, not on a ${place}.`);
    const isRepeat = decorators.findIndex(({ name }) => name === use.name) < index;
    if (place === 'field' && isRepeat && !REPEATABLE.has(use.name)) {
      diagnostics.error(use.at, `@${use.name} is given twice. Merge the two.`);
    }
    screen(use, diagnostics);
  }
}

function screen(use: DecoratorUse, diagnostics?: Diagnostics): DecoratorUse {
  let { incomplete } = use;
  const report = (path: string, message: string): [] => {
    incomplete = true;
    diagnostics?.error(placeOf(use, path), message);
    return [];
  };

  function valid(given: Readonly<Record<string, unknown>>, rules: Rules, prefix: string): Record<string, unknown> {
    const entries = Object.entries(given).flatMap(([key, value]): [string, unknown][] => {
      const path = prefix + key;
      const rule = Object.hasOwn(rules, key) ? rules[key] : undefined;
      if (!rule)
        return report(path, `@${use.name} has no option ${quoteName(path)}.${didYouMean(key, Object.keys(rules))}`);
      if (value === undefined) return [];
      if (typeof rule !== 'function' && isRecord(value)) return [[key, valid(value, rule, `${path}.`)]];
      const problem = typeof rule === 'function' ? rule(value) : 'must be an object.';
      return problem === undefined ? [[key, value]] : report(path, `"${path}" of @${use.name} ${problem}`);
    });
    return Object.fromEntries(entries);
  }

  const rules = DECORATOR_RULES[use.name];
  const options = valid(use.options, rules?.options ?? {}, '');
  const missing = incomplete ? undefined : rules?.required?.find(key => options[key] === undefined);
  if (missing !== undefined) report(missing, `@${use.name} needs the option "${missing}".`);
  return { ...use, options, incomplete };
}
