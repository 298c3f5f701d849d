// An engine's part in changing a table that exists. What reaches it is checked against the catalog and the rows.
import { ConstraintViolationError } from '../errors/index.js';
import type { StorageType } from '../model/column-types/column-type.js';
import type { TableName } from '../model/metadata/entity-definition.js';
import type { LiveColumn, LiveTable } from '../schema/drift/live-schema.js';
import type { KeyList, ListedKey } from '../schema/schema-edits.js';
import type { ColumnSnapshot, TableSnapshot } from '../schema/snapshot.js';
import type { DriverConnection } from './driver.js';
import type { SchemaSession } from './schema-session.js';

/** In a dry run, a column that still has the type of one in the database, whatever it is called by now. */
export interface TracedColumn extends ColumnSnapshot {
  readonly origin?: { readonly table: TableName; readonly column: LiveColumn };
}

export interface AlterTarget {
  readonly session: SchemaSession;
  readonly live: LiveTable;
  /** `live` in the model's terms. */
  readonly before: Omit<TableSnapshot, 'columns'> & { readonly columns: readonly TracedColumn[] };
  /** A dry run has changed the table only in memory, so the database's catalog does not show those changes. */
  readonly isSimulated: boolean;
  /** Statements are written down for a script and not sent, and no row is checked. */
  readonly isDryRun: boolean;
  readonly enumLog: EnumLog;
  /** Another connection to the same database, which the caller closes. */
  connect(): Promise<DriverConnection>;
  /** Must be awaited before the table, now called `name`, is dropped to be made again, perhaps with a new key to itself. */
  beforeRebuild(name: string, pointsAtItself: boolean): Promise<void>;
}

export interface ColumnChange {
  readonly live: LiveColumn;
  readonly column: ColumnSnapshot;
  /** The type to convert from. With none, the column keeps its type just as the database has it. */
  readonly from: StorageType | undefined;
  /** The column's values replace the labels of its enum type, which loses those that the column does not list. */
  readonly restatesEnum?: boolean;
}

/** Changes that are made together: first the drops, then the columns, then the new keys. */
export interface Reshape {
  readonly after: TableSnapshot;
  readonly droppedKeys: readonly ListedKey[];
  readonly dropsPrimaryKey: boolean;
  readonly droppedColumns: readonly string[];
  readonly alteredColumns: readonly ColumnChange[];
  readonly addedColumns: readonly ColumnSnapshot[];
  readonly addsPrimaryKey: boolean;
  readonly addedKeys: readonly ListedKey[];
}

/** What a run has done to named enum types, beyond what the catalog shows. Both maps go by the type's name as SQL. */
export interface EnumLog {
  /** The labels that were added in the open transaction, which the server lets nothing use before it commits. */
  readonly uncommitted: Map<string, string[]>;
  /** In a dry run, the labels that the script gives each type. An empty list is for one that it may have dropped. */
  readonly scripted?: Map<string, string[]> | undefined;
}

/** For an engine whose enum types have names, and are shared by tables. Each method gives statements. */
export interface EnumTypes {
  /** What must run before and after these tables are created. */
  provide(tables: readonly TableSnapshot[]): Promise<{ before: string[]; after: string[] }>;
  /** Makes the new labels usable that this text mentions. */
  makeUsable(text: string): Promise<string[]>;
  /** Drops the types of these former columns, if Tenon created them and nothing else uses them. */
  dropUnused(columns: readonly LiveColumn[]): string[];
}

export interface Rename {
  readonly after: TableSnapshot;
  /** With none, it is the table that is renamed. */
  readonly column: { readonly from: string; readonly to: string } | undefined;
  /** The default names that follow. The check behind a column's values is listed even if it has none. */
  readonly keys: readonly { readonly list: KeyList; readonly from: string; readonly to: string }[];
}

