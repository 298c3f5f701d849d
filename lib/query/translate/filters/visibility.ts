// The SQL that tells whether filters and soft delete leave a row visible. It grows with the model, not with its paths.
import { QueryError } from '../../../errors/index.js';
import { type FilterRules, rulesOf } from '../../../model/filters/filter-rules.js';
import type { TableName } from '../../../model/metadata/entity-definition.js';
import type { EntityKey, KeyTarget } from '../../../model/metadata/foreign-keys.js';
import type { Column, EntityModel } from '../../../model/metadata/model.js';
import {
  and,
  call,
  column,
  comparable,
  compare,
  isNotNull,
  isNull,
  literal,
  not,
  or,
  TRUE,
} from '../../../sql/build.js';
import type { Join, SelectedColumn, SelectNode, SqlExpression, SqlSource } from '../../../sql/tree.js';
import { filteredJunction } from '../../filtered-tables.js';
import type { Trashed } from '../../query-steps.js';
import type { Translation } from '../translation.js';
import type { EntityValue } from '../value.js';
import { type ActiveFilter, meetsFilter } from './active-filters.js';

/** Gives a row's columns, by names that hold inside a subquery too. */
export type RowSql = (column: Column) => SqlExpression;

interface FilterTestOptions {
  /** Gives a name that nothing else in the statement has. */
  readonly alias?: () => string;
  /** In a locking read, the parents too must be read as they are now. */
  readonly sharesLock?: boolean;
}

// Where foreign keys branch and meet again, a join for each path would double with every such diamond.
const MAX_PATHS = 12;
const ONE: readonly SelectedColumn[] = [{ expression: literal(1) }];

export function rowAt(alias: string): RowSql {
  return ({ name }) => column(name, alias);
}

/** The parent is on the left, since SQLite compares by the collation of that side, and a foreign key by the parent's. */
export function pointsAt({ referenced }: KeyTarget, parent: RowSql, key: readonly SqlExpression[]): SqlExpression {
  return and(...referenced.map((type, position) => compare(parent(type), '=', key[position]!, type)));
}

/** 1 where the test holds, and 0 where it fails or is unknown. */
export function oneIf(test: SqlExpression): SqlExpression {
  return call('if', test, literal(1), literal(0));
}

function equals(left: SqlExpression, value: number): SqlExpression {
  return { kind: 'binary', operator: '=', left, right: literal(value) };
}

function source(table: TableName, alias: string): SqlSource {
  return { kind: 'table', table, alias };
}

/** Writes the tests of one statement. */
export class FilterTests {
  readonly #rules: FilterRules<ActiveFilter>;
  readonly #alias: () => string;
  readonly #sharesLock: boolean;
  readonly #asJoins = new Map<SqlExpression, { joins: Join[]; where: SqlExpression }>();

  constructor(filters: readonly ActiveFilter[], { alias, sharesLock = false }: FilterTestOptions = {}) {
    let count = 0;
    this.#rules = rulesOf(filters);
    this.#alias = alias ?? ((): string => `tenon_parent_${++count}`);
    this.#sharesLock = sharesLock;
  }

