import { type ColumnType, isIntegerType, type StorageType } from '../../../model/column-types/column-type.js';
import { canHold, columnId, type ColumnInfo } from '../../../model/metadata/column-info.js';
import type { TableName } from '../../../model/metadata/entity-definition.js';
import type { BoundValue } from '../../../model/values/field-type.js';
import { formatInstant } from '../../../model/values/instant-text.js';
import { call, column, comparable } from '../../../sql/build.js';
import { jsonArrayColumn } from '../../../sql/json-list.js';
import { SqlRenderer } from '../../../sql/renderer.js';
import { BINDER_SQL, type WireValue } from '../../../sql/statement.js';
import type {
  ChangeNode,
  DeleteNode,
  InListNode,
  Input,
  InsertNode,
  Join,
  ParameterNode,
  SelectedColumn,
  SelectNode,
  SqlExpression,
  SqlSource,
  UnionAllNode,
  UpdateNode,
} from '../../../sql/tree.js';
import { FUNCTIONS } from './function-templates.js';
import {
  type ListColumn,
  type ListBinder,
  listBinder,
  MAX_INTEGER_PLACEHOLDERS,
  MAX_PLACEHOLDERS,
  SHORT_TEXT,
} from './lists.js';

/** Values of these types travel as text or as doubles, so without a cast they would compare as such. */
const CAST_TYPES: Readonly<Partial<Record<ColumnType, string>>> = {
  smallint: 'SIGNED',
  integer: 'SIGNED',
  bigint: 'SIGNED',
  decimal: 'DECIMAL(65, 30)',
  timestamp: 'DATETIME(6)',
  date: 'DATE',
  time: 'TIME(6)',
};

function decimalType({ precision, scale = 0 }: StorageType): string | undefined {
  // The widest scale leaves 35 digits before the point, and a column may have more.
  return precision !== undefined && precision - scale > 35 ? `DECIMAL(65, ${scale})` : CAST_TYPES.decimal;
}

const WIDE_INTEGER = 'DECIMAL(20, 0)';

function isWideInteger({ type, unsigned }: StorageType): boolean {
  return type === 'bigint' && Boolean(unsigned);
}

function placeholderFor(type: StorageType | undefined, besideColumn: boolean | undefined): string {
  if (!type || type.array) return '?';
  if (type.type === 'decimal') return `CAST(? AS ${decimalType(type)})`;
  if (!besideColumn && isWideInteger(type)) return `CAST(? AS ${WIDE_INTEGER})`;
  return besideColumn || !CAST_TYPES[type.type] ? '?' : `CAST(? AS ${CAST_TYPES[type.type]})`;
}

/** A text column compared with the number 0 matches all text that is no number; with '0' any column compares rightly. */
function numberAsText(value: WireValue): WireValue {
  return typeof value === 'number' || typeof value === 'boolean' ? String(Number(value)) : value;
}

function testsMembership(node: SqlExpression | undefined): boolean {
  if (node?.kind === 'logical') return node.operands.some(testsMembership);
  if (node?.kind === 'text') return node.parts.some(part => typeof part !== 'string' && testsMembership(part));
  return node?.kind === 'inList' || node?.kind === 'inQuery';
}

/** FOR UPDATE reaches every table of its SELECT, and MariaDB has no OF. It does not reach into a derived table. */
function lockingOnly(
  node: SelectNode,
  locked: readonly string[],
  invisibleIn: (table: TableName) => string[],
): SelectNode {
  const unlocked = (from: SqlSource): SqlSource => {
    if (from.kind !== 'table') return from;
    const alias = from.alias ?? from.table.name;
    const columns = [
      { kind: 'allColumns', table: alias } as const,
      ...invisibleIn(from.table).map(name => column(name, alias)),
    ].map(expression => ({ expression }));
    return locked.includes(alias) ? from : { kind: 'derived', query: { kind: 'select', columns, from }, alias };
  };
  const joins = (node.joins ?? []).map(join => ({ ...join, source: unlocked(join.source) }));
  return { ...node, from: unlocked(node.from!), joins };
}

