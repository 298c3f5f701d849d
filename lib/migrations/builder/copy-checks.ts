// What must hold of a rebuilt table before it takes the place of the old one.
import type { AlterTarget } from '../../dialect/schema-alter.js';
import { MigrationError, quoteName } from '../../errors/index.js';
import type { TableName } from '../../model/metadata/definition.js';
import { typeLabel } from '../../schema/diff.js';
import type { LiveColumn } from '../../schema/drift/live.js';
import { sameNames } from '../../schema/drift/rules.js';
import type { TableSnapshot } from '../../schema/snapshot.js';
import { columnsLabel, restricts, tableKey, tableLabel, uniqueKeysOf } from '../../schema/tables.js';
import { Resolver } from './resolve.js';
import { RowChecks } from './row-checks.js';
import { heldType } from './source-type.js';
import type { Pointer, Tables } from './tables.js';

export class CopyChecks {
  readonly #rows: RowChecks;
  #heldAtFirst = 0;

  /** `pointers` are the foreign keys of other tables that point at `table`. */
  constructor(
    private readonly tables: Tables,
    private readonly table: TableSnapshot,
    private readonly spare: TableName,
    private readonly pointers: readonly Pointer[],
  ) {
    this.#rows = new RowChecks(tables.connection, tables.dialect);
  }

  /** For an engine that binds those keys to the new table by its name, and checks nothing. */
  async checkPointedColumns(old: AlterTarget): Promise<void> {
    const { tables, table } = this;
    if (tables.simulated || this.pointers.length === 0) return;
    const draft = await tables.require(this.spare);
    const indexes = [table.primaryKey, ...[...table.uniques, ...table.indexes].map(key => key.columns)];
    for (const { table: child, key } of this.pointers) {
      const leads = (columns: readonly string[]): boolean =>
        sameNames(tables.dialect.drift, columns.slice(0, key.columns.length), key.referencedColumns);
      if (!indexes.some(leads)) this.#refuseKey(key.referencedColumns, child);
      for (const name of key.referencedColumns) {
        const [held, wanted] = [old, draft].map(target => new Resolver(tables, target).require(name));
        const column = old.before.columns[old.live.columns.indexOf(held!)]!;
        const demand = (target: LiveColumn): string =>
          tables.dialect.ddl.referencingType?.(column, table, target) ??
          typeLabel({ ...heldType(target), length: undefined });
        if (demand(held!) === demand(wanted!)) continue;
        this.#refuse(
          `${tableLabel(child)} points at its column ${quoteName(name)}, which must stay ${demand(held!)}. ` +
            'Give it that type, or drop the foreign key first.',
        );
      }
    }
  }

  async beforeCopy(): Promise<void> {
    if (!this.tables.simulated) this.#heldAtFirst = await this.#rows.count(this.table);
  }

  async afterCopy(allowDataLoss: boolean | undefined): Promise<void> {
    const { tables, table, spare } = this;
    if (tables.simulated) return;
    const [held, copied] = [await this.#rows.count(table), await this.#rows.count(spare)];
    if (copied < held && !allowDataLoss)
      this.#refuse(`only ${copied} of its ${held} rows were copied. If that is meant, pass { allowDataLoss: true }.`);
    const hasMovedRows = held < Math.min(this.#heldAtFirst, copied);
    for (const { table: child, key } of this.pointers) {
      // Only where the keys are off for a rebuild does a row that is moved leave its children alone.
      if (hasMovedRows && !tables.dialect.foreignKeySwitch && !restricts(key.onDelete))
        this.#refuse(`deleting the copied rows from it changed those of ${tableLabel(child)}. Only copy them.`);
      const columns = key.referencedColumns.length > 0 ? key.referencedColumns : table.primaryKey;
      if (!uniqueKeysOf(table).some(each => columnsLabel(each.toSorted()) === columnsLabel(columns.toSorted())))
        this.#refuseKey(columns, child);
      await this.#rows.references(child, { ...key, referencedColumns: columns }, spare);
    }
    for (const key of table.foreignKeys)
      await this.#rows.references(spare, key, tableKey(key.referencedTable) === tableKey(table) ? spare : undefined);
  }

  #refuseKey(columns: readonly string[], child: TableName): never {
    throw new MigrationError(
      `Table ${tableLabel(this.table)} needs a unique key on ${columnsLabel(columns)}: ${tableLabel(child)} points at it.`,
    );
  }

  #refuse(problem: string): never {
    throw new MigrationError(`Table ${tableLabel(this.table)} was not rebuilt: ${problem}`);
  }
}
