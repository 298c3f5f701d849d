// Finds an entity's generated types from its class alone, where there is no repository to ask. Types only.
import type { EntityTypes } from './entity-types.js';

declare global {
  /** Generated code adds one member for each root: the union of its entities' types. */
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type
  interface TenonEntities {}
}

type Fitting<Types, E> = Types extends EntityTypes
  ? keyof Types['entity'] extends keyof E
    ? E extends Types['entity']
      ? Types
      : never
    : never
  : never;

type KeysOf<Types> = Types extends EntityTypes ? keyof Types['entity'] : never;

/** An object fits several entities when one's fields are a subset of another's. The one with the most wins. */
type Widest<Types, All = Types> = Types extends EntityTypes
  ? KeysOf<All> extends keyof Types['entity']
    ? Types
    : never
  : never;

/** Which of `Candidates` describes the object `E`. */
export type TypesAmong<Candidates, E> = Widest<Fitting<Candidates, E>>;

export type TypesOfEntity<E> = TypesAmong<TenonEntities[keyof TenonEntities], E>;

type Below<Paths, Name> = Name extends string ? (Paths extends `${Name}.${infer Rest}` ? Rest : never) : never;

/** `T` without the fields at these dotted paths. */
export type Without<T, Paths> = T extends object
  ? {
      [Name in keyof T as Name extends Paths ? never : Name]: [Below<Paths, Name>] extends [never]
        ? T[Name]
        : Without<DataOf<T[Name]>, Below<Paths, Name>>;
    }
  : T;

type DataOf<T> = T extends object
  ? { [Name in keyof T as T[Name] extends (...args: never[]) => unknown ? never : Name]: T[Name] }
  : T;
