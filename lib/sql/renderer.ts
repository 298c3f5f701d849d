import { QueryError, quoteName } from '../errors/index.js';
import type { StorageType } from '../model/column-types/column-type.js';
import type { ColumnInfo } from '../model/metadata/column-info.js';
import type { TableName } from '../model/metadata/entity-definition.js';
import type { BoundValue, FieldType } from '../model/values/field-type.js';
import type { Access } from './access.js';
import { NULL, TRUE } from './build.js';
import type { FunctionTemplates } from './functions.js';
import { type Binder, type CompiledStatement, compiledStatement, type WireValue } from './statement.js';
import type * as Sql from './tree.js';

/** Nodes whose SQL is an operator with operands, and so needs brackets inside another. */
const OPERATOR_NODES = new Set(['binary', 'logical', 'not', 'isNull', 'inList', 'inQuery']);
const SAVEPOINT_SQL = { create: 'SAVEPOINT', release: 'RELEASE SAVEPOINT', rollBack: 'ROLLBACK TO SAVEPOINT' };
// A template may repeat its argument, so nested calls multiply the size of the SQL.
const MAX_CALLS = 100_000;
const MAX_NODE_DEPTH = 500;

/**
 * Writes one statement. Each engine overrides what it spells differently.
 * Nodes must be rendered in the order in which their text appears, since `?` placeholders count by position.
 */
export abstract class SqlRenderer {
  protected abstract readonly functions: FunctionTemplates;
  /** What stands for "no limit" on engines that take no OFFSET without a LIMIT. */
  protected abstract readonly noLimit: string;
  /** By `columnId`. */
  columnInfo: ReadonlyMap<string, ColumnInfo> | undefined;
  protected readonly binders: Binder[] = [];
  readonly #tables = new Map<string, TableName>();
  #hasText = false;
  #calls = 0;
  #depth = 0;

  /** Spells a checked value for the engine's drivers. */
  abstract toWire(value: BoundValue): WireValue;

  protected abstract inList(node: Sql.InListNode): string;

  compile(statement: Sql.SqlStatement): CompiledStatement {
    if ('table' in statement) this.#note(statement.table);
    const sql = this.statement(statement);
    return compiledStatement(sql, this.binders, statement.kind === 'text' ? undefined : this.#access(statement));
  }

  /** Whether the query holds SQL that a user wrote. It uses the renderer up. */
  hasText(query: Sql.SqlQuery): boolean {
    this.statement(query);
    return this.#hasText;
  }

  identifier(name: string): string {
    if (name === '' || name.includes('\0')) throw new QueryError(`${quoteName(name)} cannot be a name in SQL.`);
    return this.quote(name);
  }

  table({ name, schema }: TableName): string {
    return schema === undefined ? this.identifier(name) : `${this.identifier(schema)}.${this.identifier(name)}`;
  }

  /** The clause that follows a query to keep some of its rows. `offset` is a number or a placeholder. */
  limit(count: number | undefined, offset?: number | string): string {
    return ` LIMIT ${count ?? this.noLimit}${offset === undefined ? '' : ` OFFSET ${offset}`}`;
  }

  /** `name` is one of Tenon's own, which needs no quotes. */
  savepoint(action: keyof typeof SAVEPOINT_SQL, name: string): string {
    return `${SAVEPOINT_SQL[action]} ${name}`;
  }

  protected traitsOf(type: StorageType | undefined): ColumnInfo | undefined {
    return this.columnInfo?.get((type as FieldType | undefined)?.columnId ?? '');
  }

  protected quote(name: string): string {
    return `"${name.replaceAll('"', '""')}"`;
  }

  protected statement(node: Sql.SqlStatement): string {
    switch (node.kind) {
      case 'select':
        return this.select(node);
      case 'setOperation':
        return `${this.select(node.left)} ${node.operator} ${this.select(node.right)}`;
      case 'unionAll':
        return this.unionAll(node);
      case 'insert':
        return this.insert(node);
      case 'update':
        return this.update(node);
      case 'delete':
        return this.delete(node);
      case 'text':
        return this.expression(node);
    }
  }

  protected select(node: Sql.SelectNode): string {
    let sql = `SELECT ${node.distinct ? 'DISTINCT ' : ''}${node.columns.map(item => this.selected(item)).join(', ')}`;
    if (node.from) sql += ` FROM ${this.source(node.from)}`;
    for (const join of node.joins ?? []) sql += ` ${this.join(join)}`;
    sql += this.condition('WHERE', node.where);
    if (node.groupBy?.length) sql += ` GROUP BY ${this.list(node.groupBy)}`;
    sql += this.condition('HAVING', node.having);
    if (node.orderBy?.length) sql += ` ${this.orderBy(node.orderBy)}`;
    if (node.limit !== undefined || node.offset) sql += this.limit(node.limit, node.offset && this.offset(node.offset));
    return node.lock ? sql + this.lock(node.lock) : sql;
  }

  protected join({ type, source, on, lateral }: Sql.Join): string {
    return `${type} JOIN ${lateral ? 'LATERAL ' : ''}${this.source(source)} ON ${this.expression(on)}`;
  }

  protected unionAll({ shared, branches, sortedBy = [] }: Sql.UnionAllNode): string {
    const head = shared.length > 0 ? `${this.withClause(shared)} ` : '';
    const order = sortedBy.length > 0 ? ` ORDER BY ${sortedBy.map(position => position + 1).join(', ')}` : '';
    const sql = head + this.branches(branches) + order;
    for (const { name } of shared) this.#tables.delete(this.table({ name }));
    return sql;
  }

  protected withClause(shared: Sql.UnionAllNode['shared']): string {
    const items = shared.map(({ name, query }) => `${this.identifier(name)} AS MATERIALIZED (${this.select(query)})`);
    return `WITH ${items.join(', ')}`;
  }

  protected branches(branches: readonly Sql.SelectNode[]): string {
    const width = branches.at(-1)!.columns.length;
    const pad = ({ columns }: Sql.SelectNode): Sql.SelectedColumn[] =>
      Array.from({ length: width }, (_, position) => columns[position] ?? { expression: NULL });
    return branches.map(node => this.branch({ ...node, columns: pad(node) })).join(' UNION ALL ');
  }

  protected branch(node: Sql.SelectNode): string {
    return `(${this.select(node)})`;
  }

  protected selected({ expression, alias }: Sql.SelectedColumn): string {
    const isOwnName = alias === undefined || (expression.kind === 'column' && expression.name === alias);
    return isOwnName ? this.expression(expression) : `${this.expression(expression)} AS ${this.identifier(alias)}`;
  }

  protected source(source: Sql.SqlSource): string {
    if (source.kind === 'derived') {
      this.#descend();
      const query = source.query.kind === 'recursive' ? this.#recursive(source.query) : this.statement(source.query);
      this.#depth--;
      return `(${query}) AS ${this.identifier(source.alias)}`;
    }
    const { table, alias = table.name } = source;
    this.#note(table);
    return alias === table.name ? this.table(table) : `${this.table(table)} AS ${this.identifier(alias)}`;
  }

  #recursive({ name, anchors, step }: Sql.RecursiveNode): string {
    const rows = [...anchors, step].map(part => this.unionPart(part)).join(' UNION ');
    const table = this.table({ name });
    // The cache would take it for a table that it does not know.
    this.#tables.delete(table);
    return `WITH RECURSIVE ${table} AS (${rows}) SELECT * FROM ${table}`;
  }

