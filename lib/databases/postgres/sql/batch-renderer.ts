import type { TableName } from '../../../model/metadata/entity-definition.js';
import type { WireValue } from '../../../sql/statement.js';
import type { Input, InsertNode, ParameterNode, SqlExpression, SqlStatement } from '../../../sql/tree.js';
import { arrayBinder, arrayText } from './array-text.js';
import { castFor, PostgresRenderer } from './renderer.js';

/** Turns each parameter of a one-row write into an array, and reads the rows from `unnest`. */
export class PostgresBatchRenderer extends PostgresRenderer {
  readonly #arrays: string[] = [];
  #table: TableName | undefined;

  protected override statement(node: SqlStatement): string {
    if ('table' in node) this.#table = node.table;
    if (node.kind !== 'update' && node.kind !== 'delete') return super.statement(node);
    const head = super.statement({ ...node, where: undefined });
    const where = this.condition('WHERE', node.where);
    return `${head} ${node.kind === 'update' ? 'FROM' : 'USING'} ${this.#source()}${where}`;
  }

  protected override insertedRows({ rows }: InsertNode): string {
    const values = this.list((rows as readonly SqlExpression[][])[0]!);
    return `SELECT ${values} FROM ${this.#source()} ORDER BY tenon_position`;
  }

  protected override parameter(node: ParameterNode): string {
    if (node.isShared) return super.parameter(this.ofFirstRow(node));
    const { read, type, column } = node;
    const value = `tenon_rows.tenon_${this.#arrays.length}`;
    const spell = type?.array ? arrayText : (wire: WireValue): WireValue => wire;
    const castType = this.traitsOf(type)?.castType;
    const asArray = arrayBinder(castType ? undefined : type);
    const array = this.bind(rows => asArray(rows.map(row => spell(this.toWire(read(row as Input))))));
    // An array of arrays must be rectangular, so each travels as its text.
    const cast = type?.array || castType ? '::text' : castFor(type, true);
    // The empty subquery gives the parameter the column's own type, which may be an enum, a domain or an extension's.
    const likeColumn = (): string =>
      `ARRAY(SELECT ${this.identifier(column!)} FROM ${this.table(this.#table!)} LIMIT 0)`;
    this.#arrays.push(cast ? `${array}${cast}[]` : `COALESCE(${array}, ${likeColumn()})`);
    return value + (castType ? `::${castType}` : type?.array ? castFor(type, false) : '');
  }

  #source(): string {
    const names = this.#arrays.map((_, position) => `tenon_${position}`).join(', ');
    return `unnest(${this.#arrays.join(', ')}) WITH ORDINALITY AS tenon_rows(${names}, tenon_position)`;
  }
}
