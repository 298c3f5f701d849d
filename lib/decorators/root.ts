import type { DatabaseType } from '../config/database-type.js';
import type { DbConfig } from '../config/db-config.js';
import type { EntityClass } from '../model/metadata/entity-definition.js';
import type { ClassMarker } from './marker.js';
import { notingArguments, type RootClass } from './root-constructor.js';

/**
 * How a name in the code becomes one in the database: `createdAt` as `created_at`, `CreatedAt` or unchanged.
 *
 * @example
 * const columns: NamingStyle = 'preserve';
 */
export type NamingStyle = 'snake_case' | 'PascalCase' | 'preserve';

/**
 * The options of `@Db`. All but `config` are read from the source by `tenon generate`.
 *
 * @example
 * @Db({ entities: [User, Post], migrationVersion: 2, naming: { tables: 'plural_snake_case' }, generateSql: true })
 * class BlogDb extends AppDbBase {}
 */
export interface DbOptions {
  // The empty tuple makes the compiler take the list as a tuple. As an array it would compare every pair of classes,
  // which is slow for a large model and overflows on long chains of relations.
  /** Every entity class of the model. */
  readonly entities: readonly EntityClass[] | readonly [];
  /** The schema's version, from 1. Raise it, and add a migration, whenever the model changes. */
  readonly migrationVersion?: number;
  /** Names the snapshots, the SQL files and the root's history. By default, the class name in snake_case without `Db`. */
  readonly name?: string;
  /** Used when the constructor gets none. It is evaluated at run time and never copied into generated files. */
  readonly config?: DbConfig | undefined;
  /** Also write the DDL to `schema/<name>.sql`. */
  readonly generateSql?: boolean;
  /** The engines to write SQL files for. By default that of `config`, or else all three. */
  readonly sqlDialect?: DatabaseType | readonly DatabaseType[];
  /** The folder for generated code, relative to this file. By default `generated`. */
  readonly output?: string;
  /** How class and field names become table and column names. Both are `snake_case` by default. */
  readonly naming?: { readonly tables?: NamingStyle | 'plural_snake_case'; readonly columns?: NamingStyle };
  /** What the database holds and the model leaves out on purpose: `'table'`, `'table.column'` or `'table.index'`. */
  readonly ignore?: readonly string[];
}

const optionsByRoot = new WeakMap<object, DbOptions>();

/**
 * Marks the root of a model. The class extends the base that `tenon generate` writes for it.
 *
 * @example
 * @Db({ entities: [User, Post], migrationVersion: 1, config: DbConfig.sqlite({ database: 'app.db' }) })
 * export class AppDb extends AppDbBase {}
 */
export function Db(options: DbOptions): ClassMarker {
  return (root: object) => {
    optionsByRoot.set(root, options);
    return notingArguments(root as RootClass);
  };
}

/** The `@Db` options of this class or of the nearest base that has them. */
export function findDbOptions(root: object | null): DbOptions | undefined {
  return root === null ? undefined : (optionsByRoot.get(root) ?? findDbOptions(Object.getPrototypeOf(root) as object));
}
