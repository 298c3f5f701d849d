import type { EngineName } from '../../model/column-types/column-type.js';
import type { SchemaEdit } from '../../schema/schema-edits.js';

/** The codes are stable, so that scripts can look for them. docs/guides/changing-the-model.md explains each. */
export type WarningCode =
  | 'required-column'
  | 'not-null'
  | 'values-removed'
  | 'type-narrowed'
  | 'no-conversion'
  | 'float-digits'
  | 'new-unique'
  | 'new-check'
  | 'new-foreign-key'
  | 'table-rewrite'
  | 'index-build'
  | 'breaks-running-code';

export interface PlanWarning {
  readonly code: WarningCode;
  readonly message: string;
}

export interface PlanStep {
  readonly edit: SchemaEdit;
  /** Such as `Add column "bio" to "users": text null`. */
  readonly description: string;
  /** Why the step can lose data, if it can. */
  readonly dataLoss?: string | undefined;
  /** For a drop beside an add, how to make it a rename. */
  readonly advice?: string | undefined;
  readonly warnings: readonly PlanWarning[];
  /** The step is for this engine only. */
  readonly dbType?: EngineName | undefined;
}
