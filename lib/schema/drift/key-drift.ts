import type { RelationAction } from '../../model/metadata/entity-definition.js';
import type { CheckSnapshot, ForeignKeySnapshot, IndexSnapshot, TableSnapshot } from '../snapshot.js';
import { columnsLabel, restricts, tableLabel } from '../table-snapshots.js';
import {
  breaking,
  type Difference,
  harmless,
  type LiveForeignKey,
  type LiveTable,
  type TableList,
} from './live-schema.js';
import { type DriftRules, findColumn } from './rules.js';

/** Compares a table's keys, indexes and checks. All but checks are matched by their columns, whatever their names. */
export class KeyComparison {
  readonly #where: string;

  constructor(
    private readonly table: TableSnapshot,
    private readonly live: LiveTable,
    private readonly rules: DriftRules,
    private readonly listed: TableList,
  ) {
    this.#where = `in table ${tableLabel(table)}`;
  }

  differences(): Difference[] {
    return [...this.#primaryKey(), ...this.#indexes(), ...this.#foreignKeys(), ...this.#checks()];
  }

  #within(columns: readonly string[], others: readonly string[]): boolean {
    const folded = others.map(name => this.rules.foldName(name));
    return columns.every(name => folded.includes(this.rules.foldName(name)));
  }

  #sameSet(columns: readonly string[], others: readonly string[]): boolean {
    return this.#within(columns, others) && this.#within(others, columns);
  }

  #leads(columns: readonly string[], others: readonly string[]): boolean {
    return columns.every((name, index) => this.rules.foldName(name) === this.rules.foldName(others[index] ?? ''));
  }

  /** A unique key on some of the columns makes all of them together unique. */
  #serves(actual: IndexSnapshot, wanted: IndexSnapshot): boolean {
    if (actual.where !== undefined && wanted.where === undefined) return false;
    if (!wanted.unique) return this.#leads(wanted.columns, actual.columns);
    return actual.unique === true && this.#within(actual.columns, wanted.columns);
  }

  #primaryKey(): Difference[] {
    const { primaryKey } = this.table;
    if (primaryKey.length === 0 || this.#sameSet(primaryKey, this.live.primaryKey)) return [];
    const actual = this.live.primaryKey.length > 0 ? `, which has ${columnsLabel(this.live.primaryKey)}` : '';
    const message = `Primary key ${columnsLabel(primaryKey)} missing ${this.#where}${actual}`;
    const isUnique = allIndexes(this.live).some(
      key => key.unique && !key.where && this.#sameSet(key.columns, primaryKey),
    );
    // Tenon never creates an unmanaged table, so any unique key serves it as well as a primary one.
    if (isUnique && this.table.unmanaged) return [];
    return [isUnique ? harmless(`${message}, but a unique key stands in for it`) : breaking(message)];
  }

  #indexes(): Difference[] {
    const [declared, actual] = [allIndexes(this.table), allIndexes(this.live)];
    const label = (index: IndexSnapshot): string => (index.unique ? 'Unique constraint' : 'Index');
    const missing = declared
      .filter(wanted => wanted.name !== '' && !actual.some(index => this.#serves(index, wanted)))
      .map(wanted => ({
        breaking: wanted.unique === true,
        message: `${label(wanted)} on ${columnsLabel(wanted.columns)} missing ${this.#where}`,
      }));
    const isDeclared = (index: IndexSnapshot): boolean =>
      declared.some(wanted => !wanted.unique === !index.unique && this.#sameSet(wanted.columns, index.columns));
    // MySQL makes an index for each foreign key by itself.
    const backsForeignKey = (index: IndexSnapshot): boolean =>
      !index.unique && this.live.foreignKeys.some(key => this.#sameSet(key.columns, index.columns));
    const extra = actual
      .filter(index => index.name !== '' && !isDeclared(index) && !backsForeignKey(index))
      .map(index => harmless(`${label(index)} ${JSON.stringify(index.name)} ${this.#where} is not in the model`));
    return [...missing, ...extra];
  }

  #foreignKeys(): Difference[] {
    const unmatched = new Set(this.live.foreignKeys);
    const subject = (key: ForeignKeySnapshot | LiveForeignKey): string =>
      `Foreign key ${columnsLabel(key.columns)} to ${JSON.stringify(key.referencedTable.name)}`;
    const differences = this.table.foreignKeys.flatMap(key => {
      const onSameColumns = this.live.foreignKeys.filter(actual => this.#sameSet(actual.columns, key.columns));
      const found = onSameColumns.find(actual => this.#sameTarget(key, actual));
      if (!found) {
        // A key that points elsewhere refuses the rows that the code writes.
        const breaks = onSameColumns.length > 0 || [key.onDelete, key.onUpdate].some(action => this.#reliesOn(action));
        return { breaking: breaks, message: `${subject(key)} missing ${this.#where}` };
      }
      unmatched.delete(found);
      return (['onDelete', 'onUpdate'] as const).flatMap(event => {
        const [wanted, actual] = [key[event], found[event]];
        if (actual === undefined || wanted === actual || (restricts(wanted) && restricts(actual))) return [];
        const message = `${subject(key)} ${this.#where} has ${event} ${actual}, and the model has ${wanted}`;
        // `noAction` is what a model gets by saying nothing, whereas `restrict` was asked for.
        return { breaking: wanted === 'restrict' || this.#reliesOn(wanted), message };
      });
    });
    return [
      ...differences,
      ...[...unmatched].map(key => harmless(`${subject(key)} ${this.#where} is not in the model`)),
    ];
  }

  #sameTarget(key: ForeignKeySnapshot, actual: LiveForeignKey): boolean {
    // SQLite lets a key leave out the columns that it points at.
    const pairs = ({ columns, referencedColumns }: ForeignKeySnapshot | LiveForeignKey): string[] =>
      columns.map((name, index) => `${name}\0${referencedColumns[index]}`);
    const sameColumns = actual.referencedColumns.length === 0 || this.#sameSet(pairs(actual), pairs(key));
    return sameColumns && this.listed.find(key.referencedTable) === this.listed.find(actual.referencedTable);
  }

  /** Whether the code depends on this action. A plain junction does not: with no cascade, a delete is just refused. */
  #reliesOn(action: RelationAction): boolean {
    const { columns, primaryKey, foreignKeys } = this.table;
    const pointing = foreignKeys.flatMap(key => key.columns);
    const isJunction =
      foreignKeys.length === 2 && columns.length === primaryKey.length && this.#sameSet(primaryKey, pointing);
    return !restricts(action) && !isJunction;
  }

  // Engines rewrite a check's expression, so checks are matched by name, or by the very text that the catalog gives.
  #checks(): Difference[] {
    const { checks: actual } = this.live;
    if (!actual) return [];
    const lacks = (checks: typeof actual, { name, expression }: CheckSnapshot): boolean =>
      !checks.some(check => check.expression === expression || this.#within([name], [check.name]));
    const unchecked = this.table.columns.filter(({ name, values, array }) => {
      const found = values?.length && !array ? findColumn(this.rules, this.live, name) : undefined;
      return found && !found.values;
    });
    return [
      ...this.table.checks
        .filter(check => lacks(actual, check))
        .map(({ name }) => `Check ${JSON.stringify(name)} missing ${this.#where}`),
      ...unchecked.map(({ name }) => `Check on the values of column ${JSON.stringify(name)} missing ${this.#where}`),
      ...actual
        .filter(check => lacks(this.table.checks, check))
        .map(({ name }) => `Check ${JSON.stringify(name)} ${this.#where} is not in the model`),
    ].map(harmless);
  }
}

/** Every index of a table. The primary key's has an empty name. */
function allIndexes({ primaryKey, uniques, indexes }: TableSnapshot | LiveTable): IndexSnapshot[] {
  const keys = [...(primaryKey.length > 0 ? [{ name: '', columns: primaryKey }] : []), ...uniques];
  return [...keys.map(key => ({ ...key, unique: true })), ...indexes];
}
