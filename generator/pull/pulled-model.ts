// The tables of a database as `tenon db pull` maps them, before they are printed as classes.
import type { JsType, StorageType } from '../../lib/model/column-types/column-type.js';
import { ignoreName } from '../../lib/schema/drift/ignored.js';
import type { ListedTable, LiveColumn, LiveForeignKey, LiveTable } from '../../lib/schema/drift/live-schema.js';
import { tableLabel } from '../../lib/schema/table-snapshots.js';
import { isSameSet } from '../check/model/checked-model.js';

/** With a `nativeType` the field is a string behind a codec. */
export interface PulledType extends StorageType {
  readonly js: JsType;
}

export interface PulledColumn {
  readonly live: LiveColumn;
  readonly field: string;
  type: PulledType;
  /** The type that its declaration suggests, which its values may have ruled out. */
  readonly natural: PulledType;
}

export interface PulledTable {
  readonly live: LiveTable;
  readonly columns: readonly PulledColumn[];
  readonly key: readonly PulledColumn[];
  readonly managed: boolean;
  /** What a reader of the class should know. It holds no text from the database. */
  readonly remark: string | undefined;
  readonly foreignKeys: PulledForeignKey[];
}

/** A foreign key between two mapped tables. */
export interface PulledForeignKey {
  readonly live: LiveForeignKey;
  readonly from: PulledTable;
  readonly columns: readonly PulledColumn[];
  readonly to: PulledTable;
  readonly referenced: readonly PulledColumn[];
}

/** A junction table. The table that `near` references owns the relation. */
export interface Junction {
  readonly table: PulledTable;
  readonly near: PulledForeignKey;
  readonly far: PulledForeignKey;
  /** The table holds only its two foreign keys, and so needs no class. */
  readonly isPure: boolean;
}

export interface Decorator {
  readonly name: string;
  readonly options?: Readonly<Record<string, unknown>>;
}

export interface Member {
  readonly decorators: readonly Decorator[];
  /** `name!: string`, without the semicolon. */
  readonly declaration: string;
}

/** What the user is told, and what the root's `ignore` lists. */
export class Findings {
  readonly unmapped: string[] = [];
  readonly notes: string[] = [];
  readonly ignore = new Set<string>();

  skipTable(table: ListedTable, reason: string): undefined {
    this.unmapped.push(`${table.isView ? 'View' : 'Table'} ${labelOf(table)}: ${reason}.`);
    if (table.isDefault && !table.isView) this.ignore.add(table.name);
  }

  skipPart(kind: string, table: LiveTable, name: string, reason: string): undefined {
    this.unmapped.push(`${kind} ${JSON.stringify(name)} of ${labelOf(table)}: ${reason}.`);
    this.ignore.add(ignoreName(table, name));
  }
}

export function labelOf({ name, schema, isDefault }: ListedTable): string {
  return tableLabel({ name, schema: isDefault ? undefined : schema });
}

export function columnNames(columns: readonly PulledColumn[]): string[] {
  return columns.map(column => column.live.name);
}

export function isSameList<T>(a: readonly T[], b: readonly T[]): boolean {
  return a.length === b.length && a.every((item, index) => item === b[index]);
}

/** The column names of each key that no two rows share. */
export function uniqueKeys({ primaryKey, uniques, indexes }: LiveTable): (readonly string[])[] {
  const others = [...uniques, ...indexes.filter(index => index.unique && index.where === undefined)];
  return [...(primaryKey.length > 0 ? [primaryKey] : []), ...others.map(key => key.columns)];
}

export function isUniqueKey(table: PulledTable, columns: readonly PulledColumn[]): boolean {
  return uniqueKeys(table.live).some(key => isSameSet(key, columnNames(columns)));
}

/** An option that takes a name, or a list for a compound key. */
export function oneOrList(names: readonly string[]): string | readonly string[] {
  return names.length === 1 ? names[0]! : names;
}
