// What must hold of a rebuilt table before it takes the place of the old one.
import type { AlterTarget } from '../../../dialect/schema-alter.js';
import { MigrationError, quoteName } from '../../../errors/index.js';
import type { TableName } from '../../../model/metadata/entity-definition.js';
import { typeLabel } from '../../../schema/diff.js';
import type { LiveColumn } from '../../../schema/drift/live-schema.js';
import { sameNames } from '../../../schema/drift/rules.js';
import type { ForeignKeySnapshot, TableSnapshot } from '../../../schema/snapshot.js';
import { columnsLabel, restricts, tableKey, tableLabel, uniqueKeysOf } from '../../../schema/table-snapshots.js';
import { EditResolver } from '../edit-resolver.js';
import { liveTypeOf } from '../source-type.js';
import type { IncomingKey, TableLookup } from '../table-lookup.js';
import { RowChecks } from './row-checks.js';

export class CopyChecks {
  readonly #rows: RowChecks;
  #countBeforeCopy = 0;

  /** `incomingKeys` are the foreign keys of other tables that point at `table`. */
  constructor(
    private readonly tables: TableLookup,
    private readonly table: TableSnapshot,
    private readonly tempName: TableName,
    private readonly incomingKeys: readonly IncomingKey[],
  ) {
    this.#rows = new RowChecks(tables.connection, tables.dialect);
  }

  /** Checks the referenced columns, for an engine that binds incoming keys to the new table by name alone. */
  async checkPointedColumns(old: AlterTarget): Promise<void> {
    const { tables, table } = this;
    if (tables.simulated || this.incomingKeys.length === 0) return;
    const tempTable = await tables.require(this.tempName);
    const indexes = [table.primaryKey, ...[...table.uniques, ...table.indexes].map(key => key.columns)];
    for (const { table: child, key } of this.incomingKeys) {
      const leads = (columns: readonly string[]): boolean =>
        sameNames(tables.dialect.drift, columns.slice(0, key.columns.length), key.referencedColumns);
      if (!indexes.some(leads)) this.#refuseKey(key.referencedColumns, child);
      for (const name of key.referencedColumns) {
        const [actual, wanted] = [old, tempTable].map(target => new EditResolver(tables, target).require(name));
        const column = old.before.columns[old.live.columns.indexOf(actual!)]!;
        const demand = (target: LiveColumn): string =>
          tables.dialect.ddl.referencingType?.(column, table, target) ??
          typeLabel({ ...liveTypeOf(target), length: undefined });
        if (demand(actual!) === demand(wanted!)) continue;
        this.#refuse(
          `${tableLabel(child)} points at its column ${quoteName(name)}, which must stay ${demand(actual!)}. ` +
            'Give it that type, or drop the foreign key first.',
        );
      }
    }
  }

  async beforeCopy(): Promise<void> {
    if (!this.tables.simulated) this.#countBeforeCopy = await this.#rows.count(this.table);
  }

  async afterCopy(allowDataLoss: boolean | undefined): Promise<void> {
    const { tables, table, tempName } = this;
    if (tables.simulated) return;
    const [total, copied] = [await this.#rows.count(table), await this.#rows.count(tempName)];
    if (copied < total && !allowDataLoss)
      this.#refuse(`only ${copied} of its ${total} rows were copied. If that is meant, pass { allowDataLoss: true }.`);
    const hasMovedRows = total < Math.min(this.#countBeforeCopy, copied);
    for (const { table: child, key } of this.incomingKeys) {
      // Deleting rows from the old table has cascaded to their children, unless foreign keys are off for the rebuild.
      if (hasMovedRows && !tables.dialect.foreignKeySwitch && !restricts(key.onDelete))
        this.#refuse(`deleting the copied rows from it changed those of ${tableLabel(child)}. Only copy them.`);
      const columns = key.referencedColumns.length > 0 ? key.referencedColumns : table.primaryKey;
      if (!uniqueKeysOf(table).some(each => columnsLabel(each.toSorted()) === columnsLabel(columns.toSorted())))
        this.#refuseKey(columns, child);
      await this.#rows.references(child, { ...key, referencedColumns: columns }, tempName);
    }
    const isToItself = (key: ForeignKeySnapshot): boolean => tableKey(key.referencedTable) === tableKey(table);
    for (const key of table.foreignKeys)
      await this.#rows.references(tempName, key, isToItself(key) ? tempName : undefined);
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
