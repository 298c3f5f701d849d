// A plan is all that running a query takes, worked out once for each cache key.
import type { Executor } from '../../connection/executor.js';
import type { RunOptions } from '../../dialect/driver.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import type { Relation } from '../../model/metadata/model.js';
import type { BoundValue } from '../../model/values/field-type.js';
import type { CompiledStatement } from '../../sql/statement.js';
import type { Input, SelectNode } from '../../sql/tree.js';
import type { Source, Tracking } from '../origin.js';

/** What a reader needs beyond its row. */
export interface ReadContext {
  readonly input: Input;
  /** For each of the SELECT's `children`, its results by the key of their parent. */
  readonly related: readonly ReadonlyMap<unknown, unknown[]>[];
  readonly tracking: Tracking | undefined;
  readonly executor: Executor;
  /** For each entity that is read, by the position of its first column. */
  readonly sources: (Source | undefined)[];
  /** Asked before a relation is set on an entity. By default every one is. */
  readonly shouldSet: ((owner: object, relation: Relation) => boolean) | undefined;
}

export type Reader = (row: Row, reading: ReadContext) => unknown;

/** Reads the key that matches children with their parent. It is null where any of its values is. */
export type KeyReader = (row: Row) => BoundValue;

/** One SELECT of a read: that of the query's own rows, or that of one include or child list. */
export interface PlannedSelect {
  /** Its position among the SELECTs of the read, in which a parent comes before its children. */
  readonly index: number;
  readonly query: SelectNode;
  readonly values: RunOptions['values'];
  /** By position, an identity for each column that other SELECTs may have too. Those can share a slot of the union. */
  readonly sources: readonly (object | undefined)[];
  /** The name under which its children read its rows, if they do. */
  readonly sharedAs: string | undefined;
  readonly read: Reader;
  readonly children: readonly Child[];
}

/** The related rows of many parents. */
export interface RelatedSelect extends PlannedSelect {
  readonly ownerKey: KeyReader;
  /** Given where the query has no order: the number by which each parent's rows are to be sorted. */
  readonly siblingKey: KeyReader | undefined;
  /** Given where a row comes once for all its owners: the position of their keys. */
  readonly packedAt: number | undefined;
}

export interface Child {
  readonly select: RelatedSelect;
  readonly parentKey: KeyReader;
}

/** The rows of each SELECT, by its index. */
export type RowsBySelect = (readonly Row[] | undefined)[];

/** A SELECT whose parents' keys are bound as a list. With no `parent`, the caller gives them. */
export interface ListedSelect {
  readonly index: number;
  readonly parent?: { readonly index: number; readonly key: KeyReader };
}

/** One statement of a read, which gives the rows of one SELECT or of several. */
export interface Fetch {
  readonly statement: CompiledStatement;
  readonly options: RunOptions;
  /** The SELECTs that take lists of keys. The input then ends in those lists, by the index of the SELECT. */
  readonly listed: readonly ListedSelect[];
  /** Hands each row of the result to its SELECT. */
  readonly split: (rows: readonly Row[], into: RowsBySelect) => void;
}

/** Rows that a locking read has given, to be compared with those in the transaction's snapshot. */
export interface LockedRows {
  /** A plain read of the rows, whose input is the list of their keys. */
  readonly statement: CompiledStatement;
  readonly key: KeyReader;
  /** Where the statement's columns are in a row of the root. */
  readonly positions: readonly number[];
}

/** The plan itself is the query's first statement. */
export interface Plan extends Fetch {
  readonly root: PlannedSelect;
  /** The rows have only the names that the database gives them. */
  readonly isRaw: boolean;
  /** The statements for the SELECTs that the first does not include. */
  readonly later: readonly Fetch[];
  /** The first statement locks its rows, so it needs no snapshot in common with the later ones. */
  readonly locksFirst?: boolean;
  /** For a locking read on an engine whose plain reads may see an older state: `later` as reads of the latest one. */
  readonly ifStale?: { readonly locked: readonly LockedRows[]; readonly later: readonly Fetch[] };
  /** For a stream whose one statement has all SELECTs: the batch that a row of the result belongs to. */
  readonly batchOf?: (row: Row) => unknown;
}

/** Reads relations of entities that are in memory already. */
export interface LoadPlan {
  readonly selects: readonly RelatedSelect[];
  readonly fetches: readonly Fetch[];
}
