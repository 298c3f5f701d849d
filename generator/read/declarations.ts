// What the source says, as plain data. So `check/` and `emit/` never see the compiler.
import type { JsType } from '../../lib/model/column-types/column-type.js';
import type { Location } from '../diagnostic.js';

/** A class that an option or a field's type names. */
export class ClassReference {
  constructor(
    /** The same for every reference to one class. */
    readonly id: string,
    readonly name: string,
  ) {}
}

export interface DecoratorUse {
  readonly name: string;
  readonly at: Location;
  /** The constant options. A class is a `ClassReference`, a codec is its `sqlType`, and `config` is its engine. */
  readonly options: Readonly<Record<string, unknown>>;
  /** Where each option is written, by its path: `columns`, `columns.1`, `joinTable.name`. */
  readonly places: ReadonlyMap<string, Location>;
  /** An option could not be read and was reported, so whatever follows from its absence is not worth reporting. */
  readonly incomplete: boolean;
  readonly isOnAbstractField?: boolean;
}

export type TypeAlias = 'Int' | 'Decimal' | 'DateOnly' | 'TimeOnly' | 'Uuid' | 'Json';

export interface ScalarShape {
  readonly kind: 'scalar';
  readonly js: JsType;
  readonly alias?: TypeAlias | undefined;
  readonly values?: readonly (string | number)[] | undefined;
}

export type Shape =
  | ScalarShape
  | { readonly kind: 'class'; readonly target: ClassReference; readonly isEntity: boolean }
  | { readonly kind: 'object' | 'any' | 'other' };

export interface FieldType {
  /** For a list, this describes the items. */
  readonly shape: Shape;
  readonly list: boolean;
  readonly allowsNull: boolean;
  readonly allowsUndefined: boolean;
  /** As written, for messages. */
  readonly text: string;
}

export function mayBeAbsent({ allowsNull, allowsUndefined }: FieldType): boolean {
  return allowsNull || allowsUndefined;
}

export interface FieldDeclaration {
  readonly name: string;
  readonly at: Location;
  readonly type: FieldType;
  readonly isPublic: boolean;
  readonly decorators: readonly DecoratorUse[];
  /** `constant` is set when the initializer is one. */
  readonly initializer?: { readonly at: Location; readonly constant?: { readonly value: unknown } } | undefined;
  /** The value's own fields, for an `@Embedded` field whose type is an object. */
  readonly embedded?: ObjectDeclaration | undefined;
}

export interface ExportedName {
  readonly file: string;
  /** `default` for a default export. */
  readonly name: string;
}

/** A class, or the interface or type literal of an embedded value. */
export interface ObjectDeclaration {
  readonly id: string;
  readonly name: string;
  readonly at: Location;
  readonly isClass: boolean;
  readonly exported: ExportedName | undefined;
  readonly fields: readonly FieldDeclaration[];
  /** The names of its `@Ignore` fields. */
  readonly ignored: readonly string[];
  /** The decorators of the bases, and then the class's own. */
  readonly decorators: readonly DecoratorUse[];
  /** A member that only exists once the constructor has run: a `#private` one, or an unmapped initialized field. */
  readonly constructedMember: string | undefined;
  readonly hasMethods: boolean;
  readonly needsArguments: boolean;
  /** Generated code can load the class's file without loading itself or a root. */
  readonly isSafeToImport: boolean;
}

export interface ModelSources {
  /** The nearest folder with a package.json, which a build lies in too. */
  readonly packageFolder: string;
  /** The files that declare the model, with the fingerprint of each top-level declaration that the entities use. */
  readonly files: readonly { path: string; textHash: string; declarations: ReadonlyMap<string, string> }[];
  /** Accessors that a compiled mixin declares, which the compiler takes for fields in a spread. */
  readonly looseAccessors: readonly string[];
}

export type ImportExtension = '.js' | '.ts' | '';

export interface RootDeclaration {
  readonly name: string;
  readonly at: Location;
  readonly decorator: DecoratorUse;
  /** In the order of `entities`. */
  readonly entities: readonly ObjectDeclaration[];
  readonly sources: ModelSources;
  /** How the root's file ends its relative imports, which generated code follows. */
  readonly importExtension: ImportExtension;
}
