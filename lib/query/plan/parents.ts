// The two ways to restrict related rows to their parents: by a bound list of keys, or by the parents' SELECT.
import { isIntegerType } from '../../model/column-types/column-type.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import type { Column, EntityModel, Relation } from '../../model/metadata/model.js';
import type { BoundValue } from '../../model/values/field-type.js';
import { and, call, column, TRUE } from '../../sql/build.js';
import type { Input, SelectedColumn, SelectNode, SqlExpression } from '../../sql/tree.js';
import { keysMatch, relationMatches } from '../translate/rows/entity-sources.js';
import { Selection } from '../translate/rows/selection.js';
import { comparableOf, scalar, storedForm, TEXT } from '../translate/scalar-types.js';
import type { Scalar } from '../translate/value.js';
import type { Projection } from './projection.js';

/** A parent's key, and the values of a related row that must match it. */
export interface KeyPair {
  readonly parent: readonly Scalar[];
  readonly child: readonly Scalar[];
  /** Absent where both are the same columns. */
  readonly relation?: Relation;
}

/** Restricts the rows to the list of keys that the input has for the SELECT with this index. */
export function matchList(selection: Selection, { parent, child }: KeyPair, index: number): void {
  const read = (input: Input): BoundValue[] => (input.at(-1) as BoundValue[][])[index]!;
  selection.restriction = and(selection.restriction, isListed(child, parent, read));
  selection.partition = [...child];
}

export function isListed(
  key: readonly Scalar[],
  like: readonly Scalar[],
  read: (input: Input) => readonly BoundValue[],
): SqlExpression {
  const types = like.map(value => value.type);
  const whole: SqlExpression = { kind: 'inList', operands: key.map(value => value.sql), types, read };
  const tables = new Set(key.map(({ sql }) => sql.kind === 'column' && sql.table));
  if (tables.size === 1) return whole;
  // A list of tuples across tables narrows none of them by itself.
  const parts = key.map(({ sql }, index): SqlExpression => {
    const readPart = (input: Input): BoundValue[] => [
      ...new Set(read(input).map(item => (item as BoundValue[])[index]!)),
    ];
    return { kind: 'inList', operands: [sql], types: [types[index]!], read: readPart };
  });
  return and(...parts, whole);
}

/** The rows of one SELECT, as the SELECTs of its children read them in the same statement. */
export class ParentRows {
  #isShared: boolean | undefined;

  constructor(
    private readonly selection: Selection,
    private readonly projection: Projection,
    private readonly facts: {
      /** In a stream, the number of each row's batch. */
      readonly batch: Scalar | undefined;
      /** No two rows agree in the selection's `identity`. */
      readonly isUnique: boolean;
      /** The query takes a page of at most a few rows. */
      readonly areFew: boolean;
    },
  ) {}

  /** The name under which the statement must work these rows out once, if a child needs that. */
  get sharedAs(): string | undefined {
    return this.#isShared ? this.#name : undefined;
  }

