// Checks that the rows fit a change before it is made. Unchecked, engines would round, truncate or fill with zeros.
import type { DatabaseConnection } from '../../../connection/database-connection.js';
import { type ColumnChange, PARENT_ALIAS, type Reshape } from '../../../dialect/schema-alter.js';
import type { SchemaDialect } from '../../../dialect/schema-dialect.js';
import { MigrationError, quoteName, ValidationError } from '../../../errors/index.js';
import { isIntegerType, type StorageType } from '../../../model/column-types/column-type.js';
import type { TableName } from '../../../model/metadata/entity-definition.js';
import { createConverter } from '../../../schema/convert-value.js';
import { typeLabel } from '../../../schema/diff.js';
import type { ForeignKeySnapshot, TableSnapshot } from '../../../schema/snapshot.js';
import { columnsLabel, needsDistinctValues, tableKey, tableLabel } from '../../../schema/table-snapshots.js';
import { classifyTypeChange } from '../../../schema/type-change.js';
import { column as columnNode } from '../../../sql/build.js';
import { scriptWarning } from '../../scripts/script-comments.js';
import { liveTypeOf, onEngine } from '../source-type.js';

// This advice suits a rollback as well as a migration.
const ADVICE = 'Change those rows first.';

function rows(count: number): string {
  return count === 1 ? '1 row' : `${count} rows`;
}

export class RowChecks {
  constructor(
    private readonly connection: DatabaseConnection,
    private readonly dialect: SchemaDialect,
  ) {}

  async count(table: TableName, condition = '1 = 1'): Promise<number> {
    const sql = `SELECT COUNT(*) FROM ${this.dialect.ddl.table(table)} WHERE ${condition}`;
    const { rows: found } = await this.connection.executor.run({ sql, parameters: [] }, { values: 'natural' });
    return Number(found[0]![0]);
  }

  async before(before: TableSnapshot, change: Reshape): Promise<void> {
    const { ddl } = this.dialect;
    const { after } = change;
    const required = change.addedColumns.find(
      column => !column.nullable && !column.autoIncrement && ddl.defaultOf(column) === undefined,
    );
    const firstRow = ddl.firstRows(`SELECT 1 AS found FROM ${ddl.table(before)}`, 1);
    if (required && (await this.connection.query(firstRow)).length > 0) {
      const advice = needsDistinctValues(after, required.name, change.addedColumns)
        ? 'It is unique, so add it as nullable, fill it with execute(), and then alter() it.'
        : 'Give it a default or a backfill(), or make it nullable.';
      throw new MigrationError(
        `Column ${quoteName(required.name)} cannot be added to ${tableLabel(before)}, which has rows: it is required ` +
          `and has no default. ${advice}`,
      );
    }
    for (const { name, nullable } of after.columns) {
      if (nullable || !before.columns.some(column => column.name === name && column.nullable)) continue;
      const count = await this.count(before, `${ddl.name(name)} IS NULL`);
      if (count > 0) this.#refuse(before, name, `cannot be made required: it is NULL in ${rows(count)}. ${ADVICE}`);
    }
    for (const column of change.alteredColumns) await this.#values(after, column);
    for (const { list, key } of change.addedKeys) if (list === 'foreignKeys') await this.references(before, key);
  }

  /** Adds a warning to a dry run's script for each narrowed column. The script's own SQL checks the rows. */
  async warnOfNarrowing({ after, alteredColumns }: Reshape): Promise<void> {
    for (const { live, column, from } of alteredColumns) {
      const to = this.dialect.ddl.storedType(onEngine(column, this.dialect), after);
      if (!from || /same|widens/.test(classifyTypeChange(from, to))) continue;
      await this.connection.executeScript(
        scriptWarning(
          `This fails rather than round or cut the values of ${quoteName(live.name)} in ${tableLabel(after)} to fit ` +
            `${typeLabel(to)}. It may refuse a value that "tenon migrate" would convert.`,
        ),
      );
    }
  }

