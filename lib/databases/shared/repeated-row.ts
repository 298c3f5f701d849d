import type { Binder } from '../../sql/statement.js';
import type { Input } from '../../sql/tree.js';

/** Binds one row's values for each input of a batch, and gives the row's SQL as often, for a VALUES list. */
export function repeatedRow(row: string, binders: readonly Binder[]): Binder {
  let count = 1;
  let rows = row;
  return (inputs, parameters) => {
    for (const input of inputs) for (const bind of binders) bind(input as Input, parameters);
    if (inputs.length !== count) [count, rows] = [inputs.length, `${row}, `.repeat(inputs.length - 1) + row];
    return rows;
  };
}
