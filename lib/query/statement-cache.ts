import { LRUCache } from 'lru-cache';
import type { Executor } from '../connection/executor.js';
import type { Dialect } from '../dialect/dialect.js';
import type { RunOptions } from '../dialect/driver.js';
import type { Filters } from '../model/filters/filters.js';
import type { Column, EntityModel } from '../model/metadata/model.js';
import type { SqlRenderer } from '../sql/renderer.js';
import type { CompiledStatement } from '../sql/statement.js';
import type { Input, SqlStatement } from '../sql/tree.js';

// Patches from requests can name any subset of the columns, so an entity's statements need a bound.
export const STATEMENTS_PER_ENTITY = 200;

const caches = new WeakMap<Dialect, WeakMap<EntityModel, LRUCache<string, CompiledStatement>>>();

/** `key` must tell apart everything that `build` depends on, besides the dialect and the entity. */
function cachedStatement(
  dialect: Dialect,
  entity: EntityModel,
  key: string,
  build: () => SqlStatement,
  renderer?: () => SqlRenderer,
): CompiledStatement {
  let byEntity = caches.get(dialect);
  if (!byEntity) caches.set(dialect, (byEntity = new WeakMap()));
  let cache = byEntity.get(entity);
  if (!cache) byEntity.set(entity, (cache = new LRUCache({ max: STATEMENTS_PER_ENTITY })));
  let compiled = cache.get(key);
  if (!compiled) cache.set(key, (compiled = (renderer?.() ?? dialect.renderer()).compile(build())));
  return compiled;
}

/** `cachedStatement` for a tree that depends on the executor's filters. They are put at the end of each input. */
export function filteredStatement(
  { dialect, filters }: Executor,
  entity: EntityModel,
  key: string,
  build: (filters?: Filters) => SqlStatement,
  batchRenderer?: () => SqlRenderer,
): CompiledStatement {
  if (!filters) return cachedStatement(dialect, entity, key, build, batchRenderer);
  const compiled = cachedStatement(dialect, entity, `${filters.key} ${key}`, () => build(filters), batchRenderer);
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
