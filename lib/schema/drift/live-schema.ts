// What introspection finds in a database, in a form that is the same for every engine.
import type { ColumnType, StorageType } from '../../model/column-types/column-type.js';
import type { RelationAction, TableName } from '../../model/metadata/entity-definition.js';
import type { CheckSnapshot, IndexSnapshot, UniqueSnapshot } from '../snapshot.js';
import { tableKey } from '../table-snapshots.js';

export interface LiveTableName {
  readonly name: string;
  /** The namespace that really holds the table. SQLite has none. */
  readonly schema: string | undefined;
}

/** A table or view as the catalog lists it. */
export interface ListedTable extends LiveTableName {
  /** A name with no schema reaches it. */
  readonly isDefault: boolean;
  readonly isView: boolean;
  /** Its name may be written in any case. */
  readonly ignoresCase: boolean;
  /** It belongs to another table, as a partition does, or to an extension. */
  readonly isInternal?: boolean;
  /** Other tables inherit from it. Their rows are among its own, but not under its keys. */
  readonly isInherited?: boolean;
}

export interface LiveColumn {
  readonly name: string;
  /** The type as the engine spells it. */
  readonly nativeType: string;
  /** The nearest portable type, if there is one. */
  readonly storage: StorageType | undefined;
  /** Other portable types that the engine keeps in just such a column, as MySQL keeps booleans in integers. */
  readonly alsoHolds?: readonly ColumnType[] | undefined;
  /** The values that an enum type or a check allows. */
  readonly values: readonly string[] | undefined;
  /** The name of its enum type, on an engine that names them. */
  readonly enumName?: string | undefined;
  /** The collation of its text. On MySQL the name begins with that of the character set. */
  readonly collation?: string | undefined;
  /** Under its collation, texts that differ can be equal. Set only where a cast to text keeps the collation. */
  readonly isLoose?: boolean;
  /** Its type sorts by the position of a label, as an enum or a set does. */
  readonly sortsByLabel?: boolean;
  /** Its type cannot be compared with a parameter, or not sorted. */
  readonly isUnordered?: boolean;
  /** The type under its domains, with no size, on an engine that stores text in other types only after a cast. */
  readonly baseType?: string;
  /** An index is on the function that reads it as this type. */
  readonly indexedAs?: 'timestamp' | 'date';
  /** The driver gives its values in a form that no field reads. */
  readonly isOpaque?: boolean;
  /** `SELECT *` leaves it out. */
  readonly isInvisible?: boolean;
  readonly nullable: boolean;
  readonly autoIncrement: boolean;
  /** The database computes the value, and refuses one that is written. */
  readonly computed: boolean;
  /** The database sets it whenever the row is updated. */
  readonly updatesItself?: boolean;
  readonly defaultSql: string | undefined;
  /** The default without its quotes, where it is a constant. */
  readonly defaultText: string | undefined;
}

/** Whether an insert may leave the column out. */
export function fillsItself(column: LiveColumn): boolean {
  return column.nullable || column.autoIncrement || column.computed || column.defaultSql !== undefined;
}

export interface LiveForeignKey {
  readonly name: string | undefined;
  readonly columns: readonly string[];
  readonly referencedTable: LiveTableName;
  readonly referencedColumns: readonly string[];
  /** Undefined where the catalog hides the actions from this user. */
  readonly onDelete: RelationAction | undefined;
  readonly onUpdate: RelationAction | undefined;
  /** Its last column is a period, which the periods of the parent rows must cover. */
  readonly isTemporal?: boolean;
}

/** A unique key that may be checked after its statement. */
export interface DeferrableKey {
  readonly columns: readonly string[];
  /** Its name as SQL, unless it is deferred from the start. */
  readonly immediateAs: string | undefined;
}

export interface LiveIndex extends IndexSnapshot {
  /** Its kind, such as `gin` or `fulltext`, unless it is an ordinary index. */
  readonly method?: string | undefined;
}

/** A trigger or a stored routine. */
export interface LiveProgram {
  readonly kind: string;
  readonly name: string;
}

export type WriteEvent = 'insert' | 'update';

export interface LiveTable extends ListedTable {
  /** The writes on which a trigger or a rule runs. */
  readonly triggers?: readonly WriteEvent[] | undefined;
  readonly deferrable?: readonly DeferrableKey[];
  /** Its primary key forbids periods that overlap. */
  readonly hasTemporalKey?: boolean;
  /** The SQL of each column's default, by column, where a user may be allowed to insert a row but not to read it. */
  readonly columnDefaults?: ReadonlyMap<string, string>;
  readonly columns: readonly LiveColumn[];
  readonly primaryKey: readonly string[];
  readonly foreignKeys: readonly LiveForeignKey[];
  readonly uniques: readonly UniqueSnapshot[];
  /** An expression stands in `columns` as its SQL. */
  readonly indexes: readonly LiveIndex[];
  /** The checks, except those behind a column's `values` or type. Undefined where the catalog hides them. */
  readonly checks: readonly CheckSnapshot[] | undefined;
}

/** A difference between the model and the database. A breaking one would make the code fail or go wrong. */
export interface Difference {
  readonly breaking: boolean;
  readonly message: string;
}

export function breaking(message: string): Difference {
  return { breaking: true, message };
}

export function harmless(message: string): Difference {
  return { breaking: false, message };
}

/** Finds tables by the names that code gives them, as the engine would. */
export class TableList<Table extends ListedTable = ListedTable> {
  readonly #byKey = new Map<string, Table>();

  constructor(readonly all: readonly Table[]) {
    for (const table of all) {
      const keys = table.isDefault ? [tableKey(table), tableKey({ name: table.name })] : [tableKey(table)];
      for (const key of keys) this.#byKey.set(table.ignoresCase ? foldAscii(key) : key, table);
    }
  }

  find(name: TableName): Table | undefined {
    const folded = this.#byKey.get(foldAscii(tableKey(name)));
    return folded?.ignoresCase ? folded : this.#byKey.get(tableKey(name));
  }

  /** The tables that these names reach, each once. */
  findAll(names: readonly TableName[]): Table[] {
    return [...new Set(names.flatMap(name => this.find(name) ?? []))];
  }
}

export function foldAscii(name: string): string {
  return name.replace(/[A-Z]+/g, letters => letters.toLowerCase());
}