export class MysqlRenderer extends SqlRenderer {
  protected readonly functions = FUNCTIONS;
  protected readonly noLimit = '18446744073709551615';
  /** Set when one row's placeholders are repeated for a whole VALUES list, so their SQL cannot depend on a value. */
  protected repeatsValues = false;
  #readsDerivedTable = false;
  #isLocking = false;
  #readsLatest = false;
  #maxPlaceholders = MAX_PLACEHOLDERS;

  /** `floatsAsDoubles` is for a driver that gets results as text, in which the server rounds a FLOAT to 6 digits. */
  constructor(
    private readonly exactCollation: string,
    private readonly floatsAsDoubles = false,
  ) {
    super();
  }

  toWire(value: BoundValue): WireValue {
    if (typeof value === 'boolean') return Number(value);
    if (typeof value === 'bigint') return String(value);
    if (value === null || typeof value !== 'object' || value instanceof Uint8Array) return value;
    return value instanceof Date ? formatInstant(value, ' ', '') : jsonArrayColumn(value);
  }

  protected override quote(name: string): string {
    return `\`${name.replaceAll('`', '``')}\``;
  }

  protected override select(node: SelectNode): string {
    const sources = [node.from, ...(node.joins ?? []).map(join => join.source)];
    this.#readsDerivedTable ||= sources.some(source => source?.kind === 'derived');
    this.#isLocking ||= node.lock !== undefined;
    return (
      super.select(
        node.lock?.only ? lockingOnly(node, [node.lock.of].flat(), table => this.#invisibleIn(table)) : node,
      ) + (this.#readsLatest || (node.sharesLock && this.#isLocking) ? ' LOCK IN SHARE MODE' : '')
    );
  }

  #invisibleIn(table: TableName): string[] {
    return [...(this.columnInfo ?? [])].flatMap(([id, { invisibleName: name }]) =>
      name !== undefined && id === columnId(table, name) ? name : [],
    );
  }

  // Without brackets, a lock would be that of the whole UNION.
  protected override unionPart(node: SelectNode): string {
    return this.#isLocking ? `(${this.select(node)})` : this.select(node);
  }

  protected override join(join: Join): string {
    return join.inOrder ? `STRAIGHT_JOIN ${this.source(join.source)} ON ${this.expression(join.on)}` : super.join(join);
  }

  protected override unionAll(node: UnionAllNode): string {
    this.#readsLatest = node.readsLatest ?? false;
    this.#readsDerivedTable ||= node.shared.length > 0;
    // A list may stand in every branch.
    if (node.branches.length > 4) this.#maxPlaceholders = MAX_INTEGER_PLACEHOLDERS;
    return super.unionAll(node);
  }

  // MySQL sorts a JSON value along with its row, and fails if that does not fit. It takes only the memory that it needs.
  protected override branches(branches: readonly SelectNode[]): string {
    const hasJson = branches.some(({ columns }) => columns.some(({ type }) => type?.type === 'json' || type?.array));
    const sql = super.branches(branches);
    return hasJson ? sql.replace('SELECT ', 'SELECT /*+ SET_VAR(sort_buffer_size = 64M) */ ') : sql;
  }

  // A LIMIT keeps the server from merging the query into each of its uses.
  protected override withClause(shared: UnionAllNode['shared']): string {
    const limited = (query: SelectNode): string =>
      this.select({ ...query, limit: query.limit ?? Number.MAX_SAFE_INTEGER });
    return `WITH ${shared.map(({ name, query }) => `${this.identifier(name)} AS (${limited(query)})`).join(', ')}`;
  }

  protected override selected(item: SelectedColumn): string {
    return super.selected(
      this.#isRounded(item.type) ? { ...item, expression: call('toDouble', item.expression) } : item,
    );
  }

  protected override insert(node: InsertNode): string {
    const { returning = [], returningTypes = [] } = node;
    if (!returningTypes.some(type => this.#isRounded(type))) return super.insert(node);
    const items = returning.map((name, index) => ({ expression: column(name), type: returningTypes[index]! }));
    return `${super.insert({ ...node, returning: [] })} RETURNING ${items.map(item => this.selected(item)).join(', ')}`;
  }

  #isRounded(type: StorageType | undefined): boolean {
    return this.floatsAsDoubles && type?.type === 'float' && !type.array;
  }

  // On a statement's second run, MariaDB loses the columns of a merged derived table that reads another one.
  // A LIMIT prevents the merge.
  protected override source(source: SqlSource): string {
    if (source.kind !== 'derived' || source.query.kind !== 'select') return super.source(source);
    const { query } = source;
    const isMerged = query.from?.kind === 'derived' && query.limit === undefined && !query.offset && !query.lock;
    return super.source(isMerged ? { ...source, query: { ...query, limit: Number.MAX_SAFE_INTEGER } } : source);
  }

  // MariaDB rewrites a bare EXISTS as a join, and on the statement's second run has lost a derived table's columns.
  protected override expression(node: SqlExpression): string {
    const sql = super.expression(node);
    return node.kind === 'exists' && this.#readsDerivedTable ? `(${sql} IS TRUE)` : sql;
  }

  protected override parameter(node: ParameterNode): string {
    const { read, type, besideColumn } = node;
    if (!type && besideColumn) return this.bind(input => numberAsText(this.toWire(read(input))));
    const traits = this.traitsOf(type);
    if (traits?.repertoire && !this.repeatsValues) return this.#textFor(traits, read);
    if (traits?.isBits) this.bind(input => this.wireOf(type, read(input)));
    else super.parameter(node);
    return this.#placeholder(type, besideColumn);
  }

  /** The server converts text to a column's character set, and fails if it cannot. With a stated collation it converts the column instead. */
  #textFor(traits: ColumnInfo, read: ParameterNode['read']): string {
    this.binders.push((input, parameters) => {
      const value = read(input);
      parameters.push(this.toWire(value));
      return canHold(traits, value) ? '?' : this.#exactPlaceholder;
    });
    return BINDER_SQL;
  }

  get #exactPlaceholder(): string {
    return `CONVERT(? USING utf8mb4) COLLATE ${this.exactCollation}`;
  }

