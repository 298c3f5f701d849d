// The history table is a stored format, described in docs/reference/stability.md.
import type { DatabaseConnection } from '../../connection/database-connection.js';
import { MigrationError } from '../../errors/index.js';
import type { ListedTable } from '../../schema/drift/live-schema.js';
import type { Placement } from '../../schema/placement.js';
import type { TableSnapshot } from '../../schema/snapshot.js';
import { Catalog } from '../catalog/catalog.js';

const HISTORY_FORMAT = 1;
const ONE_ROW = 'root = @root AND kind = @kind AND version = @version';

export const HISTORY_TABLE: TableSnapshot = {
  name: '_tenon_history',
  columns: [
    { name: 'root', type: 'varchar', length: 255, nullable: false },
    { name: 'kind', type: 'varchar', length: 20, nullable: false },
    { name: 'version', type: 'bigint', nullable: false },
    { name: 'state', type: 'varchar', length: 20, nullable: false },
    { name: 'description', type: 'text', nullable: true },
    { name: 'checksum', type: 'varchar', length: 255, nullable: true },
    { name: 'progress', type: 'integer', nullable: true },
    { name: 'ordinal', type: 'integer', nullable: false },
    { name: 'recorded_at', type: 'timestamp', nullable: false },
    { name: 'format', type: 'integer', nullable: false },
  ],
  primaryKey: ['root', 'kind', 'version'],
  foreignKeys: [],
  uniques: [],
  indexes: [],
  checks: [],
};

const COLUMNS = HISTORY_TABLE.columns.map(column => column.name);

/**
 * - `created`: the database got its first tables, from this version's snapshot.
 * - `baseline`: all migrations up to this version count as applied.
 * - `tables`: the tables that are new in this version's snapshot were created.
 * - `hash`: the database was validated against the model with this hash.
 * - `seed`: this seed ran.
 * - `calls`: the builder calls that this version's half-done code has made.
 * - `writes`: what the statements of a half-done step have written. They are numbered, and kept apart from the entries.
 * - `objects`: what this version's migration made.
 */
export type EntryKind =
  'writes' | 'created' | 'baseline' | 'migration' | 'tables' | 'hash' | 'seed' | 'objects' | 'calls';

export interface HistoryEntry {
  readonly kind: EntryKind;
  readonly version: number;
  /** `applying` and `reverting` are seen only of work that is not all in one transaction. */
  readonly state: 'applied' | 'baseline' | 'applying' | 'reverting';
  readonly description?: string | null;
  /** The schema's hash, or that of a migration's SQL. Of a half-done migration it covers the steps done. */
  readonly checksum?: string | null;
  /** How many steps of a half-done migration are done. */
  readonly progress?: number | null;
  /** Text on an engine that has no type for instants. */
  readonly recorded_at?: Date | string;
}

type HistoryRow = HistoryEntry & { readonly root: string; readonly ordinal: number; readonly format: number };

/** Each `tablePrefix` has a history of its own. */
export function isHistoryTable({ name }: ListedTable): boolean {
  return name.endsWith(HISTORY_TABLE.name);
}

export function isUserTable(table: ListedTable, placement: Placement): boolean {
  return placement.holds(table) && !table.isView && !isHistoryTable(table);
}

/** One root's history as it was when read, with this object's own writes. */
export class History {
  #lastWrite: number;

  private constructor(
    private readonly connection: Pick<DatabaseConnection, 'execute'>,
    /** The table's name in SQL. */
    private readonly table: string,
    private readonly root: string,
    private rows: readonly HistoryRow[],
    private writes: HistoryRow[],
    /** Defined until the history table exists. */
    private createTable: (() => Promise<unknown>) | undefined,
    /** Other roots keep their tables in this database too. */
    readonly isShared: boolean,
  ) {
    this.#lastWrite = writes.at(-1)?.version ?? 0;
  }

  static async read(connection: DatabaseConnection, root: string): Promise<History> {
    const { placement } = connection;
    const [own, table] = [placement.table(HISTORY_TABLE), connection.quoteTable(HISTORY_TABLE.name)];
    const listed = await new Catalog(connection).list();
    const found = listed.find(own);
    const exists = found !== undefined;
    const all = exists ? await connection.query<HistoryRow>(`SELECT * FROM ${table} ORDER BY ordinal`) : [];
    const rows = all.filter(row => row.root === root);
    if (rows.some(row => row.format > HISTORY_FORMAT)) {
      throw new MigrationError(`A later Tenon wrote the history in ${own.name}. Upgrade tenon-orm.`);
    }
    const createTable = (): Promise<unknown> => new Catalog(connection).createMissing([own]);
    const hasNeighbour = listed.all.some(other => other !== found && isHistoryTable(other) && placement.holds(other));
    const isShared = hasNeighbour || rows.length < all.length;
    const [entries, writes] = [rows.filter(row => row.kind !== 'writes'), rows.filter(row => row.kind === 'writes')];
    return new History(connection, table, root, entries, writes, exists ? undefined : createTable, isShared);
  }

  /** A copy that takes entries in memory alone, for working out what a run would do. */
  simulate(): History {
    const nowhere = { execute: () => Promise.resolve(0) };
    return new History(nowhere, this.table, this.root, this.rows, [...this.writes], undefined, this.isShared);
  }

  /** Oldest first. */
  get entries(): readonly HistoryEntry[] {
    return this.rows;
  }

