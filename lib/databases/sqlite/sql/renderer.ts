import { UnsupportedError } from '../../../errors/index.js';
import type { StorageType } from '../../../model/column-types/column-type.js';
import type { BoundValue } from '../../../model/values/field-type.js';
import { formatInstant } from '../../../model/values/instant-text.js';
import { jsonArrayColumn, jsonList } from '../../../sql/json-list.js';
import { SqlRenderer } from '../../../sql/renderer.js';
import { BINDER_SQL, type WireValue } from '../../../sql/statement.js';
import type {
  InListNode,
  Input,
  ParameterNode,
  RowLock,
  SelectNode,
  SqlExpression,
  UpdateNode,
} from '../../../sql/tree.js';
import { hasSubquery } from '../../../sql/walk.js';
import { FUNCTIONS } from './function-templates.js';

// SQLite refuses an expression nested 1,000 deep, and a chain of AND or OR nests once for each operand.
const MAX_CHAIN_LENGTH = 50;

/**
 * Dates are text in whatever form their writer chose, so they compare through a built-in function.
 * An index serves such a comparison only if it is on this same expression.
 */
export function indexableForm(sql: string, { type, array }: StorageType): string {
  if (array) return sql;
  return type === 'timestamp' ? `julianday(${sql})` : type === 'date' ? `date(${sql})` : sql;
}

function isFloating(type: StorageType | undefined): boolean {
  return type?.type === 'double' || type?.type === 'float';
}

/** A whole number and a power of two, whose product is exact. SQLite may read a decimal text as a neighbouring double. */
function inBinaryParts(value: number): WireValue {
  const exponent = Math.max(Math.floor(Math.log2(Math.abs(value))) - 53, -1074);
  return [BigInt(value / 2 ** exponent), exponent];
}

export class SqliteRenderer extends SqlRenderer {
  protected readonly functions = FUNCTIONS;
  protected readonly noLimit = '-1';

  toWire(value: BoundValue): WireValue {
    // Drivers bind every number as REAL, which a TEXT column would keep as '1.0'.
    if (typeof value === 'number') return Number.isSafeInteger(value) ? BigInt(value) : value;
    if (typeof value === 'boolean') return value ? 1n : 0n;
    if (value === null || typeof value !== 'object' || value instanceof Uint8Array) return value;
    return value instanceof Date ? formatInstant(value) : jsonArrayColumn(value);
  }

  // SQLite allows no brackets around a branch of a UNION, so one with a limit becomes a subquery.
  protected override branch(node: SelectNode): string {
    return node.limit === undefined && !node.offset ? this.select(node) : `SELECT * FROM (${this.select(node)})`;
  }

  protected override comparable(operand: SqlExpression, type: StorageType): string {
    return this.#comparable(this.operand(operand), type, operand.kind === 'column');
  }

  /** SQLite's date functions round the digits past the millisecond, and give NULL for an offset such as `+02`. */
  #comparable(sql: string, type: StorageType, isColumn = false): string {
    const traits = this.traitsOf(type);
    if (traits?.hasCapitals) return `lower(${sql})`;
    if (type.type === 'decimal' && !type.array) return this.decimalKey(sql, type.scale);
    if (!traits?.isFreeText) return indexableForm(sql, type);
    if (!isColumn) return indexableForm(this.isoInstant(sql), type);
    const isOdd =
      type.type === 'date'
        ? `length(${sql}) <> 10`
        : `substr(${sql}, 24) <> 'Z' AND ${sql} NOT LIKE '____-__-__ __:__:__'`;
    return indexableForm(`iif(${isOdd}, ${this.isoInstant(sql)}, ${sql})`, type);
  }

  /** Text that sorts as the decimal does. */
  protected decimalKey(sql: string, scale: number | undefined): string {
    return `tenon_decimal_key(${sql}, ${scale ?? 'NULL'})`;
  }

  protected isoInstant(sql: string): string {
    return `tenon_instant(${sql})`;
  }

  protected override parameter(node: ParameterNode): string {
    if (node.type?.type !== 'bigint' || !node.type.unsigned) return super.parameter(node);
    const read = (input: Input): BoundValue => {
      const value = node.read(input);
      if (typeof value !== 'bigint' || value < 2n ** 63n) return value;
      throw new UnsupportedError('SQLite', 'an integer from 2^63 up', 'Use a Decimal field.');
    };
    return super.parameter({ ...node, read });
  }

  protected inList({ operands, types, read, negated }: InListNode): string {
    const left = operands.map((operand, index) => this.comparable(operand, types[index]!)).join(', ');
    const isTuple = operands.length > 1;
    const toPart = (value: BoundValue, index: number): WireValue =>
      typeof value === 'number' && isFloating(types[index]) ? inBinaryParts(value) : this.toWire(value);
    const toItem = (item: BoundValue): WireValue => (isTuple ? (item as BoundValue[]).map(toPart) : toPart(item, 0));
    // The `+` takes away the affinity of json_each's column, so that the operand's applies.
    const item = (sql: string, isBinary: boolean): string => (isBinary ? `unhex(${sql})` : `+${sql}`);
    const items = types.map((type, index) => {
      const sql = isTuple ? `value ->> ${index}` : 'value';
      if (isFloating(type)) return `(${sql} ->> 0) * pow(2, ${sql} ->> 1)`;
      return this.#comparable(item(sql, type.type === 'binary'), type);
    });
    this.binders.push((input, parameters) => {
      const list = read(input);
      parameters.push(jsonList(list.map(toItem)));
      return types.length > 0 ? undefined : item('value', list[0] instanceof Uint8Array);
    });
    const test = `${negated ? 'NOT IN' : 'IN'} (SELECT ${items.join(', ') || BINDER_SQL} FROM json_each(?))`;
    return isTuple ? `(${left}) ${test}` : `${left} ${test}`.trimStart();
  }

  protected override logical(operator: 'AND' | 'OR', operands: readonly SqlExpression[]): string {
    if (operands.length <= MAX_CHAIN_LENGTH) return super.logical(operator, operands);
    const half = operands.length >> 1;
    const halves = [operands.slice(0, half), operands.slice(half)];
    return halves.map(part => `(${this.logical(operator, part)})`).join(` ${operator} `);
  }

  // A subquery in SET would see the rows that are changed already. With a FROM, SQLite computes all new values first.
  protected override assignments(node: UpdateNode): string {
    return super.assignments(node) + (hasSubquery(node.set) ? ' FROM (SELECT 1) AS tenon_one' : '');
  }

  // TRUE and FALSE would mean a column, in a table that has one of that name.
  protected override literal(value: number | boolean | null): string {
    return super.literal(typeof value === 'boolean' ? Number(value) : value);
  }

  // A write transaction holds the whole database, so its rows are locked already and none can be skipped.
  protected override lock({ wait }: RowLock): string {
    if (wait) throw new UnsupportedError('SQLite', `FOR UPDATE ${wait}`, 'Its write transactions run one at a time.');
    return '';
  }
}
