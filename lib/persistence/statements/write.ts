import type { RunOptions } from '../../dialect/driver.js';
import type { Filters } from '../../model/filters.js';
import type { Column, EntityModel } from '../../model/model.js';
import type { DeleteNode, InsertNode, UpdateNode } from '../../sql/tree.js';

/** A statement that writes one row. The same tree serves for many. */
export interface Write {
  /** The entity whose table, or whose relation's junction, is written. */
  readonly entity: EntityModel;
  /** Tells this tree from the entity's others. */
  readonly key: string;
  readonly tree: (filters?: Filters) => InsertNode | UpdateNode | DeleteNode;
  /** What it sets in the entity's own table, which named filters must allow. */
  readonly assigns?: Assigned;
  /** It deletes the entity's row whose key is the second item of each input. */
  readonly deletesByKey?: boolean;
  readonly options?: RunOptions;
}

/** What an insert or an update sets. Each of its inputs starts with the values and, for an update, the row's key. */
export interface Assigned {
  readonly kind: 'insert' | 'update';
  readonly columns: readonly Column[];
}
