import { nameOnly } from '../../schema/schema-edits.js';
import type { TableSnapshot } from '../../schema/snapshot.js';
import { tableLabel } from '../../schema/table-snapshots.js';
import { viewChanges, withoutViews } from '../../schema/view-snapshots.js';
import { matchTables } from './match-tables.js';
import { orderSteps, type PlanOptions } from './order-edits.js';
import type { PlanStep } from './plan-step.js';
import type { Rename } from './renames.js';

export interface MigrationPlan {
  readonly steps: readonly PlanStep[];
}

/**
 * The steps that take one schema to another, the same on every engine. It guesses no rename, skips those whose old
 * name `before` lacks, and leaves unmanaged tables alone.
 */
export function planMigration(
  before: readonly TableSnapshot[],
  after: readonly TableSnapshot[],
  renames: readonly Rename[] = [],
  options: PlanOptions = {},
): MigrationPlan {
  const steps = orderSteps(matchTables(withoutViews(before), withoutViews(after), renames), options);
  return { steps: withViewSteps(steps, before, after) };
}

/** Puts the drops of views before the tables' steps, and their creation after. A view holds no data to lose. */
function withViewSteps(
  steps: readonly PlanStep[],
  before: readonly TableSnapshot[],
  after: readonly TableSnapshot[],
): PlanStep[] {
  const touched = steps.filter(affectsViews).map(({ edit }) => edit.table);
  const { dropped, created } = viewChanges(before, after, touched);
  const drops = dropped.map((view): PlanStep => {
    const edit = { kind: 'dropView', table: nameOnly(view) } as const;
    return { edit, description: `Drop view ${tableLabel(view)}`, warnings: [], dbType: view.dbType };
  });
  const creations = created.map((view): PlanStep => {
    const edit = { kind: 'createView', table: nameOnly(view), sql: view.view } as const;
    return { edit, description: `Create view ${tableLabel(view)}`, warnings: [], dbType: view.dbType };
  });
  return [...drops, ...steps, ...creations];
}

function affectsViews({ edit }: PlanStep): boolean {
  if (edit.kind !== 'alterTable') return edit.kind !== 'createTable';
  return !['addColumn', 'addKey', 'dropKey'].includes(edit.edit.kind);
}
