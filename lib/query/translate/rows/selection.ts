import { and, column, literal, not, TRUE } from '../../../sql/build.js';
import type {
  Input,
  Join,
  Ordering,
  RowLock,
  SelectedColumn,
  SelectNode,
  SqlExpression,
  SqlSource,
} from '../../../sql/tree.js';
import type { LockRequest } from '../../query-steps.js';
import { JSON_FAMILIES, readJson } from '../json/json.js';
import { mapScalars } from '../map-value.js';
import { comparableOf, INTEGER, scalar } from '../scalar-types.js';
import { asJsonPath } from '../scalars/logic.js';
import { inTextOrder } from '../scalars/scalars.js';
import type { Translation } from '../translation.js';
import type { EntityValue, Include, Rows, Scalar, Value } from '../value.js';
import { isMissing, keyOf } from './entities.js';
import { candidatesOf, pageOfCandidates } from './locked-page.js';

export interface SortKey {
  readonly value: Scalar;
  readonly descending: boolean;
}

/** A query's `forUpdate`, while its steps are applied. */
export interface Locking extends LockRequest {
  /** An item for each table that is locked so far: the item of `of` that names it, or its alias. */
  readonly locked: NonNullable<LockRequest['of']>[number][];
}

/** Each engine has its own order of JSON, so its typed reads come first. */
function tieBreakers(value: Scalar): Scalar[] {
  const json = asJsonPath(value);
  return json.kind === 'json' ? [...JSON_FAMILIES.map(family => readJson(json, family)), value] : [value];
}

export const EMPTY_ROW: Value = { kind: 'object', fields: new Map() };

/** One SELECT while it is being built. When a step cannot be said in it, it becomes the source of a new one. */
export class Selection implements Rows {
  /** What each row stands for. */
  shape: Value = EMPTY_ROW;
  joins: Join[] = [];
  /** Conditions that Tenon adds, such as filters and soft delete, which `orWhere` must not weaken. */
  restriction: SqlExpression = TRUE;
  where: SqlExpression | undefined;
  /** Some step so far was a condition, though it may have moved out of `where` and `having` since. */
  isFiltered = false;
  groupBy: Scalar[] | undefined;
  having: SqlExpression | undefined;
  distinct = false;
  /**
   * `order` has the keys that a further `orderBy` adds to. `earlierOrder` only breaks its ties, as a stable sort does.
   */
  order: SortKey[] = [];
  earlierOrder: SortKey[] = [];
  /** A step since the last `orderBy` depended on the order, so the next one starts afresh. */
  orderIsSettled = false;
  limit: number | undefined;
  offset: ((input: Input) => number) | undefined;
  /** The lock of this SELECT, and that of the whole query, which later joins add to. */
  lock: RowLock | undefined;
  locking: Locking | undefined;
  /** Values that tell every row from the others, to break ties in an order. */
  identity: Scalar[] = [];
  /** A table that gives or multiplies the rows and has no known key, so that some may agree in all of `identity`. */
  keylessTable: string | undefined;
  /** The parent's key, when these are the related rows of many parents. Paging is then per parent. */
  partition: Scalar[] = [];
  /** Tables joined by SQL, by alias. One that the model does not have is undefined. */
  joinedTables = new Map<string, EntityValue | undefined>();
  lastInclude: { readonly include: Include; readonly entity: EntityValue['entity'] } | undefined;

  constructor(
    readonly translation: Translation,
    public from: SqlSource,
  ) {}

  get isPaged(): boolean {
    return this.limit !== undefined || this.offset !== undefined;
  }

  /** Whether the rows have only the column names that the database gives them. */
  get isRaw(): boolean {
    return this.shape.kind === 'raw' || this.shape.kind === 'table';
  }

  get isOrdered(): boolean {
    return this.order.length + this.earlierOrder.length > 0;
  }

