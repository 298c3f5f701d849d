// `defineView`. A view is a description only, which compose/apply-view.ts turns into a selected object.
import { describeKind, didYouMean, QueryError, quoteName } from '../errors/index.js';
import { objectId } from '../model/helpers/lists-and-maps.js';
import type { EntityClass } from '../model/metadata/entity-definition.js';
import type { EntityTypes, RelationTypes } from '../model/types/entity-types.js';
import type { TypesOfEntity, Without } from '../model/types/known-entities.js';
import { MAX_INCLUDE_DEPTH } from './include-depth.js';

declare const rowType: unique symbol;

// One view can be included many times over, so depth alone does not bound the size.
const MAX_RELATIONS = 1000;

/**
 * A named shape of the entity `E`, whose rows are `Row`. `defineView` makes one.
 *
 * @example
 * const summary: View<User> = defineView(User, { hide: ['bio', 'address'] });
 */
export class View<E extends object = object, Row = unknown> {
  declare readonly [rowType]: { readonly entity: E; readonly row: Row };
  /** @internal Equal for views that say the same, so that they share their plans. */
  readonly key: string;
  readonly #depth: number = 0;
  readonly #relations: number = 0;

  /** @internal */
  constructor(
    /** @internal */ readonly type: EntityClass,
    /** @internal */ readonly hide: readonly string[],
    /** @internal `undefined` stands for all fields that are not hidden. */
    readonly include: ReadonlyMap<string, View | undefined>,
  ) {
    for (const view of include.values()) {
      this.#depth = Math.max(this.#depth, 1 + (view ? view.#depth : 0));
      this.#relations += 1 + (view ? view.#relations : 0);
    }
    if (this.#depth > MAX_INCLUDE_DEPTH || this.#relations > MAX_RELATIONS) {
      throw new QueryError(
        `A view of ${type.name} may nest at most ${MAX_INCLUDE_DEPTH} deep, and hold at most ${MAX_RELATIONS} relations in all.`,
      );
    }
    const nested = [...include].map(([name, view]) => `${JSON.stringify(name)}${view?.key ?? ''}`);
    this.key = `(${objectId(type)}${JSON.stringify(hide)}${nested.join()})`;
  }
}

/**
 * The type of a view's rows.
 *
 * @example
 * export type UserInfo = ViewOf<typeof userInfo>;
 */
export type ViewOf<V extends View> = V[typeof rowType]['row'];

type FieldPath<Types extends EntityTypes> =
  (keyof Types['fields'] & string) | `${keyof Types['fields'] & string}.${string}`;

type Includes<Types extends EntityTypes> = {
  readonly [Name in Exclude<keyof Types['relations'], Types['hidden']>]?: Types['relations'][Name] extends {
    target: infer Related extends EntityTypes;
  }
    ? View<Related['entity']> | true
    : never;
};

type Nested<Relation, Given> =
  Relation extends RelationTypes<infer Related, infer Cardinality>
    ? AsMany<Given extends View ? ViewOf<Given> : ViewRow<Related, never, unknown>, Cardinality>
    : never;

type AsMany<Row, Cardinality> = Cardinality extends 'many' ? Row[] : Cardinality extends 'optional' ? Row | null : Row;

type Flat<T> = { -readonly [Name in keyof T]: T[Name] } & {};

type ViewRow<Types extends EntityTypes, Hide, Include> = Flat<
  Without<Types['fields'], Hide | Types['hidden']> & {
    [Name in keyof Include]: Nested<Types['relations'][Name & keyof Types['relations']], Include[Name]>;
  }
>;

/**
 * The options of `defineView`.
 *
 * @example
 * defineView(Post, { hide: ['body'], include: { tags: true } });
 */
export interface ViewOptions<Hide, Include> {
  /** Fields to leave out, dotted inside an embedded value. `@Hidden` fields are left out without it. */
  readonly hide?: readonly Hide[];
  /** Relations to read along, each with a view of its own, or `true` for all its fields that are not hidden. */
  readonly include?: Include;
}

const OPTIONS = ['hide', 'include'];

/**
 * Names a shape of an entity. `query().as(view)` selects only its columns, and gives plain objects.
 *
 * @example
 * const postInfo = defineView(Post, { hide: ['body'] });
 * const userInfo = defineView(User, { hide: ['address'], include: { posts: postInfo } });
 */
export function defineView<
  E extends object,
  const Hide extends FieldPath<TypesOfEntity<E>> = never,
  const Include extends Includes<TypesOfEntity<E>> = Record<never, never>,
>(
  type: EntityClass<E>,
  options?: ViewOptions<Hide, Include & Record<Exclude<keyof Include, keyof Includes<TypesOfEntity<E>>>, never>>,
): View<E, ViewRow<TypesOfEntity<E>, Hide, Include>>;
export function defineView(type: EntityClass, options: ViewOptions<unknown, unknown> = {}): View {
  if (typeof type !== 'function') throw new QueryError(`defineView needs an entity class, not ${describeKind(type)}.`);
  const refuse = (problem: string): never => {
    throw new QueryError(`A view of ${type.name} ${problem}`);
  };
  if (describeKind(options) !== 'an object') refuse(`takes its options as an object, not ${describeKind(options)}.`);
  // A misspelled "hide" would show what was meant to be left out.
  const unknown = Object.keys(options).find(name => !OPTIONS.includes(name));
  if (unknown !== undefined) refuse(`has no option ${quoteName(unknown)}.${didYouMean(unknown, OPTIONS)}`);
  const { hide = [], include = {} } = options;
  if (!Array.isArray(hide) || !hide.every(name => typeof name === 'string')) refuse('takes a list of names as "hide".');
  if (describeKind(include) !== 'an object') refuse('takes an object of views by relation as "include".');
  const nested = Object.entries(include as object).map(([name, view]): [string, View | undefined] => {
    if (view === true || view instanceof View) return [name, view === true ? undefined : (view as View)];
    return refuse(`needs a view or true for ${quoteName(name)}, not ${describeKind(view)}. Define that view first.`);
  });
  return new View(type, [...(hide as string[])], new Map(nested));
}
