import type { StorageType } from '../../../model/column-types/column-type.js';
import { canHold } from '../../../model/metadata/column-info.js';
import type { BoundValue } from '../../../model/values/field-type.js';
import { jsonList } from '../../../sql/json-list.js';
import { BINDER_SQL, repeatedRow } from '../../../sql/statement.js';
import type { DeleteNode, Input, InsertNode, ParameterNode, SqlExpression, UpdateNode } from '../../../sql/tree.js';
import { exactInJson } from './lists.js';
import { MysqlRenderer } from './renderer.js';

/**
 * Joins a one-row UPDATE or DELETE to a JSON_TABLE of all rows. An INSERT repeats its VALUES instead:
 * from a SELECT it would lock the table's counter, and skip ids.
 */
export class MysqlBatchRenderer extends MysqlRenderer {
  readonly #fields: ParameterNode[] = [];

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
    this.repeatsValues = true;
    const row = `(${this.list((rows as readonly SqlExpression[][])[0]!)})`;
    this.binders.push(repeatedRow(row, this.binders.splice(0)));
    return `VALUES ${BINDER_SQL}`;
  }

  protected override parameter(node: ParameterNode): string {
    if (this.repeatsValues) return super.parameter(node);
    if (node.isShared) return super.parameter(this.ofFirstRow(node));
    const value = `tenon_rows.tenon_${this.#fields.push(node) - 1}`;
    const isHex = node.type?.type === 'binary' && !node.type.array && !this.traitsOf(node.type)?.isBits;
    return isHex ? `UNHEX(${value})` : value;
  }

  protected override comparable(operand: SqlExpression, type: StorageType): string {
    const traits = this.traitsOf(type);
    if (operand.kind !== 'parameter' || operand.isShared || !traits?.collation) return super.comparable(operand, type);
    // Converted, a character that the column lacks would become "?", and match another row.
    const read = (input: Input): BoundValue => (canHold(traits, operand.read(input)) ? operand.read(input) : null);
    return this.collated(this.parameter({ ...operand, read }), type);
  }

  /** The list drives the join, so rows are found by their key, and locked in the list's order. */
  #joinedTo(table: string): string {
    const fields = this.#fields;
    const json = this.bind(rows =>
      jsonList(rows.map(row => fields.map(({ read, type }) => exactInJson(this.wireOf(type, read(row as Input)))))),
    );
    // The list stands before the WHERE, whose shared values were bound first.
    this.binders.unshift(this.binders.pop()!);
    const columns = fields.map(({ type }, position) => {
      return `tenon_${position} ${this.jsonColumnType(type?.array ? undefined : type, false)} PATH '$[${position}]'`;
    });
    return `JSON_TABLE(${json}, '$[*]' COLUMNS (${columns.join(', ')})) AS tenon_rows STRAIGHT_JOIN ${table}`;
  }
}