  /** Whether a condition or join added now would act on other rows than those of the result. */
  get isReshaped(): boolean {
    return this.isPaged || this.distinct || this.groupBy !== undefined;
  }

  /** A join by SQL may repeat an entity, and a query of entities gives each once. */
  get repeatsEntities(): boolean {
    return this.joinedTables.size > 0 && this.shape.kind === 'entity';
  }

  /** The whole order. It is total, so pages neither overlap nor differ between engines. */
  sortKeys(): SortKey[] {
    const keys = [...this.order, ...this.earlierOrder];
    // Ties go the way of the last key, so that one index can serve the whole order.
    const descending = keys.at(-1)?.descending ?? false;
    const all = [...keys, ...this.identity.flatMap(tieBreakers).map(value => ({ value, descending }))];
    const seen = new Set(all.map(key => key.value.sql));
    // A constant orders nothing, and engines would refuse it or take it for the position of a column.
    return all
      .filter(({ value: { sql } }) => seen.delete(sql) && sql.kind !== 'literal' && sql.kind !== 'parameter')
      .map(key => ({ ...key, value: inTextOrder(key.value) }));
  }

  /** Removes repeated entities and pages each parent's rows. Call it before reading `shape` for the final columns. */
  settle(): void {
    if (this.shape.kind === 'entity' && this.repeatsEntities) {
      // A right join also gives rows that have no entity.
      this.restriction = and(this.restriction, not(isMissing(this.shape)));
      this.identity = keyOf(this.shape);
      this.keylessTable = undefined;
      const locksPage = this.lock && this.isPaged && this.translation.dialect.capabilities.lateralLocks;
      if (locksPage) this.#lockPageOfEntities();
      else this.keepFirstOfEach(this.identity);
    }
    if (this.partition.length > 0 && this.isPaged) {
      const { limit, offset = () => 0 } = this;
      const rank = this.#rank([]);
      const bound = (operator: '>' | '<=', extra: number): SqlExpression => {
        const right: SqlExpression = { kind: 'parameter', read: input => offset(input) + extra, type: INTEGER };
        return { kind: 'binary', operator, left: rank, right };
      };
      this.restriction = and(bound('>', 0), limit === undefined ? TRUE : bound('<=', limit));
    }
  }

  /** Keeps, of the rows that agree in these values, the first in the order. */
  keepFirstOfEach(values: readonly Scalar[]): void {
    const { limit, offset } = this;
    const rank = this.#rank(values);
    this.restriction = { kind: 'binary', operator: '=', left: rank, right: literal(1) };
    [this.limit, this.offset] = [limit, offset];
  }

  /** Makes the rows so far the source of a new SELECT, in which any step can follow. */
  nest(alias?: string): void {
    this.settle();
    this.#enclose([], alias);
  }

  /** Fixes the order so far, ties included, so that the rows that a join adds are ordered within it. */
  freezeOrder(): void {
    this.earlierOrder = this.sortKeys();
    this.order = [];
  }

  /** Ends the conditions so far, which a later `orWhere` then cannot weaken. */
  sealConditions(): void {
    this.restriction = and(this.restriction, this.where ?? TRUE);
    this.where = undefined;
  }

  /** Drops the order, for a step whose result does not depend on it. */
  forgetOrder(identity: Scalar[] = []): void {
    this.order = [];
    this.earlierOrder = [];
    this.identity = identity;
  }

  /** Like `nest`, and gives the new names of some more values. */
  nestWith(values: readonly Scalar[]): Scalar[] {
    return this.#enclose(values);
  }

