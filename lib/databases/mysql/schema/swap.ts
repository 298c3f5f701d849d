// Rebuilds a table while others write to it. The table is locked from before the copy until the new one has its name, and the foreign
// keys that point at it are never touched: they find the new table by that name.
import {
  type AlterTarget,
  PARENT_ALIAS,
  REPLACEMENT_TABLE,
  type Swap,
  type TableSwapper,
} from '../../../dialect/schema-alter.js';
import { readCatalog, readText, runAll, type SchemaSession, thenCleanUp } from '../../../dialect/schema-session.js';
import { MigrationError } from '../../../errors/index.js';
import type { TableName } from '../../../model/metadata/entity-definition.js';
import { defaultKeyName, valuesCheckName } from '../../../schema/key-names.js';
import type { TableSnapshot } from '../../../schema/snapshot.js';
import { tableKey, tableLabel } from '../../../schema/table-snapshots.js';
import { showTable } from './catalog-sql.js';
import type { MysqlDdl } from './ddl.js';
import { galeraLock } from './galera-lock.js';
import { untilQueued, withSetting, withTableLocks } from './writer-locks.js';

/** The new table's comment, from when it is full until its keys have their names. */
const MARK = 'Rebuilt by Tenon';
const COMMENT = `SELECT TABLE_COMMENT AS comment FROM information_schema.TABLES
  WHERE TABLE_SCHEMA = COALESCE(@schema, DATABASE()) AND TABLE_NAME = @name`;
/** The errors of a statement that cannot run under LOCK TABLES, such as one that uses an alias or another table. */
const NEEDS_NO_LOCKS = [1099, 1100, 1192];
const LOCK_WAIT_SECONDS = 2;
const EVENTS = ['INSERT', 'UPDATE', 'DELETE'];

const replacementOf = ({ schema }: TableName): TableName => ({ name: REPLACEMENT_TABLE, schema });
// The server takes locks in the order of their names, so a rename from this one queues for the table's own first.
const successorOf = ({ name, schema }: TableName): TableName => ({ name: `${name}~`, schema });

function needsNoLocks(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  return NEEDS_NO_LOCKS.includes((error as { errno?: number }).errno ?? 0) || needsNoLocks(error.cause);
}

export class MysqlSwapper implements TableSwapper {
  constructor(private readonly ddl: MysqlDdl) {}

  // The names of checks and foreign keys are unique in a database. The latter come after the copy, so that rows may
  // arrive in any order.
  draft(table: TableSnapshot): TableSnapshot {
    const checks = table.checks.map(check => ({ ...check, name: defaultKeyName('checks', REPLACEMENT_TABLE, check) }));
    return { ...table, ...replacementOf(table), checks, foreignKeys: [] };
  }

