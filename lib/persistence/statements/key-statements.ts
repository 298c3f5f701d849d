// What the statements that go by key share: their cache, and pieces of their SQL trees. Their inputs are already checked.
import { LRUCache } from 'lru-cache';
import type { Executor } from '../../connection/executor.js';
import type { Dialect } from '../../dialect/dialect.js';
import type { RunOptions } from '../../dialect/driver.js';
import type { Filters } from '../../model/filters/filters.js';
import { memoize } from '../../model/helpers/lists-and-maps.js';
import type { TableName } from '../../model/metadata/entity-definition.js';
import type { Column, EntityModel } from '../../model/metadata/model.js';
import type { BoundValue } from '../../model/values/field-type.js';
import type { Key } from '../../model/values/key.js';
import { and, column as columnNode, compare } from '../../sql/build.js';
import type { SqlRenderer } from '../../sql/renderer.js';
import type { CompiledStatement } from '../../sql/statement.js';
import type { Input, ParameterNode, SelectNode, SqlExpression, SqlStatement } from '../../sql/tree.js';

// Patches from requests can name any subset of the columns, so an entity's statements need a bound.
export const STATEMENTS_PER_ENTITY = 200;

const cachesOf = memoize<Dialect, (entity: EntityModel) => LRUCache<string, CompiledStatement>>(() =>
  memoize(() => new LRUCache({ max: STATEMENTS_PER_ENTITY })),
);

/**
 * Compiles a statement once, and puts the executor's filters at the end of each of its inputs.
 * `name` must tell apart everything that `build` depends on, besides the dialect, the entity and the filters.
 */
export function filteredStatement(
  { dialect, filters }: Executor,
  entity: EntityModel,
  name: string,
  build: (filters?: Filters) => SqlStatement,
  batchRenderer?: () => SqlRenderer,
): CompiledStatement {
  const cache = cachesOf(dialect)(entity);
  const key = filters ? `${filters.key} ${name}` : name;
  let compiled = cache.get(key);
  if (!compiled) cache.set(key, (compiled = (batchRenderer?.() ?? dialect.renderer()).compile(build(filters))));
  if (!filters) return compiled;
  const withFilters = (input: unknown): Input => [...(input as Input), filters];
  return input => compiled(batchRenderer ? input.map(withFilters) : withFilters(input));
}

/** A list of one entity's columns, as text for a cache key. */
export function columnsKey(columns: readonly Column[]): string {
  let key = '';
  for (const { index } of columns) key += `${index},`;
  return key;
}

export const WIRE: RunOptions = { values: 'wire' };
const WIRE_EXACT: RunOptions = { values: 'wireExact' };

/** How to run a statement that gives these columns. Exact integers are slower, so they are asked for only at need. */
export function optionsToRead(columns: readonly Column[]): RunOptions {
  return columns.some(({ type }) => type === 'bigint' || type === 'decimal') ? WIRE_EXACT : WIRE;
}

export function namesOf(columns: readonly Column[]): string[] {
  return columns.map(column => column.name);
}

/** A SELECT of these columns of one table. `names` differ from the columns' own in a junction. */
export function selectFrom(
  table: TableName,
  columns: readonly Column[],
  where: SqlExpression,
  lock: boolean,
  names: readonly string[] = namesOf(columns),
): SelectNode {
  const selected = columns.map((type, position) => ({ expression: columnNode(names[position]!), type }));
  const from = { kind: 'table', table } as const;
  return { kind: 'select', columns: selected, from, where, lock: lock ? { of: table.name } : undefined };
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