  /** The row's position in the order, among those that agree in `values`. */
  position(values: readonly Scalar[]): Scalar {
    const partitionBy = [...this.partition, ...values].map(comparableOf);
    return scalar({ kind: 'rowNumber', partitionBy, orderBy: this.#orderings() }, INTEGER, []);
  }

  /** `ordered` is false where the order of the rows cannot be seen, as in a subquery. */
  toNode(columns: readonly SelectedColumn[], ordered: boolean): SelectNode {
    const isSorted = this.isPaged || (ordered && (this.isOrdered || this.partition.length > 0));
    return {
      kind: 'select',
      columns: columns.length > 0 ? columns : [{ expression: literal(1), alias: 'one' }],
      distinct: this.distinct,
      from: this.from,
      joins: [...this.joins],
      where: and(this.restriction, this.where ?? TRUE),
      groupBy: this.groupBy?.map(comparableOf),
      having: this.having,
      orderBy: isSorted ? this.#orderings() : [],
      limit: this.limit,
      offset: this.offset,
      lock: this.lock,
    };
  }

  #lockPageOfEntities(): void {
    const { limit, offset } = this;
    const key = this.identity.map(value => value.sql);
    const candidates = candidatesOf(this.toNode([], false), key, this.position([]).sql);
    this.restriction = and(this.restriction, candidates.isCurrent);
    this.limit = this.offset = undefined;
    this.keepFirstOfEach(this.identity);
    this.#enclose([]);
    this.from = pageOfCandidates(candidates.source, this.from, { limit, offset });
    // The rows stay a page, and so stay sorted.
    this.limit = limit ?? Number.MAX_SAFE_INTEGER;
  }

  #orderings(): Ordering[] {
    return this.sortKeys().map(({ value, descending }) => {
      return { expression: comparableOf(value), descending, nullable: value.type.nullable ?? false };
    });
  }

  #rank(values: readonly Scalar[]): SqlExpression {
    this.limit = this.offset = undefined;
    // A SELECT cannot both lock and number its rows.
    const partitionBy = this.lock ? this.#enclose(values) : values;
    return this.#enclose([this.position(partitionBy)])[0]!.sql;
  }

  #enclose(more: readonly Scalar[], givenAlias?: string): Scalar[] {
    // An entity keeps its table's and columns' names, so that SQL written for it still holds.
    const entity = this.shape.kind === 'entity' ? this.shape : undefined;
    const table = this.shape.kind === 'table' ? this.shape : undefined;
    const alias = givenAlias ?? entity?.entity.table.name ?? table?.alias ?? this.translation.alias();
    const ownNames = new Map(entity?.columns.map((value, index) => [value.sql, entity.entity.columns[index]!.name]));
    const exported = new Map<SqlExpression, SqlExpression>();
    const columns: SelectedColumn[] = table ? [{ expression: { kind: 'allColumns', table: table.alias } }] : [];
    const move = (value: Scalar): Scalar => {
      const { sql } = value;
      if (table && sql.kind === 'column' && sql.table === table.alias)
        return { ...value, sql: column(sql.name, alias) };
      if (!exported.has(value.sql)) {
        // A column added beside `table.*` is part of the next `*`, so its name must be unique in the statement.
        const name = ownNames.get(value.sql) ?? `tenon_${table ? this.translation.alias() : columns.length}`;
        columns.push({ expression: value.sql, alias: name });
        exported.set(value.sql, column(name, alias));
      }
      return { ...value, sql: exported.get(value.sql)! };
    };
    const moveKey = (key: SortKey): SortKey => ({ ...key, value: move(key.value) });
    const moved = {
      shape: table ? { ...table, alias, columns: new Map() } : mapScalars(this.shape, move, this),
      order: this.order.map(moveKey),
      earlierOrder: this.earlierOrder.map(moveKey),
      identity: this.identity.map(move),
      partition: this.partition.map(move),
    };
    const movedMore = more.map(move);
    const outer = new Selection(this.translation, { kind: 'derived', query: this.toNode(columns, false), alias });
    // Entities point at their selection, so this object lives on as the outer one.
    const { orderIsSettled, lastInclude, keylessTable, isFiltered, locking } = this;
    Object.assign(this, outer, moved, { orderIsSettled, lastInclude, keylessTable, isFiltered, locking });
    return movedMore;
  }
}