  protected unionPart(node: Sql.SelectNode): string {
    return this.select(node);
  }

  protected condition(keyword: string, node: Sql.SqlExpression | undefined): string {
    return node === undefined || node === TRUE ? '' : ` ${keyword} ${this.expression(node)}`;
  }

  protected orderBy(orderings: readonly Sql.Ordering[]): string {
    return `ORDER BY ${orderings.map(ordering => this.ordering(ordering)).join(', ')}`;
  }

  protected ordering({ expression, descending }: Sql.Ordering): string {
    return this.expression(expression) + (descending ? ' DESC' : '');
  }

  protected offset(read: (input: Sql.Input) => number): string {
    return this.parameter({ kind: 'parameter', read });
  }

  protected lock({ wait }: Sql.RowLock): string {
    return wait ? ` FOR UPDATE ${wait}` : ' FOR UPDATE';
  }

  protected insert(node: Sql.InsertNode): string {
    const content = node.columns.length === 0 ? this.defaultRow() : `(${this.names(node.columns)}) ${this.rows(node)}`;
    return `INSERT INTO ${this.table(node.table)} ${content}${this.returning(node.returning)}`;
  }

  protected rows({ rows }: Sql.InsertNode): string {
    return 'kind' in rows ? this.select(rows) : `VALUES ${rows.map(row => `(${this.list(row)})`).join(', ')}`;
  }

  protected defaultRow(): string {
    return 'DEFAULT VALUES';
  }

  protected update(node: Sql.UpdateNode): string {
    const set = this.assignments(node);
    const where = this.condition('WHERE', node.where);
    return `UPDATE ${this.table(node.table)} SET ${set}${where}${this.returning(node.returning)}`;
  }

  protected assignments({ set }: Sql.UpdateNode): string {
    return set.map(item => `${this.identifier(item.column)} = ${this.assigned(item)}`).join(', ');
  }

  protected assigned({ value, type }: Sql.Assignment): string {
    const castType = this.traitsOf(type)?.castType;
    return castType ? `CAST(${this.expression(value)} AS ${castType})` : this.expression(value);
  }

  protected delete(node: Sql.DeleteNode): string {
    return `DELETE FROM ${this.table(node.table)}${this.condition('WHERE', node.where)}`;
  }

  protected returning(columns: readonly string[] | undefined): string {
    return columns?.length ? ` RETURNING ${this.names(columns)}` : '';
  }

  protected expression(node: Sql.SqlExpression): string {
    this.#descend();
    const sql = this.#spell(node);
    this.#depth--;
    return sql;
  }

