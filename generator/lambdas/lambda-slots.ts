// Where the builder's methods take query lambdas. A spec holds this table to their signatures.

/** An argument that may be a query lambda. */
export interface LambdaSlot {
  readonly index: number;
  readonly rows: 1 | 2;
  /** Whether the lambda is given the call's parameters, which follow its last lambda. */
  readonly takesParameters: boolean;
}

const FIRST: LambdaSlot = { index: 0, rows: 1, takesParameters: true };
const COLUMN: LambdaSlot = { ...FIRST, takesParameters: false };

function each(methods: string, ...slots: LambdaSlot[]): [string, LambdaSlot[]][] {
  return methods.split(' ').map(method => [method, slots]);
}

export const LAMBDA_SLOTS: ReadonlyMap<string, readonly LambdaSlot[]> = new Map([
  ...each('where orWhere having first firstOrDefault single singleOrDefault count any all', FIRST),
  ...each('orderBy orderByDescending thenBy thenByDescending sum avg min max select groupBy executeUpdate', FIRST),
  ...each('whereSimple whereIn whereNotIn whereBetween whereLike whereILike whereNull whereNotNull', COLUMN),
  ...each('latest increment decrement include thenInclude withCount withSum withExists', COLUMN),
  ...each('selectMany', FIRST, { ...FIRST, index: 1, rows: 2 }),
  ...each('join leftJoin', { ...FIRST, index: 1 }, { ...FIRST, index: 2 }, { ...FIRST, index: 3, rows: 2 }),
]);