export interface Swap {
  readonly table: TableSnapshot;
  /** The tables that point at it. */
  readonly children: readonly TableName[];
  /** Fills the draft. It may be rolled back and called again. */
  readonly copy: () => Promise<unknown>;
  /** Throws if the draft's rows cannot stand for the table's. */
  readonly checkRows: () => Promise<void>;
}

/** Puts a new table in the place of one that others write to, on an engine whose DDL commits. */
export interface TableSwapper {
  /** The table to fill, under the name `REPLACEMENT_TABLE`. */
  draft(table: TableSnapshot): TableSnapshot;
  /** Fills the draft, which exists, and swaps it in. Its keys have temporary names until `finish`. */
  swap(target: AlterTarget, swap: Swap): Promise<void>;
  /** Clears up after a run that was cut off, and tells whether the table is swapped and awaits `finish`. */
  recover(session: SchemaSession, table: TableName): Promise<boolean>;
  finish(session: SchemaSession, table: TableSnapshot, children: readonly TableName[]): Promise<void>;
}

/** Where DDL cannot be rolled back, a method that was cut off part-way can be called again. */
export interface TableAlterer {
  /** Keeps writers out of the table, and of those related to it by a foreign key, to the end of the transaction. */
  lock?(target: AlterTarget, related: readonly TableName[]): Promise<unknown>;
  /** `checkRows` throws for a row that the change would harm. No write that it has not seen may be harmed either. */
  reshape(target: AlterTarget, change: Reshape, checkRows: () => Promise<void>): Promise<void>;
  /** Runs `work` in the open transaction with no row of these tables hidden from their owner. */
  seeingAllRows?(session: SchemaSession, tables: readonly TableName[], work: () => Promise<void>): Promise<void>;
  /** Between an enum type and a number, the engine would convert a label's position in place of its text. */
  readonly castsLabelsByPosition?: boolean;
  /** Whether a condition, as the user wrote it, is the one that the engine has respelled for this key. */
  hasCondition(target: AlterTarget, held: ListedKey, written: string): Promise<boolean>;
  rename(target: AlterTarget, rename: Rename): Promise<void>;
  /** Gives a column the type of `ddl.referencingType`, and changes nothing else about it. */
  retype?(target: AlterTarget, column: LiveColumn, type: string): Promise<void>;
  enumTypes?(session: SchemaSession, log: EnumLog): EnumTypes;
  /** Makes an auto-increment column go on from where it is in `old`, after its rows were copied from there. */
  continueCounter?(session: SchemaSession, old: TableSnapshot, table: TableSnapshot): Promise<void>;
  /** Where the engine can swap a table for a new one under its keys and triggers. `fill` gets the new one's name. */
  replace?(target: AlterTarget, table: TableSnapshot, fill: (name: string) => Promise<void>): Promise<void>;
  readonly swapper?: TableSwapper;
  /** SQL for the `name` and `body` of each trigger on the table `@name` in `@schema`, where changes do not keep them. */
  readonly triggersSql?: string;
  /** SQL that gives a row if row security is on for the quoted name `@table`. */
  readonly rowSecuritySql?: string;
}

/** The name of a table while it is being filled to replace another. */
export const REPLACEMENT_TABLE = '_tenon_new';

/** The alias of a table in the check of a foreign key to itself. */
export const PARENT_ALIAS = '_tenon_parent';

type Violation = new (...args: ConstructorParameters<typeof ConstraintViolationError>) => ConstraintViolationError;

/** Fills the replacement of a table. A row that breaks a constraint is reported under the name that the user knows. */
export async function fillReplacement(table: string, fill: () => Promise<unknown>): Promise<void> {
  try {
    await fill();
  } catch (error) {
    if (!(error instanceof ConstraintViolationError) || !error.message.includes(REPLACEMENT_TABLE)) throw error;
    const renamed = (text: string): string => text.replaceAll(REPLACEMENT_TABLE, () => table);
    const { message, columns, constraint, cause } = error;
    throw new (error.constructor as Violation)(renamed(message), {
      table,
      columns,
      constraint: constraint && renamed(constraint),
      cause,
    });
  }
}