  #descend(): void {
    if (++this.#depth > MAX_NODE_DEPTH) {
      throw new QueryError(`The SQL may nest at most ${MAX_NODE_DEPTH} deep. Split the query up.`);
    }
  }

  #spell(node: Sql.SqlExpression): string {
    switch (node.kind) {
      case 'column':
        return (node.table === undefined ? '' : `${this.identifier(node.table)}.`) + this.identifier(node.name);
      case 'allColumns':
        return `${this.identifier(node.table)}.*`;
      case 'parameter':
        return this.parameter(node);
      case 'jsonPath':
        return this.jsonPath(node.path);
      case 'literal':
        return this.literal(node.value);
      case 'text':
        // Tenon's own text is only brackets and spaces.
        this.#hasText ||= node.parts.some(part => typeof part === 'string' && /[^\s()]/.test(part));
        return node.parts.map(part => (typeof part === 'string' ? part : this.expression(part))).join('');
      case 'binary':
        return `${this.operand(node.left)} ${node.operator} ${this.operand(node.right)}`;
      case 'logical':
        return this.logical(node.operator, node.operands);
      case 'not':
        return `NOT ${this.operand(node.operand)}`;
      case 'isNull':
        return `${this.operand(node.operand)} IS ${node.negated ? 'NOT NULL' : 'NULL'}`;
      case 'function':
        return this.template(this.functions[node.name], node.args);
      case 'comparable':
        return this.comparable(node.operand, node.type);
      case 'inList':
        return this.inList(node);
      case 'inQuery':
        return `${this.tuple(node.operands)} IN (${this.statement(node.query)})`;
      case 'subquery':
        return `(${this.statement(node.query)})`;
      case 'exists':
        return `EXISTS (${this.statement(node.query)})`;
      case 'rowNumber':
        return this.rowNumber(node.partitionBy, node.orderBy);
    }
  }

  protected operand(node: Sql.SqlExpression): string {
    return OPERATOR_NODES.has(node.kind) ? `(${this.expression(node)})` : this.expression(node);
  }

  protected logical(operator: 'AND' | 'OR', operands: readonly Sql.SqlExpression[]): string {
    const render = (node: Sql.SqlExpression): string =>
      node.kind === 'logical' ? this.operand(node) : this.expression(node);
    return operands.map(render).join(` ${operator} `);
  }

  protected parameter({ read }: Sql.ParameterNode): string {
    return this.bind(input => this.toWire(read(input)));
  }

  /** For a batch: the node with the value of its first row. */
  protected ofFirstRow(node: Sql.ParameterNode): Sql.ParameterNode {
    return { ...node, read: rows => node.read(rows[0] as Sql.Input) };
  }

  /** Adds one parameter and gives its placeholder. */
  protected bind(read: (input: Sql.Input) => WireValue): string {
    this.binders.push((input, parameters) => void parameters.push(read(input)));
    return '?';
  }

  protected jsonPath(path: Sql.JsonSteps): string {
    const text = `$${path.map(step => (typeof step === 'number' ? `[${step}]` : `.${JSON.stringify(step)}`)).join('')}`;
    return this.bind(() => text);
  }

  protected literal(value: number | boolean | null): string {
    return typeof value === 'number' && value < 0 ? `(${value})` : String(value).toUpperCase();
  }

  protected comparable(operand: Sql.SqlExpression, type: StorageType): string {
    const other = this.traitsOf(type)?.comparesAs;
    if (other === 'text') return this.template(this.functions.toText, [operand]);
    return other === 'date' ? `CAST(${this.expression(operand)} AS DATE)` : this.operand(operand);
  }

  protected template(template: string, args: readonly Sql.SqlExpression[]): string {
    if (++this.#calls > MAX_CALLS) {
      throw new QueryError('The SQL is too large. Nest fewer calls, or write this part in SQL.');
    }
    return template.replace(/\{(\d|\*)\}/g, (_, position: string) =>
      position === '*' ? this.list(args) : this.operand(args[Number(position)]!),
    );
  }

  protected rowNumber(partitionBy: readonly Sql.SqlExpression[], orderBy: readonly Sql.Ordering[]): string {
    const clauses = partitionBy.length > 0 ? [`PARTITION BY ${this.list(partitionBy)}`] : [];
    if (orderBy.length > 0) clauses.push(this.orderBy(orderBy));
    return `ROW_NUMBER() OVER (${clauses.join(' ')})`;
  }

  protected tuple(nodes: readonly Sql.SqlExpression[]): string {
    return nodes.length > 1 ? `(${this.list(nodes)})` : nodes.map(node => this.operand(node)).join('');
  }

  protected list(nodes: readonly Sql.SqlExpression[]): string {
    return nodes.map(node => this.expression(node)).join(', ');
  }

  protected names(names: readonly string[]): string {
    return names.map(name => this.identifier(name)).join(', ');
  }

  #note({ name, schema }: TableName): void {
    this.#tables.set(this.table({ name, schema }), { name, schema });
  }

  #access(statement: Sql.SqlStatement): Access {
    const reach = { tables: [...this.#tables.values()], hasText: this.#hasText };
    return 'table' in statement
      ? { kind: 'write', operation: statement.kind.toUpperCase(), ...reach }
      : { kind: 'read', operation: 'SELECT', ...reach };
  }
}
