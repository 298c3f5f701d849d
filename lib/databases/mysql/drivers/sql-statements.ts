// Prepared statements by way of SQL's own PREPARE and EXECUTE. The server finds the placeholders, so a value is never
// part of the statement's text.
import type { Statement } from '../../../dialect/driver.js';
import { StatementCache } from '../../shared/prepared-statements.js';
import { ask, type Client, type Server } from './client.js';
import { textLiteral, valueLiteral } from './literals.js';

export class SqlStatements {
  readonly #names: StatementCache<string>;
  #prepared = 0;
  #variables = 0;
  /** The last statement, if the cache did not take it. */
  #uncached: string | undefined;
  #lastDrop: Promise<unknown> | undefined;

  constructor(
    private readonly client: Client,
    private readonly server: Server,
    cacheSize: number,
  ) {
    this.#names = new StatementCache(cacheSize, name => this.#drop(`DEALLOCATE PREPARE ${name}`));
  }

  /** Gives the SQL that runs the statement. MySQL 8 takes values only from variables, as does an OUT parameter. */
  async toSql({ sql, parameters }: Statement, inVariables = !this.server.isMariadb): Promise<string> {
    const values = parameters.map(value => valueLiteral(value, this.server));
    const name = this.#names.get(sql) ?? (await this.#prepare(sql));
    if (values.length === 0) return `EXECUTE ${name}`;
    return `EXECUTE ${name} USING ${(inVariables ? await this.#assign(values) : values).join(', ')}`;
  }

  /** Leaves no statement and no value in the session. */
  async clear(): Promise<void> {
    this.#names.clear();
    this.#dropUncached();
    const variables = Array.from({ length: this.#variables }, (_, index) => `${variableAt(index)} = NULL`);
    if (variables.length > 0) this.#drop(`SET ${variables.join(', ')}`);
    await this.#lastDrop;
  }

  async #prepare(sql: string): Promise<string> {
    this.#dropUncached();
    const name = `tenon_${++this.#prepared}`;
    const [text] = this.server.isMariadb ? [textLiteral(sql)] : await this.#assign([textLiteral(sql)]);
    await ask(this.client, `PREPARE ${name} FROM ${text}`);
    if (!this.#names.add(sql, name)) this.#uncached = name;
    return name;
  }

  async #assign(values: readonly string[]): Promise<string[]> {
    this.#variables = Math.max(this.#variables, values.length);
    await ask(this.client, `SET ${values.map((value, index) => `${variableAt(index)} = ${value}`).join(', ')}`);
    return values.map((_, index) => variableAt(index));
  }

  #dropUncached(): void {
    if (this.#uncached) this.#drop(`DEALLOCATE PREPARE ${this.#uncached}`);
    this.#uncached = undefined;
  }

  // The package queues it before the next statement, which will report a lost connection.
  #drop(sql: string): void {
    this.#lastDrop = ask(this.client, sql).catch(() => {});
  }
}

export function variableAt(index: number): string {
  return `@tenon_value_${index}`;
}
