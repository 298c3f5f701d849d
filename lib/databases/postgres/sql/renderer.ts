import { type ColumnType, isIntegerType, type StorageType } from '../../../model/column-types/column-type.js';
import type { BoundValue } from '../../../model/values/field-type.js';
import { formatInstant } from '../../../model/values/instant-text.js';
import { comparable } from '../../../sql/build.js';
import { SqlRenderer } from '../../../sql/renderer.js';
import type { WireValue } from '../../../sql/statement.js';
import type {
  ChangeNode,
  InListNode,
  Input,
  JsonSteps,
  InsertNode,
  Ordering,
  ParameterNode,
  RowLock,
  SelectNode,
  SqlExpression,
  SqlStatement,
} from '../../../sql/tree.js';
import { arrayBinder } from './array-text.js';
import { FUNCTIONS } from './function-templates.js';
import { placeLocks } from './row-locks.js';

const CAST_TYPES: Readonly<Record<ColumnType, string>> = {
  smallint: 'bigint',
  integer: 'bigint',
  bigint: 'bigint',
  float: 'real',
  double: 'float8',
  decimal: 'numeric',
  varchar: 'text',
  text: 'text',
  boolean: 'boolean',
  timestamp: 'timestamptz',
  date: 'date',
  time: 'time',
  json: 'jsonb',
  binary: 'bytea',
  uuid: 'uuid',
};

/**
 * Beside a column the server infers the type, which keeps enums, domains and extension types working.
 * Integers are the exception: inferred as `integer`, a large value would fail instead of matching nothing.
 */
export function castFor(type: StorageType | undefined, besideColumn: boolean | undefined): string {
  if (!type || type.nativeType !== undefined) return '';
  if (besideColumn) return isIntegerType(type) && !type.array ? '::bigint' : '';
  return `::${CAST_TYPES[type.type]}${type.array ? '[]' : ''}`;
}

export class PostgresRenderer extends SqlRenderer {
  protected readonly functions = FUNCTIONS;
  protected readonly noLimit = 'ALL';
  readonly #placeholders = new Map<ParameterNode, string>();

  toWire(value: BoundValue): WireValue {
    if (value === null || typeof value !== 'object' || value instanceof Uint8Array) return value;
    return value instanceof Date ? formatInstant(value) : value.map(item => this.toWire(item));
  }

  protected override parameter(node: ParameterNode): string {
    // An inferred type holds for one use only, so only a cast parameter can be shared.
    const cast = castFor(node.type, node.besideColumn);
    const placeholder = this.#placeholders.get(node) ?? super.parameter(node) + cast;
    if (cast) this.#placeholders.set(node, placeholder);
    return placeholder;
  }

  protected override bind(read: (input: Input) => WireValue): string {
    super.bind(read);
    return `$${this.binders.length}`;
  }

  protected inList({ operands: given, types, read, negated }: InListNode): string {
    const operands = given.map((operand, index) => comparable(operand, types[index]!));
    const array = (values: (input: Input) => readonly BoundValue[], type: StorageType | undefined): string => {
      const cast = castFor(type, true);
      const asArray = arrayBinder(this.traitsOf(type)?.comparesAs ? undefined : type);
      return this.bind(input => asArray(this.toWire(values(input)))) + (cast && `${cast}[]`);
    };
    if (operands.length <= 1) {
      return `${this.tuple(operands)} ${negated ? '<> ALL' : '= ANY'}(${array(read, types[0])})`.trimStart();
    }
    const arrays = types.map((type, index) => array(input => read(input).map(item => valueAt(item, index)), type));
    // The ANY tests come first: they can use an index, and they tell the server the types that unnest needs.
    const tests = operands.map((operand, index) => `${this.operand(operand)} = ANY(${arrays[index]})`);
    const sql = `${tests.join(' AND ')} AND ${this.tuple(operands)} IN (SELECT * FROM unnest(${arrays.join(', ')}))`;
    return negated ? `NOT (${sql})` : sql;
  }

  // A sequence does not see explicit values, and would hand them out again. It is only ever moved forwards.
  protected override insert(node: InsertNode): string {
    const { table, explicitIncrement: name, returning } = node;
    const sql = super.insert(node);
    if (name === undefined) return sql;
    const id = `${this.identifier(table.name)}.${this.identifier(name)}`;
    const sequence = `pg_get_serial_sequence(${this.bind(() => this.table(table))}, ${this.bind(() => name)})`;
    const isBehind = `${id} > COALESCE(pg_sequence_last_value(seq), nextval(seq))`;
    return (
      `${sql}${returning?.length ? ',' : ' RETURNING'} (SELECT CASE WHEN NOT has_sequence_privilege(seq, 'UPDATE') ` +
      `THEN NULL WHEN ${isBehind} THEN setval(seq, ${id})::text END FROM CAST(${sequence} AS regclass) AS tenon_sequence(seq))`
    );
  }