  /** Whether the history says nothing about the schema yet. */
  get isNew(): boolean {
    return this.rows.every(row => row.kind === 'seed');
  }

  all(kind: EntryKind): HistoryEntry[] {
    return this.rows.filter(row => row.kind === kind);
  }

  find(kind: EntryKind, version?: number): HistoryEntry | undefined {
    return this.rows.findLast(row => row.kind === kind && (version === undefined || row.version === version));
  }

  /** The highest version among the finished entries of these kinds, or 0. */
  highest(...kinds: EntryKind[]): number {
    const finished = this.rows.filter(row => kinds.includes(row.kind) && row.state !== 'applying');
    return finished.reduce((highest, row) => Math.max(highest, row.version), 0);
  }

  /** The version of the latest snapshot whose tables need no creating. */
  get schemaVersion(): number {
    return this.highest('created', 'baseline', 'tables', 'hash');
  }

  get version(): number {
    return Math.max(this.schemaVersion, this.highest('migration'));
  }

  /** The migration whose rollback stopped half-way. */
  get reverting(): HistoryEntry | undefined {
    return this.all('migration').find(entry => entry.state === 'reverting');
  }

  /** The migration that ran last. Newer entries may exist for migrations that were only added to the baseline. */
  get lastRun(): HistoryEntry | undefined {
    return this.all('migration').findLast(({ state }) => state !== 'baseline') ?? this.find('migration');
  }

  isApplied(version: number): boolean {
    const state = this.find('migration', version)?.state;
    return state === undefined ? version <= this.highest('baseline') : state === 'applied' || state === 'baseline';
  }

  /** Where DDL commits, call it before the first write that must be undone on failure. */
  async ensureTable(): Promise<void> {
    await this.createTable?.();
    this.createTable = undefined;
  }

  /** Adds the entry, or replaces the one of its kind and version. It is one statement, so it needs no transaction. */
  async record(entry: HistoryEntry): Promise<void> {
    const ordinal = this.rows.reduce((last, row) => Math.max(last, row.ordinal), 0) + 1;
    await this.#write({ ...entry, root: this.root, ordinal, recorded_at: new Date(), format: HISTORY_FORMAT });
  }

  /** Writes an entry of this history again with a change. It keeps its place in the order of applying. */
  async correct(entry: HistoryEntry, change: Partial<HistoryEntry>): Promise<void> {
    await this.#write({ ...(entry as HistoryRow), ...change, recorded_at: new Date(entry.recorded_at!) });
  }

  async #write(row: HistoryRow): Promise<void> {
    await this.ensureTable();
    const found = this.find(row.kind, row.version);
    const sql = found
      ? `UPDATE ${this.table} SET ${COLUMNS.map(name => `${name} = @${name}`).join(', ')} WHERE ${ONE_ROW}`
      : this.#insertSql;
    const { description = null, checksum = null, progress = null } = row;
    await this.connection.execute(sql, { ...row, description, checksum, progress });
    this.rows = [...this.rows.filter(other => other !== found), row].sort((a, b) => a.ordinal - b.ordinal);
  }

  get #insertSql(): string {
    return `INSERT INTO ${this.table} (${COLUMNS.join(', ')}) VALUES (@${COLUMNS.join(', @')})`;
  }

  /** The records of what a step wrote in earlier runs, oldest first. */
  writesOf(stepId: string): string[] {
    return this.writes.flatMap(row => (row.checksum === stepId ? row.description! : []));
  }

  /** Adds a record of a step's writes through the step's own session, and returns its number. */
  async addWrites(session: DatabaseConnection, stepId: string, description: string): Promise<number> {
    const version = ++this.#lastWrite;
    const row = { kind: 'writes', version, state: 'applying', description, checksum: stepId, progress: null };
    const stamp = { root: this.root, ordinal: version, recorded_at: new Date(), format: HISTORY_FORMAT };
    await session.execute(this.#insertSql, { ...row, ...stamp });
    return version;
  }

  async removeWrite(session: DatabaseConnection, version: number): Promise<void> {
    await session.execute(`DELETE FROM ${this.table} WHERE ${ONE_ROW}`, { root: this.root, kind: 'writes', version });
  }

  /** Removes the records of all steps whose id starts with this. */
  async clearWrites(prefix: string): Promise<void> {
    if (this.#lastWrite === 0) return;
    const sql = `DELETE FROM ${this.table} WHERE root = @root AND kind = 'writes' AND checksum LIKE @steps`;
    await this.connection.execute(sql, { root: this.root, steps: `${prefix}%` });
    this.writes = this.writes.filter(row => !row.checksum!.startsWith(prefix));
  }

  async clear({ ofAllRoots }: { ofAllRoots: boolean }): Promise<void> {
    if (this.createTable) return;
    if (ofAllRoots) await this.connection.execute(`DELETE FROM ${this.table}`);
    else await this.connection.execute(`DELETE FROM ${this.table} WHERE root = @root`, { root: this.root });
    [this.rows, this.writes] = [[], []];
  }

  async remove({ kind, version }: Pick<HistoryEntry, 'kind' | 'version'>): Promise<void> {
    const found = this.find(kind, version);
    if (!found) return;
    const sql = `DELETE FROM ${this.table} WHERE ${ONE_ROW}`;
    await this.connection.execute(sql, { root: this.root, kind, version });
    this.rows = this.rows.filter(row => row !== found);
  }
}