  /** Throws if a row's foreign key points at nothing. `target` stands in for the table that the key names. */
  async references(table: TableName, key: ForeignKeySnapshot, target = key.referencedTable): Promise<void> {
    const { ddl } = this.dialect;
    // A session that has locked tables may use no alias that it did not lock.
    const alias = tableKey(table) === tableKey(target) ? PARENT_ALIAS : '';
    const own = key.columns.map(name => `${ddl.table(table)}.${ddl.name(name)}`);
    const parent = alias || ddl.table(target);
    const matches = key.referencedColumns.map((name, index) => `${parent}.${ddl.name(name)} = ${own[index]}`);
    const lacksTarget = `NOT EXISTS (SELECT 1 FROM ${ddl.table(target)} ${alias} WHERE ${matches.join(' AND ')})`;
    const count = await this.count(table, [...own.map(name => `${name} IS NOT NULL`), lacksTarget].join(' AND '));
    if (count === 0) return;
    throw new MigrationError(
      `The foreign key ${columnsLabel(key.columns)} of ${tableLabel(table)} would point at nothing in ` +
        `${tableLabel(key.referencedTable)} from ${rows(count)}. ${ADVICE}`,
    );
  }

  async #values(table: TableSnapshot, { live, column, from }: ColumnChange): Promise<void> {
    const { ddl, introspector } = this.dialect;
    const to = ddl.storedType(onEngine(column, this.dialect), table);
    const existing = liveTypeOf(live);
    const present = `${ddl.name(live.name)} IS NOT NULL`;
    if (from && classifyTypeChange(from, to) === 'none') {
      if ((await this.count(table, present)) === 0) return;
      const advice = 'Add a new column, fill it with execute(), drop this one and rename the new one.';
      const problem = `holds values, and ${typeLabel(from)} cannot be converted to ${typeLabel(to)}.`;
      this.#refuse(table, live.name, `${problem} ${advice}`);
    }
    if (to.nativeType !== undefined || (!from && existing.nativeType !== undefined)) return;
    const fitsAlways = (type: StorageType): boolean => /same|widens/.test(classifyTypeChange(type, to));
    // Where the catalog cannot tell two types apart, the values must at least read as the one that is stated.
    const isVague = introspector.hasLooseTypes && (from !== undefined || isIntegerType(to));
    const isSafe = !isVague && fitsAlways(from ?? existing) && fitsAlways(existing);
    const keepsValues = !to.values || live.values?.every(value => to.values!.map(String).includes(value));
    if (isSafe && keepsValues) return;

    const convert = createConverter(from ?? to, to);
    let [count, reason] = [0, ''];
    // The dialect may have to select a type in another form for its driver.
    const columns = [{ expression: columnNode(live.name), type: existing }];
    const select = this.connection.executor.dialect.renderer().compile({ kind: 'select', columns })([]);
    const statement = { sql: `${select.sql} FROM ${ddl.table(table)} WHERE ${present}`, parameters: [] };
    for await (const batch of this.connection.executor.stream(statement, { values: 'wireExact' })) {
      for (const [value] of batch) {
        try {
          convert(value);
        } catch (error) {
          if (!(error instanceof ValidationError)) throw error;
          if (count++ === 0) reason = error.message.replace(/(?<=\.) [A-Z][^"]*("length"[^"]*)?$/, '');
        }
      }
    }
    if (count === 0) return;
    const allowed = to.values?.map(value => JSON.stringify(value)).join(', ');
    const problem =
      allowed !== undefined && (!from || fitsAlways(from))
        ? `cannot be limited to ${allowed}: another value is in ${rows(count)}.`
        : `cannot become ${typeLabel(to)} without changing ${rows(count)}. ${reason}`;
    this.#refuse(table, live.name, `${problem} ${ADVICE}`);
  }

  #refuse(table: TableName, column: string, problem: string): never {
    throw new MigrationError(`Column ${quoteName(column)} of ${tableLabel(table)} ${problem}`);
  }
}
