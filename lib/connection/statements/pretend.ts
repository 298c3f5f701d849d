// `pretend` runs its callback in a transaction on a fake connection. It always rolls back, which restores objects too.
import type { DriverConnection, DriverCursor, DriverResult, Statement } from '../../dialect/driver.js';
import { describeKind, QueryError } from '../../errors/index.js';
import { accessOf } from '../../sql/access.js';
import type { SqlSyntax } from '../../sql/lexer.js';
import { shownValues } from '../../sql/statement.js';
import type { DataSource } from '../data-source.js';
import type { ConnectionProvider } from '../pool/connection-provider.js';
import { NO_RULE, runCallbackInScope } from '../transactions/ambient.js';
import { TransactionScope } from '../transactions/transaction-scope.js';

class PretendConnection implements DriverConnection {
  readonly isPretend = true;
  readonly isUsable = true;
  readonly transactionState = 'open';
  readonly statements: Statement[] = [];

  constructor(private readonly syntax: SqlSyntax) {}

  run(statement: Statement): DriverResult {
    const { kind } = accessOf(statement, this.syntax);
    const { sql, parameters } = statement;
    if (kind === 'read' || kind === 'write') this.statements.push({ sql, parameters: shownValues(parameters) });
    return { rows: [], columns: [], affectedRows: 0 };
  }

  runScript(sql: string): DriverResult {
    return this.run({ sql, parameters: [] });
  }

  openCursor(statement: Statement): DriverCursor {
    return { read: async () => this.run(statement).rows, close: async () => {} };
  }

  async cancel(): Promise<void> {}

  async close(): Promise<void> {}
}

class PretendScope extends TransactionScope {
  /** Always true, so that calls on a `tx` that was begun outside `pretend` are captured too. */
  override isWithin(): boolean {
    return true;
  }

  override endedError(): Error {
    return new QueryError('The pretend() that this call belongs to has already ended. Await every call inside it.');
  }
}

/** Gives the statements that `work` would send through this root, apart from those that steer transactions. */
export async function pretend(dataSource: DataSource, work: () => unknown): Promise<Statement[]> {
  if (typeof work !== 'function') throw new QueryError(`pretend() takes a function, not ${describeKind(work)}.`);
  const connection = new PretendConnection(dataSource.dialect.syntax);
  const provider: ConnectionProvider = { acquire: () => connection, release() {}, addStream: () => () => {} };
  const scope = new PretendScope(provider, connection, dataSource.pool, dataSource.events, {});
  try {
    await runCallbackInScope(dataSource, scope, NO_RULE, work);
  } finally {
    await scope.end(false);
  }
  return connection.statements;
}
