import { type Binder, BINDER_SQL, repeatedRow } from '../../../sql/statement.js';
import type { InsertNode, ParameterNode, SqlExpression, UpdateNode } from '../../../sql/tree.js';
import { SqliteRenderer } from './renderer.js';

/** Repeats the VALUES of a one-row INSERT, and joins a one-row UPDATE to a VALUES list of all rows. */
export class SqliteBatchRenderer extends SqliteRenderer {
  readonly #shared: Binder[] = [];
  #isJoined = false;

  protected override rows({ rows }: InsertNode): string {
    return this.#values(this.list((rows as readonly SqlExpression[][])[0]!));
  }

  protected override update(node: UpdateNode): string {
    this.#isJoined = true;
    const head = super.update({ ...node, where: undefined });
    const where = this.condition('WHERE', node.where);
    // VALUES calls its columns `column1` and so on. They are renamed, since the table may have such a column too.
    const names = this.binders.map((_, position) => `column${position + 1} AS tenon_${position}`);
    const values = this.#values(names.map(() => '?').join(', '));
    this.binders.push(...this.#shared);
    return `${head} FROM (SELECT ${names.join(', ')} FROM (${values})) AS tenon_rows${where}`;
  }

  protected override parameter(node: ParameterNode): string {
    const placeholder = super.parameter(node.isShared ? this.ofFirstRow(node) : node);
    if (node.isShared) {
      this.#shared.push(this.binders.pop()!);
      return placeholder;
    }
    // The `+` leaves the value without an affinity, as a parameter is, so that the column's applies.
    return this.#isJoined ? `+tenon_rows.tenon_${this.binders.length - 1}` : placeholder;
  }

  #values(row: string): string {
    this.binders.push(repeatedRow(`(${row})`, this.binders.splice(0)));
    return `VALUES ${BINDER_SQL}`;
  }
}
