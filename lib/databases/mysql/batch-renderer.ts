import { jsonList } from '../../sql/json-list.js';
import { BINDER_SQL } from '../../sql/statement.js';
import type { DeleteNode, Input, InsertNode, ParameterNode, SqlExpression, UpdateNode } from '../../sql/tree.js';
import { repeatedRow } from '../repeated-row.js';
import { MysqlRenderer } from './renderer.js';

/**
 * Joins a one-row UPDATE or DELETE to a JSON_TABLE of all rows. An INSERT repeats its VALUES instead:
 * from a SELECT it would lock the table's counter, and skip ids.
 */
export class MysqlBatchRenderer extends MysqlRenderer {
  readonly #fields: ParameterNode[] = [];
  #repeatsValues = false;

  protected override delete(node: DeleteNode): string {
    const [table, where] = [this.table(node.table), this.condition('WHERE', node.where)];
    return `DELETE ${table} FROM ${this.#joinedTo(table)}${where}`;
  }

  protected override update(node: UpdateNode): string {
    const set = node.set.map(({ column, value }) => `${this.identifier(column)} = ${this.expression(value)}`);
    const where = this.condition('WHERE', node.where);
    return `UPDATE ${this.#joinedTo(this.table(node.table))} SET ${set.join(', ')}${where}`;
  }

  protected override rows({ rows }: InsertNode): string {
    this.#repeatsValues = true;
    const row = `(${this.list((rows as readonly SqlExpression[][])[0]!)})`;
    this.binders.push(repeatedRow(row, this.binders.splice(0)));
    return `VALUES ${BINDER_SQL}`;
  }

  protected override parameter(node: ParameterNode): string {
    if (this.#repeatsValues) return super.parameter(node);
    if (node.isShared) return super.parameter(this.ofFirstRow(node));
    const value = `tenon_rows.tenon_${this.#fields.push(node) - 1}`;
    return node.type?.type === 'binary' && !node.type.array ? `UNHEX(${value})` : value;
  }

  /** The list drives the join, so rows are found by their key, and locked in the list's order. */
  #joinedTo(table: string): string {
    const fields = this.#fields;
    const json = this.bind(rows =>
      jsonList(rows.map(row => fields.map(({ read }) => this.toWire(read(row as Input))))),
    );
    // The list stands before the WHERE, whose shared values were bound first.
    this.binders.unshift(this.binders.pop()!);
    const columns = fields.map(({ type }, position) => {
      return `tenon_${position} ${this.jsonColumnType(type?.array ? undefined : type, false)} PATH '$[${position}]'`;
    });
    return `JSON_TABLE(${json}, '$[*]' COLUMNS (${columns.join(', ')})) AS tenon_rows STRAIGHT_JOIN ${table}`;
  }
}
