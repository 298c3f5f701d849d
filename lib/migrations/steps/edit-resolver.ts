// Resolves a batch of edits against the live table: names are looked up, and edits that are done already drop out.
import type { AlterTarget, ColumnChange, Reshape } from '../../dialect/schema-alter.js';
import { readValueChecks } from '../../dialect/schema-catalog.js';
import { namesColumn } from '../../dialect/schema-definition.js';
import { didYouMean, MigrationError, quoteName } from '../../errors/index.js';
import type { LiveColumn } from '../../schema/drift/live-schema.js';
import { findColumn, sameNames } from '../../schema/drift/rules.js';
import { columnsOf, isUnique, keysOf, type ListedKey, withKeys } from '../../schema/schema-edits.js';
import type { ColumnSnapshot } from '../../schema/snapshot.js';
import { tableLabel } from '../../schema/table-snapshots.js';
import type { ReshapeEdit } from './edit-batches.js';
import { keepingSign, sourceType } from './source-type.js';
import type { TableLookup } from './table-lookup.js';

type Edit<Kind> = Extract<ReshapeEdit, { kind: Kind }>;

export class EditResolver {
  constructor(
    readonly tables: TableLookup,
    readonly target: AlterTarget,
  ) {}

  find(name: string): LiveColumn | undefined {
    return findColumn(this.tables.dialect.drift, this.target.live, name);
  }

  require(name: string): LiveColumn {
    return this.find(name) ?? this.#unknown(name);
  }

