// The pieces of SQL tree that statements by key share. Their input is a list of values that are already checked.
import type { Column } from '../model/metadata/model.js';
import type { BoundValue } from '../model/values/field-type.js';
import type { Key } from '../model/values/key.js';
import { and, column as columnNode, compare } from '../sql/build.js';
import type { Input, ParameterNode, SelectedColumn, SqlExpression } from '../sql/tree.js';

export function namesOf(columns: readonly Column[]): string[] {
  return columns.map(column => column.name);
}

/** `names` differ from the columns' own in a junction table. */
export function selected(columns: readonly Column[], names: readonly string[] = namesOf(columns)): SelectedColumn[] {
  return columns.map((type, position) => ({ expression: columnNode(names[position]!), type }));
}

export function parameter(type: Column, read: (input: Input) => unknown, column = type.name): ParameterNode {
  return { kind: 'parameter', type, besideColumn: true, column, read: read as (input: Input) => BoundValue };
}

/** The columns equal the key at `input[slot]`. */
export function matchesKey(
  columns: readonly Column[],
  slot: number,
  names: readonly string[] = namesOf(columns),
): SqlExpression {
  return and(
    ...columns.map((column, position) => {
      const value = parameter(column, input => (input[slot] as Key)[position], names[position]);
      return compare(columnNode(names[position]!), '=', value, column);
    }),
  );
}

/** The columns equal one of the keys in the list at `input[slot]`. */
export function matchesAnyKey(
  columns: readonly Column[],
  slot: number,
  names: readonly string[] = namesOf(columns),
): SqlExpression {
  const read = (input: Input): readonly BoundValue[] => {
    const keys = input[slot] as readonly Key[];
    return columns.length > 1 ? keys : keys.map(key => key[0] ?? null);
  };
  return { kind: 'inList', operands: names.map(name => columnNode(name)), types: columns, read };
}
