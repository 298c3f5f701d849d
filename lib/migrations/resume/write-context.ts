// Describes each write of a step by its values and by what the code had read, so that a later run can know it again.
import type { DriverResult, Statement } from '../../dialect/driver.js';
import { sha256 } from '../../schema/hash.js';
import { codeOf, placeholderPattern, type SqlSyntax } from '../../sql/lexer.js';

/** What is recorded of a write. Its strings are digests. */
export interface WriteIdentity {
  readonly sql: string;
  /** The bound values. For an update or a delete, only those that choose its rows. */
  readonly values: string;
  /** All that the code had read. */
  readonly reads: string;
  /** Which rows the code had read, whatever their other values. */
  readonly rowsRead: string;
  /** Those of its values that are the key, or first column, of a row in a list that the code had read. */
  readonly keys: readonly string[];
  /** The schema change that the code had passed last. */
  readonly after: string;
  /** The code had read a single row, so a write that came once may still be in a loop. */
  readonly mayLoop: boolean;
  /** The code had just looked for one of its values, and found nothing. */
  readonly isMissing: boolean;
}

export interface DescribedWrite {
  readonly identity: WriteIdentity;
  /** Other values make it another write, as the key in a WHERE does. */
  readonly choosesRows: boolean;
  readonly hasTime: boolean;
}

const READS_CATALOG = /\b(information_schema|pg_catalog|sqlite_master|sqlite_schema|pragma_\w+)\b/i;
const READS_TOTAL = /^\s*SELECT\s+(COALESCE\s*\(\s*)?(COUNT|SUM|MIN|MAX|AVG|EXISTS)\s*\(/i;
// A subquery's "LIMIT 1" gives a value, and makes no batch.
const TAKES_BATCH = /\bLIMIT\b(?!\s+1\s*\))/i;

export class WriteContext {
  /** The key of the schema change that the code passed last. */
  lastChange = '';
  #reads = '';
  #rowsRead = '';
  #hasReadOneRow = false;
  #missing: readonly unknown[] = [];
  readonly #keys = new Set<string>();
  /** The digests of the first column of every row that was read. Only a run that resumes needs them. */
  readonly seen = new Set<string>();

  constructor(private readonly resumes: boolean) {}

  /** Records a read. Without a result, as for a stream, the read counts as different from every other. */
  noteRead({ sql, parameters }: Statement, result?: DriverResult): void {
    if (READS_CATALOG.test(sql)) return;
    const rows = result?.rows ?? [[Math.random()]];
    const keys = rows.map(([first]) => keyOf(first));
    this.#rowsRead = digestOf([this.#rowsRead, keys.toSorted()]);
    this.#reads = digestOf([this.#reads, keys, rows[0], rows.at(-1)]);
    this.#hasReadOneRow ||= rows.length === 1 && !READS_TOTAL.test(sql);
    this.#missing = rows.every(row => row.length === 1 && Number(row[0]) === 0) ? parameters : [];
    if (keys.length > 1 && new Set(keys).size === keys.length) for (const key of keys) this.#keys.add(key);
    if (this.resumes) for (const key of keys) this.seen.add(digestOf(key));
  }

  describe(statement: Statement, operation: string, syntax: SqlSyntax): DescribedWrite {
    const hasCondition = operation === 'UPDATE' || operation === 'DELETE';
    const values = hasCondition ? conditionValues(statement, syntax) : statement.parameters;
    // A statement with LIMIT takes other rows each time, so the earlier reads are part of its identity.
    const batch = TAKES_BATCH.test(statement.sql) ? this.#reads : '';
    return {
      identity: {
        sql: digestOf(statement.sql),
        values: digestOf([values, batch]),
        reads: this.#reads,
        rowsRead: this.#rowsRead,
        keys: values.flatMap(value => (this.#keys.has(keyOf(value)) ? digestOf(keyOf(value)) : [])).slice(0, 10),
        after: this.lastChange,
        mayLoop: this.#hasReadOneRow,
        isMissing: values.some(value => this.#missing.includes(value)),
      },
      choosesRows: hasCondition || values.length === 0,
      hasTime: values.some(value => value instanceof Date || /^\d{4}-\d\d-\d\d[T ]/.test(keyOf(value))),
    };
  }
}

export function digestOf(value: unknown): string {
  const text = JSON.stringify(value, (_, item: unknown) => (typeof item === 'bigint' ? `${item}` : item));
  return sha256(text).slice(0, 16);
}

/** A key may be read as a number and sent as text. */
function keyOf(value: unknown): string {
  return ['string', 'number', 'bigint'].includes(typeof value) ? String(value).slice(0, 100) : digestOf([value]);
}

/** The values that are bound from the first WHERE on. */
function conditionValues({ sql, parameters }: Statement, syntax: SqlSyntax): unknown[] {
  const code = codeOf(sql, syntax);
  // Rows that come from a list of values are chosen by all of it.
  const start = /\bVALUES\b|\bunnest\b|\bjson_each\b|\bJOIN\b/i.test(code) ? 0 : code.search(/\bWHERE\b|$/i);
  return [...code.matchAll(placeholderPattern(syntax))].flatMap((match, at) =>
    match.index < start ? [] : [parameters[match[1] ? Number(match[1]) - 1 : at]],
  );
}