  resolve(edits: readonly ReshapeEdit[]): Reshape {
    const { before } = this.target;
    const all = <Kind extends ReshapeEdit['kind']>(kind: Kind): Edit<Kind>[] =>
      edits.filter((edit): edit is Edit<Kind> => edit.kind === kind);
    const droppedColumns = all('dropColumn').flatMap(({ name }) => this.find(name)?.name ?? []);
    const dropsPrimaryKey =
      before.primaryKey.length > 0 &&
      (all('dropPrimaryKey').length > 0 || before.primaryKey.some(name => droppedColumns.includes(name)));
    const newKey = this.#newPrimaryKey(all('addPrimaryKey')[0]?.columns, dropsPrimaryKey);
    const primaryKey = newKey ?? (dropsPrimaryKey ? [] : before.primaryKey);
    const required = (column: ColumnSnapshot): ColumnSnapshot =>
      primaryKey.includes(column.name) ? { ...column, nullable: false } : column;

    const restated = all('alterColumn').map(({ column, from }) => {
      const live = this.require(column.name);
      return keepingSign({ live, column: required({ ...column, name: live.name }), from });
    });
    // Only a key can auto-increment, so the column of a dropped primary key must stop doing so.
    for (const column of dropsPrimaryKey ? before.columns : []) {
      if (column.autoIncrement && !restated.some(edit => edit.column.name === column.name))
        restated.push({ live: this.require(column.name), column: { ...column, autoIncrement: false }, from: column });
    }
    const altered = restated.filter(({ column }) => !droppedColumns.includes(column.name));
    const addedColumns = all('addColumn').flatMap(({ column }) => (this.find(column.name) ? [] : required(column)));

    const actual = keysOf(before);
    const asked = all('dropKey').flatMap(edit => this.#findKey(edit, actual) ?? []);
    const droppedKeys = actual.filter(
      key =>
        asked.includes(key) ||
        droppedColumns.some(name => this.#holds(key, name)) ||
        altered.some(({ column }) => this.#refusesValues(key, column)),
    );
    const keptKeys = actual.filter(key => !droppedKeys.includes(key));
    const addedKeys = all('addKey').filter(added => !this.namesake(added, keptKeys));

    const types = Object.assign({}, ...addedKeys.map(key => key.types)) as NonNullable<Edit<'addKey'>['types']>;
    const kept = before.columns
      .filter(({ name }) => !droppedColumns.includes(name))
      .map(column => (Object.hasOwn(types, column.name) ? { ...column, type: types[column.name]! } : column))
      .map(column => altered.find(edit => edit.column.name === column.name)?.column ?? required(column));
    const after = withKeys({ ...before, columns: [...kept, ...addedColumns], primaryKey }, [...keptKeys, ...addedKeys]);
    for (const name of [...primaryKey, ...addedKeys.flatMap(({ key }) => columnsOf(key))])
      if (!after.columns.some(column => this.#same(column.name, name))) this.#unknown(name);

    const alteredColumns = altered.map((change): ColumnChange => {
      const { live, column, from } = change;
      if (live.computed) this.#refuse(`computes its column ${quoteName(live.name)}, so change that in SQL`);
      const restatesEnum = column.nativeEnum !== undefined && (!from || from.nativeEnum !== undefined);
      return { live, column, from: sourceType(change, after, this.tables.dialect), restatesEnum };
    });
    const keyChanges = { droppedKeys, addedKeys, dropsPrimaryKey, addsPrimaryKey: newKey !== undefined };
    return { after, droppedColumns, alteredColumns, addedColumns, ...keyChanges };
  }

  #newPrimaryKey(wanted: readonly string[] | undefined, isFree: boolean): readonly string[] | undefined {
    const { primaryKey } = this.target.before;
    if (!wanted || isFree || primaryKey.length === 0) return wanted;
    if (sameNames(this.tables.dialect.drift, wanted, primaryKey)) return undefined;
    return this.#refuse('has another primary key already. Call t.dropPrimaryKey() first');
  }

  /** The key that has this one's name. MySQL gives a foreign key an index of the same name, which is not it. */
  namesake({ list, key }: ListedKey, actual: readonly ListedKey[]): ListedKey | undefined {
    const isIndex = (name: ListedKey['list']): boolean => name === 'uniques' || name === 'indexes';
    const sharesNames = (other: ListedKey): boolean => other.list === list || (isIndex(other.list) && isIndex(list));
    return actual.find(other => sharesNames(other) && this.#same(other.key.name, key.name));
  }

  #findKey({ list, name, columns }: Edit<'dropKey'>, actual: readonly ListedKey[]): ListedKey | undefined {
    const isSameKind = (each: ListedKey): boolean =>
      each.list === list || (isUnique(each) && (list === 'uniques' || list === 'indexes'));
    const named = actual.find(each => isSameKind(each) && this.#same(each.key.name, name));
    if (named) return named;
    if (!columns && this.find(name))
      this.#refuse(
        `has no key named ${quoteName(name)}. To drop the one on that column, pass a list: [${quoteName(name)}]`,
      );
    return actual.find(
      each =>
        (list === 'uniques' ? isUnique(each) : each.list === list) &&
        !('where' in each.key && each.key.where !== undefined) &&
        sameNames(this.tables.dialect.drift, columnsOf(each.key), columns ?? ['']),
    );
  }

  #holds({ list, key }: ListedKey, column: string): boolean {
    if (list === 'checks') return namesColumn(key.expression, column, this.tables.syntax);
    const expressions = list === 'indexes' ? [...key.columns.filter(part => !this.find(part)), key.where ?? ''] : [];
    return key.columns.includes(column) || expressions.some(sql => namesColumn(sql, column, this.tables.syntax));
  }

  /** A table that Tenon did not create may list a column's values in a check with a name of its own. */
  #refusesValues({ list, key }: ListedKey, column: ColumnSnapshot): boolean {
    if (list !== 'checks' || !column.values) return false;
    const unchecked = { ...this.require(column.name), values: undefined };
    const allowed = readValueChecks('', [unchecked], [key], this.tables.syntax).columns[0]!.values;
    const isKnown = (value: string): boolean => this.tables.dialect.drift.catalogKeeps(value);
    return allowed !== undefined && column.values.map(String).some(value => isKnown(value) && !allowed.includes(value));
  }

  #same(a: string, b: string): boolean {
    return sameNames(this.tables.dialect.drift, [a], [b]);
  }

  #unknown(name: string): never {
    const known = this.target.live.columns.map(column => column.name);
    throw new MigrationError(
      `Table ${tableLabel(this.target.before)} has no column ${quoteName(name)}.${didYouMean(name, known)}`,
    );
  }

  #refuse(problem: string): never {
    throw new MigrationError(`Table ${tableLabel(this.target.before)} ${problem}.`);
  }
}
