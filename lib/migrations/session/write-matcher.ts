// Tells whether an earlier run of a step has made a write. The code starts from its top, but its values may come from
// the clock, and its reads see what it has changed, so neither a statement's values nor its turn alone identify it.
import type { DriverResult, Statement } from '../../dialect/driver.js';
import { sha256 } from '../../schema/hash.js';
import { accessOf } from '../../sql/access.js';
import { type SqlSyntax, tokenize } from '../../sql/lexer.js';

/** What is recorded of a write to know it again. Each key is a digest, a dot, and how often that digest has come. */
export interface WriteIdentity {
  /** A digest of its SQL. */
  readonly sql: string;
  /** By its values. For an update or delete only those count that choose its rows. */
  readonly byValues: string;
  /** By its turn, and all that the code had read. */
  readonly byTurn?: string | undefined;
  /** By its turn since the schema change `after`. It holds once the code has gone on to the next schema change. */
  readonly byPlace: string;
  readonly after: string;
  /** Which rows the code had read, whatever their other values. */
  readonly rowsRead: string;
}

const READS_CATALOG = /\b(information_schema|pg_catalog|sqlite_master|sqlite_schema|pragma_\w+)\b/i;

export class WriteMatcher<Write extends WriteIdentity> {
  /** The key of the schema change that the code passed last. */
  lastChange = '';
  readonly #earlier = new Map<string, Write>();
  readonly #counts = new Map<string, number>();
  #reads = '';
  #rowsRead = '';
  /** A loop has come to rows that the earlier run did not reach. */
  #isPastEarlierRun = false;

  /** `ended` are the schema changes from which an earlier run went on to the next, so that its loops had ended. */
  constructor(earlier: readonly Write[], ended: ReadonlySet<string>) {
    for (const write of earlier) {
      const keys = [write.sql, write.byValues, write.byTurn, ended.has(write.after) ? write.byPlace : undefined];
      for (const key of keys) if (key !== undefined) this.#earlier.set(key, write);
    }
  }

  /** With no result, what was read counts as different from all else. */
  noteRead(sql: string, result?: DriverResult): void {
    if (READS_CATALOG.test(sql)) return;
    const rows = result?.rows ?? [[Math.random()]];
    this.#reads = digestOf([this.#reads, rows.length, rows[0], rows.at(-1)]);
    this.#rowsRead = digestOf([this.#rowsRead, rows.length, rows[0]?.[0]]);
  }

  /** Call it once for each write, in order. */
  match(statement: Statement, syntax: SqlSyntax): { identity: WriteIdentity; earlier: Write | undefined } {
    const sql = digestOf(statement.sql);
    const { operation } = accessOf(statement, syntax);
    const choosesRows = operation === 'UPDATE' || operation === 'DELETE';
    const values = choosesRows ? conditionValues(statement, syntax) : statement.parameters;
    // With a limit, the same statement takes other rows each time.
    const batch = /\bLIMIT\b/i.test(statement.sql) ? this.#reads : '';
    const identity: WriteIdentity = {
      sql,
      byValues: this.#key('values', sql, values, batch),
      byTurn: choosesRows || values.length === 0 ? undefined : this.#key('turn', sql, this.#reads),
      byPlace: this.#key('place', sql, this.lastChange),
      after: this.lastChange,
      rowsRead: this.#rowsRead,
    };
    const earlier =
      this.#withSameValues(identity) ?? this.#earlier.get(identity.byTurn ?? '') ?? this.#earlier.get(identity.byPlace);
    this.#isPastEarlierRun ||= !earlier && choosesRows && this.#earlier.has(sql);
    return { identity, earlier };
  }

  /** In a loop over the rows that are left, a statement that is the same in each round, such as a tally, is new work. */
  #withSameValues({ byValues, rowsRead }: WriteIdentity): Write | undefined {
    const found = this.#earlier.get(byValues);
    const isInLoop = this.#isPastEarlierRun || this.#earlier.has(byValues.replace(/\d+$/, '2'));
    return isInLoop && found?.rowsRead !== rowsRead ? undefined : found;
  }

  #key(...parts: unknown[]): string {
    const digest = digestOf(parts);
    const count = (this.#counts.get(digest) ?? 0) + 1;
    this.#counts.set(digest, count);
    return `${digest}.${count}`;
  }
}

export function digestOf(value: unknown): string {
  const text = JSON.stringify(value, (_, item: unknown) => (typeof item === 'bigint' ? `${item}` : item));
  return sha256(text).slice(0, 16);
}

/** The values that are bound from the first WHERE on. */
function conditionValues({ sql, parameters }: Statement, syntax: SqlSyntax): unknown[] {
  const code = tokenize(sql, syntax)
    .map(({ kind, text }) => (kind === 'code' ? text : ' '))
    .join('');
  // Rows that come from a list of values are chosen by all of it.
  const start = /\bVALUES\b|\bunnest\b|\bjson_each\b|\bJOIN\b/i.test(code) ? 0 : code.search(/\bWHERE\b|$/i);
  return [...code.matchAll(syntax.dollarQuotes ? /\$(\d+)/g : /\?(\d*)/g)].flatMap((match, at) =>
    match.index < start ? [] : [parameters[match[1] ? Number(match[1]) - 1 : at]],
  );
}
