import { QueryError } from '../errors/index.js';
import { markInstruction } from '../model/instructions/instructions.js';

/**
 * SQL with values in it, made by the `sql` tag.
 *
 * @example
 * const isAdult: SqlTemplate = sql`age >= ${min}`;
 * await users.where(isAdult).count();
 */
export class SqlTemplate {
  // A private member, so that no object from a request can pass for a template.
  readonly #texts: readonly string[];

  /** @internal */
  constructor(
    texts: readonly string[],
    /** @internal */
    readonly values: readonly unknown[],
  ) {
    this.#texts = texts;
  }

  /** @internal The SQL around the values: one more than there are values. */
  get texts(): readonly string[] {
    return this.#texts;
  }
}
markInstruction(SqlTemplate, 'a sql`…` template');

/**
 * Writes SQL whose values are bound, never spliced. A template inside a template becomes part of its SQL.
 *
 * @example
 * await db.connection.query(sql`SELECT name FROM users WHERE age >= ${min} AND id IN (${ids})`);
 */
export function sql(strings: TemplateStringsArray, ...values: readonly unknown[]): SqlTemplate {
  if (!Array.isArray(strings.raw)) throw new QueryError('sql is a template tag: write sql`…`, not sql(…).');
  const textAt = (index: number): string => strings[index] ?? strings.raw[index] ?? '';
  const texts: string[] = [];
  const bound: unknown[] = [];
  let text = textAt(0);
  values.forEach((value, index) => {
    const inner = value instanceof SqlTemplate ? value : { texts: ['', ''], values: [value] };
    text += inner.texts[0];
    inner.values.forEach((innerValue, position) => {
      texts.push(text);
      bound.push(innerValue);
      text = inner.texts[position + 1] ?? '';
    });
    text += textAt(index + 1);
  });
  return new SqlTemplate([...texts, text], bound);
}