  protected override rows(node: InsertNode): string {
    return (node.overrides ? 'OVERRIDING SYSTEM VALUE ' : '') + this.insertedRows(node);
  }

  protected insertedRows(node: InsertNode): string {
    return super.rows(node);
  }

  // The server types a union two branches at a time, and takes a column that is NULL in both for text.
  protected override branches(branches: readonly SelectNode[]): string {
    const parts = branches.map((node, index) => {
      const added = node.columns.length - (branches[index - 1] ?? node).columns.length;
      return { sql: this.branch(node), added };
    });
    return parts.reduce((before, { sql, added }) => {
      if (before === '') return sql;
      const widened = added > 0 ? `SELECT *${', NULL'.repeat(added)} FROM (${before}) AS tenon_before` : before;
      return `${widened} UNION ALL ${sql}`;
    }, '');
  }

  protected override expression(node: SqlExpression): string {
    if (node.kind !== 'inQuery' || !node.isShort) return super.expression(node);
    return `${this.tuple(node.operands)} = ANY(ARRAY(${this.statement(node.query)}))`;
  }

  protected override jsonPath(path: JsonSteps): string {
    return `${this.bind(() => path.map(String))}::text[]`;
  }

  protected override ordering(ordering: Ordering): string {
    const nulls = ordering.descending ? ' NULLS LAST' : ' NULLS FIRST';
    return super.ordering(ordering) + (ordering.nullable ? nulls : '');
  }

  protected override select(node: SelectNode): string {
    return super.select(placeLocks(node));
  }

  protected override statement(node: SqlStatement): string {
    const isChange = node.kind === 'update' || node.kind === 'delete';
    return isChange && node.lockFirst ? this.#lockingFirst(node) : super.statement(node);
  }

  /** A row that has changed since the snapshot is another version, and so counts as one that was not locked. */
  #lockingFirst(node: ChangeNode): string {
    const { key, step } = node.lockFirst!;
    const table = this.table(node.table);
    const version = '(tableoid, ctid, xmin)::text';
    const order = key.length > 0 ? this.names(key) : 'tableoid, ctid';
    const seen =
      `WITH tenon_seen AS MATERIALIZED (SELECT tableoid AS tenon_table, ctid AS tenon_place, ${version} AS tenon_version ` +
      `FROM ${table}${this.condition('WHERE', node.where)} ORDER BY ${order})`;
    const isRow = `${table}.tableoid = tenon_table AND ${table}.ctid = tenon_place`;
    const lock = `SELECT FROM ${table} WHERE ${isRow} AND ${version} = tenon_version FOR ${node.kind === 'update' ? 'NO KEY ' : ''}UPDATE`;
    if (step === 'wait') return `${seen} SELECT tenon_version FROM tenon_seen WHERE NOT EXISTS (${lock})`;
    // Row security may keep a row from being locked, however long one waits.
    const unlockable = `SELECT unnest(${this.bind(input => input.at(-1) as string[])}::text[])`;
    // It stops at the first busy row, so the locks that it keeps are in order.
    const busy = `SELECT FROM tenon_seen WHERE NOT EXISTS (${lock} SKIP LOCKED) AND tenon_version NOT IN (${unlockable}) LIMIT 1`;
    const isFree = 'NOT EXISTS (TABLE tenon_busy)';
    const change = `${super.statement({ ...node, where: undefined })} ${node.kind === 'update' ? 'FROM' : 'USING'} tenon_seen`;
    return (
      `${seen}, tenon_busy AS MATERIALIZED (${busy}), tenon_changed AS (${change} WHERE ${isRow} AND ${isFree} RETURNING 1) ` +
      `SELECT CASE WHEN ${isFree} THEN count(*) END FROM tenon_changed`
    );
  }

  // Without OF, the lock would reach the nullable side of an outer join, which the server refuses.
  protected override lock({ of, wait }: RowLock): string {
    return ` FOR UPDATE OF ${this.names([of].flat())}${wait ? ` ${wait}` : ''}`;
  }
}

function valueAt(tuple: BoundValue, index: number): BoundValue {
  return (tuple as readonly BoundValue[])[index] ?? null;
}