  async swap(target: AlterTarget, swap: Swap): Promise<void> {
    const { session, isDryRun } = target;
    const { table, copy, checkRows } = swap;
    const swapAfter = (fill: () => Promise<unknown>, handsOver: boolean): Promise<unknown> =>
      withTableLocks(session, async () => {
        await fill();
        await checkRows();
        await withSetting(session, 'foreign_key_checks', 0, async () => {
          await this.#complete(target, table);
          await (handsOver ? this.#handOver(target, table) : this.#dropAndRename(session, table));
        });
      });
    if (await galeraLock.isNeeded(session)) return this.#fenced(session, table, () => swapAfter(copy, false));
    let hasCopied = false;
    try {
      await swapAfter(async () => {
        await session.executeScript(this.#swapLockSql(target, swap));
        await copy();
        hasCopied = true;
      }, !isDryRun);
    } catch (error) {
      if (hasCopied || !needsNoLocks(error)) throw error;
      await swapAfter(() => this.#copyUnlocked(target, swap), true);
    }
  }

  async recover(session: SchemaSession, table: TableName): Promise<boolean> {
    const commentOf = async ({ name, schema }: TableName): Promise<string | undefined> =>
      (await readCatalog<{ comment: string }>(session, COMMENT, { name, schema: schema ?? null }))[0]?.comment;
    const [successor, replacement] = [successorOf(table), replacementOf(table)];
    if ((await commentOf(successor)) === MARK) await session.executeScript(this.#renameSql(successor, replacement));
    if (await galeraLock.isNeeded(session)) await runAll(session, this.#fenceDrops(table));
    if ((await commentOf(table)) === undefined && (await commentOf(replacement)) === MARK)
      await session.executeScript(this.#renameSql(replacement, table));
    return (await commentOf(table)) === MARK;
  }

  async finish(session: SchemaSession, table: TableSnapshot, children: readonly TableName[]): Promise<void> {
    const { ddl } = this;
    const dropCheck = (name: string): string => `DROP CONSTRAINT ${ddl.name(name)}`;
    const actions = [
      ...table.foreignKeys.flatMap((key, at) => [
        `DROP FOREIGN KEY ${ddl.name(`${REPLACEMENT_TABLE}_${at}`)}`,
        `ADD ${ddl.constraint({ list: 'foreignKeys', key })}`,
      ]),
      ...this.draft(table).checks.map(({ name }) => dropCheck(name)),
      ...table.checks.map(key => `ADD ${ddl.constraint({ list: 'checks', key })}`),
      ...table.columns.flatMap(column => {
        const check = ddl.valuesCheck(column, table);
        return check ? [dropCheck(valuesCheckName(REPLACEMENT_TABLE, column.name)), `ADD ${check}`] : [];
      }),
      "COMMENT = ''",
    ];
    const sql = `ALTER TABLE ${ddl.table(table)} ${actions.join(', ')}`;
    // While MariaDB alters a table, it can take a new row of an unlocked child for one that points at nothing.
    const needsLock = children.length > 0 && !(await galeraLock.isNeeded(session));
    const lock = needsLock ? [this.#lockSql([table, ...children], this.#parents([table]))] : [];
    await withTableLocks(session, () =>
      withSetting(session, 'foreign_key_checks', 0, () => runAll(session, [...lock, sql])),
    );
  }

  /** The tables that these point at, whose deletes would otherwise cascade past the lock. */
  #parents(tables: readonly TableSnapshot[]): string[] {
    return tables.flatMap(table => table.foreignKeys.map(key => this.ddl.table(key.referencedTable)));
  }

  #swapLockSql({ before }: AlterTarget, { table, children }: Swap): string {
    const alias = `${this.ddl.table(replacementOf(table))} AS ${PARENT_ALIAS}`;
    return this.#lockSql([replacementOf(table), table, ...children], [alias, ...this.#parents([before, table])]);
  }

  #lockSql(written: readonly TableName[], read: readonly string[]): string {
    const modes = new Map(read.map(name => [name, 'READ']));
    for (const table of written) modes.set(this.ddl.table(table), 'WRITE');
    return `LOCK TABLES ${[...modes].map(lock => lock.join(' ')).join(', ')}`;
  }

  /** A second session keeps the writers waiting while this one, which is then free to read anything, copies. */
  #copyUnlocked(target: AlterTarget, swap: Swap): Promise<void> {
    const { session } = target;
    const name = this.ddl.table(swap.table);
    const checksum = async (): Promise<string> => JSON.stringify(await session.query(`CHECKSUM TABLE ${name}`));
    return withSecondSession(target, async holder => {
      const locks = [...new Set([name, ...this.#parents([target.before, swap.table])])].map(each => `${each} READ`);
      await runAll(holder, [`SET lock_wait_timeout = ${LOCK_WAIT_SECONDS}`, `LOCK TABLES ${locks.join(', ')}`]);
      // A write of the callback's to a held table would wait for good.
      await withSetting(session, 'lock_wait_timeout', LOCK_WAIT_SECONDS, swap.copy);
      const [copied, id] = [await checksum(), await readText(session, 'SELECT CONNECTION_ID()')];
      const locked = session.executeScript(this.#swapLockSql(target, swap));
      await thenCleanUp(
        () => untilQueued(holder, id, locked),
        () => Promise.all([holder.executeScript('UNLOCK TABLES'), locked]),
      );
      if ((await checksum()) === copied) return;
      throw new MigrationError(
        `Table ${tableLabel(swap.table)} was not rebuilt: another connection wrote to it after the copy. Run it again.`,
      );
    });
  }

  /** Gives the full table its foreign keys, which the rows are known to satisfy, and the old one's counter. */
  async #complete({ session, isSimulated }: AlterTarget, table: TableSnapshot): Promise<void> {
    const { ddl } = this;
    const replacement = replacementOf(table);
    const options = isSimulated ? '' : (await showTable(session, ddl.table(table))).options;
    const keys = table.foreignKeys.map((key, at) => {
      const referencedTable = tableKey(key.referencedTable) === tableKey(table) ? replacement : key.referencedTable;
      return `ADD ${ddl.constraint({ list: 'foreignKeys', key: { ...key, name: `${REPLACEMENT_TABLE}_${at}`, referencedTable } })}`;
    });
    const counter = /\bAUTO_INCREMENT=\d+/.exec(options) ?? [];
    await session.executeScript(
      `ALTER TABLE ${ddl.table(replacement)} ${[...keys, ...counter, `COMMENT = '${MARK}'`].join(', ')}`,
    );
  }

  /** Dropping the table frees its name. A rename that waits for the name gets it before the writers that do. */
  #handOver(target: AlterTarget, table: TableSnapshot): Promise<void> {
    const { ddl } = this;
    const { session } = target;
    const rename = this.#renameSql(successorOf(table), table);
    return withSecondSession(target, async renamer => {
      const id = await readText(renamer, 'SELECT CONNECTION_ID()');
      await renamer.executeScript('SET foreign_key_checks = 0');
      await session.executeScript(
        `ALTER TABLE ${ddl.table(replacementOf(table))} RENAME TO ${ddl.table(successorOf(table))}`,
      );
      const renamed = renamer.executeScript(rename);
      await untilQueued(session, id, renamed);
      await session.executeScript(ddl.dropTable(table));
      // The tables that point at it stay locked until it is back, unless the rename has to wait for them too.
      await untilQueued(session, id, renamed);
      await session.executeScript('UNLOCK TABLES');
      await renamed;
    });
  }

  /** A writer that comes between the two statements fails. */
  #dropAndRename(session: SchemaSession, table: TableSnapshot): Promise<void> {
    const { ddl } = this;
    return runAll(session, [
      ddl.dropTable(table),
      `ALTER TABLE ${ddl.table(replacementOf(table))} RENAME TO ${ddl.table(table)}`,
    ]);
  }

  /** On Galera no lock reaches the other nodes, but a trigger does. Writers get the error of a lock that timed out. */
  async #fenced(session: SchemaSession, table: TableName, work: () => Promise<unknown>): Promise<void> {
    const refusal =
      "SIGNAL SQLSTATE 'HY000' SET MYSQL_ERRNO = 1205, MESSAGE_TEXT = 'A migration is rebuilding the table'";
    const fences = EVENTS.map(
      event => `CREATE TRIGGER ${this.#fence(table, event)} BEFORE ${event} ON ${this.ddl.table(table)} FOR EACH ROW
  IF @tenon_rebuilds IS NULL THEN ${refusal}; END IF`,
    );
    await thenCleanUp(
      () => runAll(session, ['SET @tenon_rebuilds = 1', ...fences]).then(work),
      () => runAll(session, ['SET @tenon_rebuilds = NULL', ...this.#fenceDrops(table)]),
    );
  }

  #fence({ schema }: TableName, event: string): string {
    return this.ddl.table({ name: `_tenon_fence_${event.toLowerCase()}`, schema });
  }

  #fenceDrops(table: TableName): string[] {
    return EVENTS.map(event => `DROP TRIGGER IF EXISTS ${this.#fence(table, event)}`);
  }

  #renameSql(from: TableName, to: TableName): string {
    return `RENAME TABLE ${this.ddl.table(from)} TO ${this.ddl.table(to)}`;
  }
}

async function withSecondSession(target: AlterTarget, work: (session: SchemaSession) => Promise<void>): Promise<void> {
  const connection = await target.connect();
  const executeScript = async (sql: string): ReturnType<SchemaSession['executeScript']> => connection.runScript(sql);
  const query = async (sql: string): Promise<object[]> => [...(await connection.runScript(sql)).rows];
  await work({ executeScript, query }).finally(() => connection.close());
}
