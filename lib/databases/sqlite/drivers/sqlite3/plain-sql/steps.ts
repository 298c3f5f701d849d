// The building blocks of the plain SQL that replaces the functions of sql/functions.ts.

/** Takes the SQL of the arguments, and uses each at most once and in order, since they may hold placeholders. */
export type SqlMacro = (...args: string[]) => string;

/** Names for values. Each step sees the names of those before it. */
export type Step = Readonly<Record<string, string>>;

/** Keeps SQLite from merging a subquery into its reader, which would compute a value anew for each mention. */
export const NO_MERGING = 'LIMIT -1 OFFSET 0';

/** SQL has no variables, so each step is a query of one row. Only the first may hold a macro's arguments. */
export function compute(steps: readonly Step[], result: string): string {
  const tables = steps.map((step, at) => {
    const source = at === 0 ? selectList(step) : `*, ${selectList(step)} FROM tenon_${at - 1} ${NO_MERGING}`;
    return `tenon_${at} AS (SELECT ${source})`;
  });
  return `(WITH ${tables.join(', ')} SELECT ${result} FROM tenon_${steps.length - 1})`;
}

export function selectList(step: Step): string {
  const items = Object.entries(step).map(([name, sql]) => `${sql} AS ${name}`);
  return items.join(', ');
}

export function replaceEach(sql: string, pairs: readonly (readonly [from: string, to: string])[]): string {
  return pairs.reduce((inner, [from, to]) => `replace(${inner}, ${from}, ${to})`, sql);
}

export const zeros = (count: number): string => `'${'0'.repeat(count)}'`;
