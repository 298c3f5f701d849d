import type { Access } from './access.js';
import type { Input } from './tree.js';

/**
 * A value in the form that an engine's drivers bind. Only engines with native arrays get lists.
 *
 * @example
 * const parameters: WireValue[] = [1, 'Ada', null];
 */
export type WireValue = string | number | bigint | boolean | Uint8Array | null | readonly WireValue[];

/**
 * SQL in the engine's own placeholder style, with its values.
 *
 * @example
 * const { sql, parameters }: Statement = users.where({ email }).toStatement();
 */
export interface Statement {
  /** The text, with `$1` or `?` for each value. */
  readonly sql: string;
  /** The values, in the order of their placeholders. */
  readonly parameters: readonly WireValue[];
  /** @internal Absent where the statement is only text. */
  readonly access?: Access;
}

/** A copy for users to see. SQLite binds whole numbers as bigints, which `JSON.stringify` would refuse. */
export function shownValues(parameters: readonly WireValue[]): WireValue[] {
  return parameters.map(value =>
    typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : value,
  );
}

/** A rendered tree. Binding checks the input's values, and throws before anything is sent. */
export type CompiledStatement = (input: Input) => Statement;

/** Adds its values to `parameters`. It returns SQL only where the SQL depends on the values, as a list's may. */
export type Binder = (input: Input, parameters: WireValue[]) => string | void;

// Stands for a binder's own SQL. No engine takes NUL in a statement, and names and raw SQL are checked for it.
export const BINDER_SQL = '\0';

export function compiledStatement(sql: string, binders: readonly Binder[], access?: Access): CompiledStatement {
  const fillIn = gapFiller(sql);
  return input => {
    const parameters: WireValue[] = [];
    let parts: string[] | undefined;
    for (const bind of binders) {
      const ownSql = bind(input, parameters);
      if (typeof ownSql === 'string') (parts ??= []).push(ownSql);
    }
    const text = parts ? fillIn(parts) : sql;
    return access ? { sql: text, parameters, access } : { sql: text, parameters };
  };
}

/** Equal parts give the very string of the time before, which a cache of prepared statements need not hash again. */
function gapFiller(sql: string): (parts: readonly string[]) => string {
  const [head = '', ...pieces] = sql.split(BINDER_SQL);
  let lastParts: readonly string[] = [];
  let text = head;
  return parts => {
    if (parts.some((part, position) => part !== lastParts[position])) {
      text = head + parts.map((part, position) => part + pieces[position]).join('');
      lastParts = parts;
    }
    return text;
  };
}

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