  /** `settled` are columns whose tests the caller has made already. */
  row(entity: EntityModel, row: RowSql, settled: readonly Column[] = []): SqlExpression {
    if (!this.#rules.over(entity)) return TRUE;
    return this.#rules.of(entity).loops.length === 0
      ? this.#withoutLoops(entity, row, settled)
      : and(this.#nearest(entity, row), not(this.#isBelowHidden(entity, row)));
  }

  /** Whether the row that these values of a foreign key point at is visible. */
  target(key: KeyTarget, values: readonly SqlExpression[]): SqlExpression {
    const { parent, referenced } = key;
    if (!this.#rules.isSettledBy(parent, referenced)) return this.#exists(key, values, row => this.row(parent, row));
    return this.#columns(parent, type => values[referenced.indexOf(type)]!);
  }

  #columns(entity: EntityModel, row: RowSql, settled: readonly Column[] = []): SqlExpression {
    const tests = this.#rules.of(entity).tests.filter(test => !settled.includes(test.column));
    return and(...tests.map(test => meetsFilter(row(test.column), test.condition)));
  }

  /** An EXISTS test of the parent. Tests nested in it become joins, since MariaDB optimizes only the outermost. */
  #exists(key: KeyTarget, values: readonly SqlExpression[], test: (parent: RowSql) => SqlExpression): SqlExpression {
    const alias = this.#alias();
    const tested = test(rowAt(alias));
    const parts = tested.kind === 'logical' && tested.operator === 'AND' ? tested.operands : [tested];
    const from = source(key.parent.table, alias);
    const on = pointsAt(key, rowAt(alias), values);
    const joins = parts.flatMap(part => this.#asJoins.get(part)?.joins ?? []);
    const where = and(...parts.map(part => this.#asJoins.get(part)?.where ?? part));
    const exists: SqlExpression = { kind: 'exists', query: this.#select(ONE, from, and(on, where), joins) };
    this.#asJoins.set(exists, { joins: [{ type: 'INNER', source: from, on }, ...joins], where });
    return exists;
  }

  #select(columns: readonly SelectedColumn[], from: SqlSource, where: SqlExpression, joins: Join[] = []): SelectNode {
    return { kind: 'select', columns, from, joins, where, sharesLock: this.#sharesLock };
  }

  /** All that the entity's rule asks, but for the keys on a cycle. */
  #withoutLoops(entity: EntityModel, row: RowSql, settled: readonly Column[] = []): SqlExpression {
    const { parents } = this.#rules.of(entity);
    const { ancestors, paths } = this.#above(parents);
    const own = this.#columns(entity, row, settled);
    if (paths > Math.max(MAX_PATHS, ancestors.length)) {
      const start = this.#rules.of(entity).tests.length > 0 ? TRUE : this.#nearest(entity, row);
      return and(own, start, ...parents.map(key => this.#joined(key, row)));
    }
    const isVisible = (key: EntityKey): SqlExpression =>
      this.#exists(key, key.columns.map(row), parent => this.row(key.parent, parent, key.referenced));
    return and(own, ...parents.map(isVisible));
  }

  /** The foreign keys to follow from this parent. An entity on a cycle has none, since it has a recursive test. */
  #onward(entity: EntityModel): readonly EntityKey[] {
    const { parents, loops } = this.#rules.of(entity);
    return loops.length > 0 ? [] : parents;
  }

  /** The entities that a test of these keys must read, each before its parents, and how many paths lead to them. */
  #above(start: readonly EntityKey[]): { ancestors: EntityModel[]; paths: number } {
    const pathsFrom = new Map<EntityModel, number>();
    const count = (keys: readonly EntityKey[]): number =>
      keys.reduce((sum, { parent }) => {
        if (!pathsFrom.has(parent)) pathsFrom.set(parent, count(this.#onward(parent)));
        return sum + 1 + pathsFrom.get(parent)!;
      }, 0);
    const paths = count(start);
    return { ancestors: [...pathsFrom.keys()].reverse(), paths };
  }

  /** Joins each ancestor of the key's parent once, by all keys that lead to it. Every row so found must be visible. */
  #joined(start: EntityKey, row: RowSql): SqlExpression {
    const { ancestors } = this.#above([start]);
    const aliases = new Map(ancestors.map(ancestor => [ancestor, this.#alias()]));
    const rowOf = (entity: EntityModel): RowSql => (entity === start.child ? row : rowAt(aliases.get(entity)!));
    const keys = [start, ...ancestors.flatMap(ancestor => this.#onward(ancestor))];
    const [first, ...joins] = ancestors.map((ancestor): Join => {
      const incoming = keys.filter(key => key.parent === ancestor);
      const on = or(...incoming.map(key => pointsAt(key, rowOf(ancestor), key.columns.map(rowOf(key.child)))));
      // MySQL uses no index for an OR in an outer join.
      return { type: 'INNER', source: source(ancestor.table, aliases.get(ancestor)!), on };
    });
    const tests = ancestors.map(ancestor => {
      const at = rowOf(ancestor);
      return this.#rules.of(ancestor).loops.length > 0 ? this.row(ancestor, at) : this.#columns(ancestor, at);
    });
    const least = [{ expression: call('min', oneIf(and(...tests))) }];
    return equals({ kind: 'subquery', query: this.#select(least, first!.source, first!.on, joins) }, 1);
  }

  /** A partial test, along the shortest path to a filtered column. An index can serve it, and so narrow the rest. */
  #nearest(entity: EntityModel, row: RowSql): SqlExpression {
    const ways = new Map<EntityModel, readonly EntityKey[]>([[entity, []]]);
    for (const [reached, way] of ways) {
      const { tests, parents, loops } = this.#rules.of(reached);
      if (tests.length > 0) return this.#along(way, row, end => this.#columns(reached, end));
      for (const key of [...parents, ...loops]) if (!ways.has(key.parent)) ways.set(key.parent, [...way, key]);
    }
    return TRUE;
  }

  #along([key, ...rest]: readonly EntityKey[], row: RowSql, test: (end: RowSql) => SqlExpression): SqlExpression {
    return key ? this.#exists(key, key.columns.map(row), parent => this.#along(rest, parent, test)) : test(row);
  }

  /**
   * For an entity on a cycle: whether a row that passes `#nearest` is hidden all the same. MariaDB cannot walk up from
   * one row, so this walks down from the rows that fail by themselves or by their next parent. There are seldom any.
   */
  #isBelowHidden(entity: EntityModel, row: RowSql): SqlExpression {
    const members = this.#rules.graph.cycleOf(entity);
    const loops = members.flatMap(member => this.#rules.of(member).loops);
    // A row of the walk has columns for each entity of the cycle, and NULL in those that it is not about.
    const slots = members.flatMap(member => {
      const referenced = loops.flatMap(key => (key.parent === member ? key.referenced : []));
      return [...new Set([...member.primaryKey, ...referenced])].map(type => ({ member, type }));
    });
    const [name, alias] = [this.#alias(), this.#alias()];
    const slotIn =
      (table: string): RowSql =>
      type =>
        column(`tenon_${slots.findIndex(it => it.type === type)}`, table);
    const selected = (valueOf: (member: EntityModel, type: Column) => SqlExpression): SelectedColumn[] =>
      slots.map(({ member, type }, position) => ({ expression: valueOf(member, type), alias: `tenon_${position}` }));

    const anchors = members.map(start => {
      const own = this.#alias();
      const columns = selected((member, type) => (member === start ? rowAt(own)(type) : this.#nullLike(member, type)));
      return this.#select(columns, source(start.table, own), this.#startsHidden(start, rowAt(own)));
    });
    const { joins, rowOf } = this.#children(members, slotIn(name));
    const found = selected((member, type) => rowOf(member)(type));
    const step = this.#select(found, source({ name }, name), TRUE, joins);

    const keyIn = (at: RowSql): SqlExpression[] => entity.primaryKey.map(type => comparable(at(type), type));
    const query: SelectNode = {
      kind: 'select',
      columns: keyIn(slotIn(alias)).map(expression => ({ expression })),
      from: { kind: 'derived', query: { kind: 'recursive', name, anchors, step }, alias },
      where: isNotNull(slotIn(alias)(entity.primaryKey[0]!)),
    };
    return { kind: 'inQuery', operands: keyIn(row), query };
  }

  /** Joins the children that a row has on the cycle. Each gets a row of its own, or their numbers would multiply. */
  #children(
    members: readonly EntityModel[],
    parent: RowSql,
  ): { joins: Join[]; rowOf: (member: EntityModel) => RowSql } {
    const aliases = members.map(() => this.#alias());
    const rowOf = (member: EntityModel): RowSql => rowAt(aliases[members.indexOf(member)]!);
    const joins = members.map((member, position): Join => {
      const tests = this.#rules.of(member).loops.map(key => pointsAt(key, parent, key.columns.map(rowOf(member))));
      return { type: 'INNER', source: source(member.table, aliases[position]!), on: or(...tests) };
    });
    if (joins.length === 1) return { joins, rowOf };
    const turns = this.#numbers(joins.length);
    const inTurn = joins.map((join, position): Join => {
      return { ...join, type: 'LEFT', on: and(equals(column('n', turns.alias), position + 1), join.on) };
    });
    return { joins: [{ type: 'INNER', source: turns, on: TRUE }, ...inTurn], rowOf };
  }

  /** A table whose column `n` counts from 1 to `last`. */
  #numbers(last: number): SqlSource {
    const right: SelectNode = { kind: 'select', columns: [{ expression: literal(last), alias: 'n' }] };
    if (last === 1) return { kind: 'derived', query: right, alias: this.#alias() };
    const left: SelectNode = { kind: 'select', columns: [{ expression: column('n') }], from: this.#numbers(last - 1) };
    return {
      kind: 'derived',
      query: { kind: 'setOperation', operator: 'UNION ALL', left, right },
      alias: this.#alias(),
    };
  }

  #startsHidden(entity: EntityModel, row: RowSql): SqlExpression {
    const nextParents = this.#rules
      .of(entity)
      .loops.map(key => this.#exists(key, key.columns.map(row), parent => this.#nearest(key.parent, parent)));
    return and(this.#nearest(entity, row), equals(oneIf(and(this.#withoutLoops(entity, row), ...nextParents)), 0));
  }

  /** A NULL of the column's own type, since the first rows of a recursion give its columns their types. */
  #nullLike({ table }: EntityModel, type: Column): SqlExpression {
    const alias = this.#alias();
    const columns = [{ expression: rowAt(alias)(type) }];
    return { kind: 'subquery', query: { kind: 'select', columns, from: source(table, alias), limit: 0 } };
  }
}

export function namesAt(alias: string, names: readonly string[]): SqlExpression[] {
  return names.map(name => column(name, alias));
}

function testsOf(translation: Translation): FilterTests {
  return new FilterTests(translation.filters, { alias: () => translation.alias() });
}

/** Whether queries may see the row. Every source of an entity asks this, so that no path shows a hidden one. */
export function isVisible(row: EntityValue, trashed: Trashed | undefined): SqlExpression {
  return isShown(row.entity, testsOf(row.host.translation), trashed, ({ index }) => row.columns[index]!.sql);
}

/** The entity's filters and its soft delete as one test, which writes by key use too. */
export function isShown(
  entity: EntityModel,
  filters: FilterTests | undefined,
  trashed: Trashed | undefined,
  row: RowSql,
): SqlExpression {
  const tests = filters ? [filters.row(entity, row)] : [];
  const deletedAt = entity.columnWithRole('deletedAt');
  if (!deletedAt && trashed === 'only')
    throw new QueryError(`${entity.name} has no @DeletedAt, so it has no trashed rows.`);
  if (deletedAt && trashed !== 'with') tests.push((trashed === 'only' ? isNotNull : isNull)(row(deletedAt)));
  return and(...tests);
}

/** For a table that is joined by its name. If it is a junction, a link is visible where both of its ends are. */
export function isVisibleLink(translation: Translation, table: TableName, alias: string): SqlExpression {
  const junction = filteredJunction(translation.filters, table.name);
  if (!junction) return TRUE;
  const tests = testsOf(translation);
  return and(...junction.map(key => tests.target(key, namesAt(alias, key.names))));
}
