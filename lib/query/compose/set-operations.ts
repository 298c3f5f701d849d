import { QueryError } from '../../errors/index.js';
import { column, literal } from '../../sql/build.js';
import type { SelectedColumn, SetOperationNode } from '../../sql/tree.js';
import type { SetOperator } from '../query-steps.js';
import { identifyingScalars, mapScalars } from '../translate/map-value.js';
import { Selection } from '../translate/rows/selection.js';
import { INTEGER, scalar } from '../translate/scalar-types.js';
import { commonType, unify } from '../translate/scalars/scalars.js';
import { type ArrayLiteral, describeValue, type ObjectValue, type Scalar, type Value } from '../translate/value.js';
import { canonical, flatten } from './flatten.js';

const OPERATORS = { union: 'UNION', concat: 'UNION ALL', intersect: 'INTERSECT', except: 'EXCEPT' } as const;

/** Collects the two sides' columns, pair by pair. */
class ColumnPairs {
  readonly left: SelectedColumn[] = [];
  readonly right: SelectedColumn[] = [];

  constructor(private readonly alias: string) {}

  /** Gives the column of the combined rows. */
  add(first: Value, second: Value, name = `tenon_${this.left.length}`): Scalar {
    const [a, b] = unify(first, second).map(canonical) as [Scalar, Scalar];
    this.left.push({ expression: a.sql, alias: name });
    this.right.push({ expression: b.sql, alias: name });
    return { ...a, sql: column(name, this.alias), type: commonType(a, b), untyped: a.untyped || b.untyped };
  }

  /** Gives the shape of the combined rows. An entity that is the whole row keeps its columns' names. */
  pair(a: Value, b: Value, isWholeRow = false): Value {
    if (a.kind === 'entity' && b.kind === 'entity' && a.entity === b.entity) {
      const nameOf = (index: number): string | undefined => (isWholeRow ? a.entity.columns[index]!.name : undefined);
      const columns = a.columns.map((value, index) => this.add(value, b.columns[index]!, nameOf(index)));
      return { ...a, columns, extras: this.#fields(a.extras, b.extras) };
    }
    if (a.kind === 'object' && b.kind === 'object') {
      return { kind: 'object', fields: this.#fields(a.fields, b.fields), presence: this.#presence(a, b) };
    }
    if (a.kind === 'array' && b.kind === 'array' && a.items.length === b.items.length) {
      const items = a.items.map((item, index) => this.pair(item, b.items[index]!));
      return { kind: 'array', items, presence: this.#presence(a, b) };
    }
    const isComposite = ({ kind }: Value): boolean =>
      ['entity', 'object', 'array', 'group', 'raw', 'table'].includes(kind);
    if (isComposite(a) || isComposite(b)) throw mismatch(`${describeValue(a)} meets ${describeValue(b)}`);
    const isSimple = a.kind === 'client' || b.kind === 'client' || a.kind === 'scalar' || b.kind === 'scalar';
    return isSimple ? this.add(a, b) : this.pair(flatten(a), flatten(b));
  }

  #presence(
    { presence: a }: ObjectValue | ArrayLiteral,
    { presence: b }: ObjectValue | ArrayLiteral,
  ): Scalar | undefined {
    const always = scalar(literal(1), INTEGER, []);
    return (a ?? b) && this.add(a ?? always, b ?? always);
  }

  #fields(a: ReadonlyMap<string, Value>, b: ReadonlyMap<string, Value>): Map<string, Value> {
    const odd = [...a.keys(), ...b.keys()].find(name => !a.has(name) || !b.has(name));
    if (odd !== undefined) throw mismatch(`only one has "${odd}"`);
    return new Map([...a].map(([name, value]) => [name, this.pair(value, b.get(name)!)]));
  }
}

function mismatch(detail: string): QueryError {
  return new QueryError(`Queries can be combined only if their rows have the same shape, but ${detail}.`);
}

export function combine(left: Selection, operator: SetOperator, right: Selection): Selection {
  for (const side of [left, right]) if (side.isReshaped || side.repeatsEntities || side.lock) side.nest();
  const { translation, shape } = left;
  const alias = shape.kind === 'entity' ? shape.entity.table.name : translation.alias();
  const pairs = new ColumnPairs(alias);
  const combinedShape = pairs.pair(shape, right.shape, true);
  // `concat` keeps the rows of the first query before those of the second, each in its own order.
  const sides = [0, 1].map(side => scalar(literal(side), INTEGER, [])) as [Scalar, Scalar];
  const sequence = operator === 'concat' ? [pairs.add(...sides), pairs.add(left.position([]), right.position([]))] : [];
  const query: SetOperationNode = {
    kind: 'setOperation',
    operator: OPERATORS[operator],
    left: left.toNode(pairs.left, false),
    right: right.toNode(pairs.right, false),
  };
  const combined = new Selection(translation, { kind: 'derived', query, alias });
  combined.shape = mapScalars(combinedShape, value => value, combined);
  combined.earlierOrder = sequence.map(value => ({ value, descending: false }));
  combined.identity = sequence.length > 0 ? sequence : identifyingScalars(combined.shape);
  if (sequence.length > 0) combined.keylessTable = left.keylessTable ?? right.keylessTable;
  combined.isFiltered = left.isFiltered;
  combined.locking = left.locking;
  return combined;
}
