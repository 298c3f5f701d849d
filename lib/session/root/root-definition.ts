import type { MigrationFile } from '../../migrations/files/built-in.js';
import type { DecoratorUse } from '../../model/decorator-registry/decorator-uses.js';
import type { EntityDefinition } from '../../model/metadata/entity-definition.js';
import type { Placement } from '../../schema/placement.js';
import type { DeclaredSchema } from '../../schema/snapshot.js';
import type { RepositoryClass } from '../repositories/repository.js';

/** What generated code says about one entity. */
export interface GeneratedEntity extends EntityDefinition {
  /** The root's property for this entity, such as `userRepository`, and the generated class behind it. */
  readonly repository: { readonly property: string; readonly type: RepositoryClass };
  /** The decorators that the generator read, with a class as its entity's name and a codec as its `sqlType`. */
  readonly decorators?: readonly DecoratorUse[];
  /** Never called: each compiles only while the class, or an embedded value, has the fields that were generated. */
  readonly fieldChecks?: readonly ((value: never) => unknown)[];
}

/** The sources of the generated code. All paths except `path` start at the folder of the generated base. */
export interface GeneratedSources {
  /** Fingerprints of another format are not compared. */
  readonly format: number;
  /** The stack of this error shows where the generated base runs. */
  readonly here: () => Error;
  /** The generated base, from the folder of its package. */
  readonly path: string;
  /** The folder of the migrations. */
  readonly migrations: string;
  /** The fingerprint of each declaration of the model, by file and name. */
  readonly declarations: Readonly<Record<string, Readonly<Record<string, string>>>>;
  /** The hash of each of those files' text. While it matches, the file need not be parsed. */
  readonly textHashes?: Readonly<Record<string, string>>;
}

/** What a generated base class hands to `Database`. */
export interface RootDefinition {
  /** The current schema and the frozen snapshots. */
  readonly schema: DeclaredSchema;
  /** In the order of `entities` in `@Db`, which hands over the classes. */
  readonly entities: readonly GeneratedEntity[];
  /** The migrations in the folder beside the root. */
  readonly migrations?: readonly MigrationFile[];
  /** The options of `@Db` that the generated code depends on. */
  readonly options?: Readonly<Record<string, unknown>>;
  /** What the stale check compares the project's sources with. */
  readonly sources?: GeneratedSources;
  /** @internal From the root's options, as is `placement`, which `schema` and `entities` then show. */
  readonly name?: string | undefined;
  /** @internal */
  readonly placement?: Placement;
}