  /**
   * Restricts the rows to those that match a parent. Their `partition` then starts with the key as that parent spells
   * it and, in a stream, ends in the parent's batch.
   */
  match(selection: Selection, { parent, child, relation }: KeyPair): void {
    const { batch, areFew } = this.facts;
    const { translation } = selection;
    if (
      areFew &&
      !batch &&
      translation.dialect.capabilities.nativeArrays &&
      child.length === 1 &&
      isExact(parent[0]!)
    ) {
      const query = this.#select(parent, keys => keys.map(({ sql }) => ({ expression: sql })));
      const listed: SqlExpression = { kind: 'inQuery', operands: [child[0]!.sql], query, isShort: true };
      selection.restriction = and(selection.restriction, listed);
      selection.partition = [...child];
      return;
    }
    const alias = translation.alias();
    const [tests, spelt, more]: [SqlExpression[], Scalar[], Scalar[]] = [[], [], []];
    const query = this.#select(batch ? [...parent, batch] : parent, values => {
      const columns: SelectedColumn[] = [];
      const give = (value: Scalar): Scalar => {
        const name = `tenon_key_${columns.length}`;
        columns.push({ expression: value.sql, alias: name });
        return { ...value, sql: column(name, alias) };
      };
      child.forEach((own, index) => {
        const value = storedForm(values[index]!);
        const key = give(value);
        spelt.push(isExact(value) ? own : key);
        // An engine that compares through a function can index the keys only if the function's results are among them.
        if (COMPUTED_ORDER.has(value.type.type)) {
          const right = give({ ...value, sql: comparableOf(value) }).sql;
          tests.push({ kind: 'binary', operator: '=', left: comparableOf(own), right });
        } else tests.push(relation ? relationMatches(relation, [key], [own]) : keysMatch([own], [key]));
        // 'a' and 'A' may be equal, and each must stay for the parents that have it.
        if (!isExact(value) && value.type.type !== 'binary')
          more.push(give(scalar(call('toExactText', value.sql), TEXT, [])));
      });
      if (batch) more.push(give(values.at(-1)!));
      return columns;
    });
    selection.joins.push({ type: 'INNER', source: { kind: 'derived', query, alias }, on: and(...tests) });
    selection.partition = [...spelt, ...more];
  }

  get #name(): string {
    return `tenon_rows_${this.projection.index}`;
  }

  /** A SELECT of columns that are made of these values of the rows, with no row twice. */
  #select(values: readonly Scalar[], columnsOf: (values: readonly Scalar[]) => SelectedColumn[]): SelectNode {
    const { selection, projection } = this;
    const { identity } = selection;
    const hasIdentity = identity.length > 0 && identity.every(({ sql }) => values.some(value => value.sql === sql));
    const distinct = !(this.facts.isUnique && hasIdentity);
    const under = (alias: string, position: (value: Scalar, index: number) => number): SelectedColumn[] =>
      columnsOf(values.map((value, index) => ({ ...value, sql: column(columnName(position(value, index)), alias) })));
    if ((this.#isShared ??= !canRepeat(selection))) {
      const columns = under(this.#name, value => projection.position(value));
      return { kind: 'select', distinct, columns, from: { kind: 'table', table: { name: this.#name } } };
    }
    if (!distinct || !selection.isPaged) return { ...selection.toNode(columnsOf(values), false), distinct };
    const alias = selection.translation.alias();
    const named = values.map(({ sql }, index) => ({ expression: sql, alias: columnName(index) }));
    const from = { kind: 'derived', query: selection.toNode(named, false), alias } as const;
    return { kind: 'select', distinct, columns: under(alias, (_, index) => index), from };
  }
}

/** The name by which other SELECTs read the column at this position. */
export function columnName(position: number): string {
  return `tenon_column_${position}`;
}

const COMPUTED_ORDER = new Set(['timestamp', 'date', 'decimal']);

/** Whether equal values of this type are always spelled alike. */
export function isExact({ type }: Scalar): boolean {
  return isIntegerType(type);
}

/** The entity whose table the rows come from. A database view or a subquery may repeat a key, or change its rows. */
export function storedEntity({ from, translation }: Selection): EntityModel | undefined {
  if (from.kind !== 'table') return undefined;
  return translation.model.entities.find(({ table, definition }) => table === from.table && !definition.isView);
}

/** Whether a child had better run its parents' SELECT again: that must give the same rows, and need no search. */
function canRepeat(selection: Selection): boolean {
  const { translation, from, distinct, groupBy, keylessTable, partition } = selection;
  const { dialect } = translation;
  const entity = dialect.capabilities.costlySharedRows && storedEntity(selection);
  if (!entity || distinct || groupBy || keylessTable !== undefined) return false;
  const query = selection.toNode([], false);
  const isWhole = selection.where === undefined && !selection.isPaged;
  const isCheap = partition.length > 0 || isWhole || findsByIndex(query, entity, from.alias);
  // SQL text may be random, or depend on the time.
  return isCheap && !dialect.renderer().hasText(query);
}

/** Whether the rows are given by a key, or are the first in the order of one. Foreign keys have indexes too. */
function findsByIndex(
  { where, orderBy = [], limit, offset }: SelectNode,
  entity: EntityModel,
  alias?: string,
): boolean {
  const foreignKeys = [...entity.relations.values()].map(({ localColumns }) => localColumns);
  const keys: (readonly Column[])[] = [entity.primaryKey, ...entity.uniqueKeys, ...foreignKeys];
  const isIndexed = (node: SqlExpression | undefined): boolean =>
    node?.kind === 'comparable'
      ? isIndexed(node.operand)
      : node?.kind === 'column' && node.table === alias && keys.some(([first]) => first!.name === node.name);
  const isLookup = (node: SqlExpression): boolean => {
    if (node.kind === 'logical') return node.operator === 'AND' && node.operands.some(isLookup);
    if (node.kind === 'inList') return !node.negated && isIndexed(node.operands[0]);
    return node.kind === 'binary' && node.operator === '=' && isIndexed(node.left) !== isIndexed(node.right);
  };
  if (where && where !== TRUE) return isLookup(where);
  return limit !== undefined && !offset && isIndexed(orderBy[0]?.expression);
}

// Many owners share the targets of a many-to-many relation. Packed, each target is sent once, with its owners' keys.

/**
 * Like `parents.match`, but the owner's key of a row then holds the keys of all its owners, so the rows cannot be paged.
 * It does nothing, and says so, unless the key is one whole number in a plain junction.
 */
export function matchPacked(selection: Selection, relation: Relation, keys: KeyPair, parents: ParentRows): boolean {
  const { translation, joins } = selection;
  const { sql: ownerKey } = keys.child[0]!;
  const { junction, through } = relation;
  const isPlain = junction && !through && keys.child.length === 1 && isExact(keys.parent[0]!);
  if (!translation.dialect.capabilities.nativeArrays || !isPlain || ownerKey.kind !== 'column') return false;
  const position = joins.findIndex(({ source }) => source.kind === 'table' && source.table === junction.table);
  const join = joins[position];
  const alias = join?.source.alias;
  if (!join || alias === undefined || alias !== ownerKey.table) return false;
  const links = new Selection(translation, join.source);
  parents.match(links, keys);
  const groupBy = junction.targetColumns.map(name => column(name, alias));
  const columns = [
    ...groupBy.map(expression => ({ expression })),
    { expression: call('commaList', ownerKey), alias: ownerKey.name },
  ];
  joins[position] = {
    ...join,
    source: { kind: 'derived', query: { ...links.toNode(columns, false), groupBy }, alias },
  };
  selection.partition = [...keys.child];
  return true;
}

/** A row for each of the owners, whose keys are at this position. */
export function unpack(rows: readonly Row[], position: number): Row[] {
  const unpacked: Row[] = [];
  for (const row of rows) {
    const hasBytes = row.some(value => value instanceof Uint8Array);
    for (const key of (row[position] as string).split(',')) {
      // Each row becomes an object of its own, which holds the row's bytes.
      const own = hasBytes ? row.map(value => (value instanceof Uint8Array ? Buffer.from(value) : value)) : row.slice();
      const number = Number(key);
      own[position] = Number.isSafeInteger(number) ? number : key;
      unpacked.push(own);
    }
  }
  return unpacked;
}
