import { describeKind, TenonError, ValidationError } from '../../errors/index.js';
import type { ValueType } from '../column-types/column-type.js';
import type { UnknownCodec } from '../decorator-registry/field-registry.js';
import type { ColumnInfo } from '../metadata/column-info.js';

/** All that it takes to convert one column's or one expression's values. */
export interface FieldType extends ValueType {
  /** What messages call the value, such as `User.email`. */
  readonly label: string;
  readonly nullable?: boolean;
  readonly optional?: boolean;
  /** The value comes from a `@Hidden` field. */
  readonly hidden?: boolean;
  /** The value is part of a key, so an instant in it keeps its digits past the millisecond. */
  readonly isKey?: boolean;
  readonly codec?: UnknownCodec | undefined;
  /** The column whose SQL type the value has. A dialect looks up its column info by this. */
  readonly columnId?: string | undefined;
  /** What is unusual about that column. It is set only while a query is translated. */
  readonly info?: ColumnInfo | undefined;
}

/** A checked value in an engine-neutral form. JSON is already text; a dialect spells the rest for its driver. */
export type BoundValue = string | number | bigint | boolean | Date | Uint8Array | null | readonly BoundValue[];

/** Calls the field's codec. What it throws becomes the cause, and stays out of the message since it may quote the value. */
export function runCodec(field: FieldType, direction: 'encode' | 'decode', value: unknown): unknown {
  try {
    return field.codec![direction](value);
  } catch (cause) {
    if (cause instanceof TenonError) throw cause;
    const problem = `has a codec that failed to ${direction} ${describeKind(value)}`;
    throw new ValidationError(`${field.label} ${problem}. Its own error is the cause.`, { cause });
  }
}