  #placeholder(type: StorageType | undefined, besideColumn: boolean | undefined): string {
    return this.traitsOf(type)?.isBits ? 'CAST(CONCAT(?) AS UNSIGNED)' : placeholderFor(type, besideColumn);
  }

  /** The server would take the bytes of a BIT column for the digits of a number. */
  protected wireOf(type: StorageType | undefined, value: BoundValue): WireValue {
    if (!(value instanceof Uint8Array) || !this.traitsOf(type)?.isBits) return this.toWire(value);
    return String(value.reduce((number, byte) => (number << 8n) | BigInt(byte), 0n));
  }

  // MySQL 8 refuses an offset that is bound as a number.
  protected override offset(read: (input: Input) => number): string {
    return this.bind(input => String(read(input)));
  }

  // MariaDB runs an IN subquery of a one-table UPDATE or DELETE for each row of the table, and locks them all.
  // In the forms for several tables it is a join.
  protected override delete(node: DeleteNode): string {
    if (node.join)
      return `DELETE ${this.table(node.table)} FROM ${this.#joined(node)}${this.condition('WHERE', node.where)}`;
    return testsMembership(node.where)
      ? `DELETE ${this.table(node.table)}${super.delete(node).slice('DELETE'.length)}`
      : super.delete(node);
  }

  protected override update(node: UpdateNode): string {
    if (node.join)
      return `UPDATE ${this.#joined(node)} SET ${this.assignments(node)}${this.condition('WHERE', node.where)}`;
    const [sql, head] = [super.update(node), `UPDATE ${this.table(node.table)}`];
    return testsMembership(node.where) ? `${head} JOIN (SELECT 1) AS tenon_one${sql.slice(head.length)}` : sql;
  }

  #joined({ table, join }: ChangeNode): string {
    const { from, on } = join!;
    this.#readsDerivedTable = true;
    return `${this.source(from)} ${this.join({ type: 'INNER', source: { kind: 'table', table }, on, inOrder: true })}`;
  }

  protected override defaultRow(): string {
    return '() VALUES ()';
  }

  protected override template(template: string, args: readonly SqlExpression[]): string {
    return super.template(template.replaceAll('{exact}', this.exactCollation), args);
  }

  protected inList({ operands, types, read, negated }: InListNode): string {
    const before = this.binders.length;
    const left = this.tuple(operands.map((operand, index) => comparable(operand, types[index]!)));
    const isRepeatable = this.binders.length === before;
    const traits = types.map(type => this.traitsOf(type) ?? {});
    const spell = (areHeld: boolean): ListBinder =>
      listBinder(
        (types.length > 0 ? types : [undefined]).map(type => this.#listed(type, areHeld)),
        this.#maxPlaceholders,
      );
    const held = spell(true);
    if (!traits.some(({ repertoire }) => repertoire)) {
      this.binders.push((input, parameters) => held(read(input), parameters));
      return `${left} ${negated ? 'NOT IN' : 'IN'} (${BINDER_SQL})`.trimStart();
    }
    // One text that the column cannot hold would fail the whole list, so such texts get a list of their own.
    const others = spell(false);
    const isHeld = (item: BoundValue): boolean =>
      isRepeatable &&
      traits.every((own, index) => canHold(own, types.length > 1 ? (item as BoundValue[])[index] : item));
    this.binders.push((input, parameters) => {
      const items = read(input);
      const [own, odd] = [items.filter(isHeld), items.filter(item => !isHeld(item))];
      if (odd.length === 0 || own.length === 0) return (odd.length === 0 ? held : others)(items, parameters);
      return `${held(own, parameters)}) OR ${left} IN (${others(odd, parameters)}`;
    });
    return `${negated ? 'NOT ' : ''}(${left} IN (${BINDER_SQL}))`;
  }

  /** `areHeld` says that each text can take its column's collation. */
  #listed(type: StorageType | undefined, areHeld: boolean): ListColumn {
    const isNarrow = this.traitsOf(type)?.repertoire !== undefined;
    // In a list of tuples, MariaDB compares a parameter's bytes without converting them to the column's character set.
    const narrow = areHeld ? this.collated('?', type) : this.#exactPlaceholder;
    return {
      isInteger: type !== undefined && isIntegerType(type),
      placeholder: isNarrow ? narrow : this.#placeholder(type, true),
      toWire: value => (type ? this.wireOf(type, value) : numberAsText(this.toWire(value))),
      jsonType: isShort => this.jsonColumnType(type, isShort),
      fromJson: sql => (areHeld ? this.collated(sql, type) : sql),
    };
  }

  /** Text that the column can hold, in the column's collation, so that its rules and its index apply. */
  protected collated(sql: string, type: StorageType | undefined): string {
    const collation = this.traitsOf(type)?.collation;
    return collation ? `CONVERT(${sql} USING ${collation.split('_')[0]}) COLLATE ${collation}` : sql;
  }

  protected jsonColumnType(type: StorageType | undefined, isShort: boolean): string {
    if (this.traitsOf(type)?.isBits) return 'BIGINT UNSIGNED';
    if (type && isWideInteger(type)) return WIDE_INTEGER;
    if (type && (isIntegerType(type) || type.type === 'boolean')) return 'BIGINT';
    if (type?.type === 'double' || type?.type === 'float') return 'DOUBLE';
    const exact = type && (type.type === 'decimal' ? decimalType(type) : CAST_TYPES[type.type]);
    if (exact) return exact;
    return `${isShort ? `VARCHAR(${SHORT_TEXT})` : 'LONGTEXT'} CHARACTER SET utf8mb4 COLLATE ${this.exactCollation}`;
  }
}

export class MariadbRenderer extends MysqlRenderer {
  // MariaDB runs a WITH query again for each use, unless it is recursive.
  protected override withClause(shared: UnionAllNode['shared']): string {
    const items = shared.map(({ name, query }) => {
      const table = this.identifier(name);
      return `${table} AS ((${this.select(query)}) UNION ALL SELECT * FROM ${table} WHERE FALSE)`;
    });
    return `WITH RECURSIVE ${items.join(', ')}`;
  }
}
