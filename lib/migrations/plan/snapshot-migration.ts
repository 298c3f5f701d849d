import type { DatabaseConnection } from '../../connection/database-connection.js';
import { describeKind, knownOptions, MigrationError, quoteName } from '../../errors/index.js';
import type { EngineName } from '../../model/column-types/column-type.js';
import type { TableName } from '../../model/metadata/entity-definition.js';
import { Placement } from '../../schema/placement.js';
import type { SchemaEdit, TableEdit } from '../../schema/schema-edits.js';
import { SNAPSHOT_FORMAT, type TableSnapshot } from '../../schema/snapshot.js';
import { tableKey } from '../../schema/table-snapshots.js';
import { loadBuilder } from '../builder/builder.lazy.js';
import { ConfiguredMigration, type MigrationOptions } from '../definitions/configured-migration.js';
import type { MigrationStep, StepTarget } from '../definitions/migration.js';
import type { SchemaEditor, StepContext } from '../steps/schema-editor.js';
import { type MigrationPlan, planMigration } from './plan-migration.js';
import type { PlanStep } from './plan-step.js';
import { isHeld, type Rename, reverseRenames } from './renames.js';

/** A snapshot file's content, or its tables. The type is loose, as that of an imported JSON file has no literals. */
export type SchemaSource = readonly NamedTable[] | { readonly format?: number; readonly tables: readonly NamedTable[] };
type NamedTable = { readonly name: string; readonly columns: readonly object[] };

/**
 * The options of a `SnapshotMigration`.
 *
 * @example
 * new SnapshotMigration({ version: 2, description: 'Drop users.bio', from: v1, to: v2, allowDataLoss: true });
 */
export interface SnapshotMigrationOptions extends MigrationOptions {
  /** The schema before: the content of a snapshot file. */
  readonly from: SchemaSource;
  /** The schema after. */
  readonly to: SchemaSource;
  /** What was renamed, which would otherwise be dropped and added. */
  readonly renames?: readonly Rename[] | undefined;
  /** Without it, a plan that can lose data is refused before anything runs. */
  readonly allowDataLoss?: boolean | undefined;
}

/** One call of the fluent builder: a step, or several in a row that alter one table. */
export interface StepGroup {
  readonly edit: SchemaEdit;
  readonly steps: readonly PlanStep[];
  readonly dbType: EngineName | undefined;
}

export function groupSteps({ steps }: MigrationPlan): StepGroup[] {
  const groups: (StepGroup & { steps: PlanStep[] })[] = [];
  const altered = ({ kind, table }: SchemaEdit): TableName | false => kind === 'alterTable' && table;
  for (const step of steps) {
    const last = groups.at(-1);
    const [open, table] = [last && altered(last.edit), altered(step.edit)];
    // Columns are dropped in a call of their own, so that a data step fits in before it.
    const startsDrops = isColumnDrop(step) && !last?.steps.every(isColumnDrop);
    if (last && open && table && tableKey(open) === tableKey(table) && last.dbType === step.dbType && !startsDrops)
      last.steps.push(step);
    else groups.push({ edit: step.edit, steps: [step], dbType: step.dbType });
  }
  return groups;
}

function isColumnDrop({ edit }: PlanStep): boolean {
  return edit.kind === 'alterTable' && edit.edit.kind === 'dropColumn';
}

/**
 * The migration between two snapshots, planned when it runs.
 *
 * @example
 * new SnapshotMigration({
 *   version: 2,
 *   description: 'Rename users.name',
 *   from: v1,
 *   to: v2,
 *   renames: [{ table: 'users', column: 'full_name', from: 'name' }],
 * });
 */
export class SnapshotMigration extends ConfiguredMigration {
  /** @internal The steps of `up()`. */
  readonly plan: MigrationPlan;
  /** @internal Its snapshots have the tables' real names, with any prefix and default schema. */
  hasRealNames = false;
  readonly #rollback: () => MigrationPlan;
  readonly #allowsDataLoss: boolean;

  constructor(options: SnapshotMigrationOptions) {
    super(options);
    this.checkOptionNames(options, ['from', 'to', 'renames', 'allowDataLoss']);
    const [from, to] = [this.#tablesOf(options.from), this.#tablesOf(options.to)];
    const { renames = [], allowDataLoss = false } = options;
    this.#checkRenames(renames, from);
    this.plan = planMigration(from, to, renames);
    this.#rollback = () => planRollback(from, to, renames);
    this.#allowsDataLoss = allowDataLoss;
  }

  /** @internal */
  override toSteps({ direction, dialect }: StepTarget): MigrationStep[] {
    const plan = direction === 'up' ? this.plan : this.#rollback();
    const groups = groupSteps(plan).filter(({ dbType }) => (dbType ?? dialect.type) === dialect.type);
    const losses = direction === 'up' ? groups.flatMap(({ steps }) => steps.filter(step => step.dataLoss)) : [];
    const run = async (connection: DatabaseConnection, context?: StepContext): Promise<void> => {
      if (losses.length > 0 && !this.#allowsDataLoss) {
        const lines = losses.map(({ description, dataLoss }) => `\n  - ${description}. ${dataLoss}`);
        this.refuse(`can lose data:${lines.join('')}\nList what was renamed in "renames", or set allowDataLoss: true`);
      }
      const { SchemaEditor } = await loadBuilder();
      const editor = new SchemaEditor(connection, context, this.hasRealNames ? Placement.NONE : undefined);
      for (const group of groups) await apply(editor, group);
    };
    return [run];
  }

  /** Refuses a rename that matches nothing. The plan would ignore it, and drop what was to be kept. */
  #checkRenames(renames: readonly Rename[], before: readonly TableSnapshot[]): void {
    if (describeKind(renames) !== 'an array') this.refuse('needs a list as its renames');
    for (const rename of renames)
      knownOptions(rename, ['table', 'schema', 'column', 'from', 'fromSchema'], 'A rename', MigrationError);
    const stray = renames.find(rename => !isHeld(rename, renames, before));
    if (stray) this.refuse(`renames ${quoteName(stray.from)}, which the old schema lacks`);
  }

  #tablesOf(source: SchemaSource): readonly TableSnapshot[] {
    const content = (Array.isArray(source) ? { tables: source } : source) as { format?: number; tables?: unknown };
    const { format = SNAPSHOT_FORMAT, tables } = content ?? {};
    if (format > SNAPSHOT_FORMAT)
      this.refuse(`has a snapshot in format ${format}, of a later Tenon. Upgrade tenon-orm`);
    return Array.isArray(tables) ? (tables as TableSnapshot[]) : this.refuse('needs snapshots as "from" and "to"');
  }
}

/** The plan that undoes `planMigration(before, after, renames)`. */
export function planRollback(
  before: readonly TableSnapshot[],
  after: readonly TableSnapshot[],
  renames: readonly Rename[],
): MigrationPlan {
  return planMigration(after, before, reverseRenames(renames, before), { isRollback: true });
}

function apply(editor: SchemaEditor, { edit, steps }: StepGroup): Promise<boolean> {
  if (edit.kind === 'createTable') return editor.createTable(edit.table);
  if (edit.kind === 'dropTable') return editor.dropTable(edit.table);
  if (edit.kind === 'createView') return editor.createView(edit.table, edit.sql);
  if (edit.kind === 'dropView') return editor.dropView(edit.table);
  if (edit.kind === 'renameTable') return editor.renameTable(edit.table, edit.to);
  const edits = steps.flatMap((step): TableEdit[] => (step.edit.kind === 'alterTable' ? [step.edit.edit] : []));
  return editor.alterTable(edit.table, edits);
}
