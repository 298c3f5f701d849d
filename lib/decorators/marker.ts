import { recorder } from '../model/decorator-registry/decorator-uses.js';

// Decorators are markers that `tenon generate` reads from the source. Each type has two signatures,
// for standard decorators and for `experimentalDecorators`.

type AnyClass = abstract new (...args: never[]) => unknown;

export interface ClassMarker {
  (type: AnyClass, context: ClassDecoratorContext): void;
  (type: AnyClass): void;
}

export interface FieldMarker {
  (value: undefined, context: ClassFieldDecoratorContext): void;
  (prototype: object, field: string | symbol): void;
}

export type ClassOrFieldMarker = ClassMarker & FieldMarker;

/** A decorator that only records its options, which the run time compares with the generated code. */
export function marker(name: string): (options?: object) => ClassOrFieldMarker {
  return options => recorder(name, options);
}
