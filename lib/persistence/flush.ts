// Writes what a tracker holds, all or nothing: in the database, on the objects and in the tracker.
import type { Executor } from '../connection/executor.js';
import { checkEngine } from '../query/context.js';
import { innerMap } from './grouping.js';
import { hasHook, type Hook, runHook } from './hooks.js';
import { Journal } from './journal.js';
import { perEntity } from './per-entity.js';
import { isFilledIn, storedValue, writeBack, writesBack } from './write-back/write-back.js';
import { type Change, type Changes, detectChanges, writesRow } from './changes/detect.js';
import { setsAny } from './plan/dependencies.js';
import { discover, resolve, type Stranger } from './changes/discover.js';
import type { Entry, RelationDifference } from './changes/entry.js';
import { fixUp, type Moves } from './write-back/fix-up.js';
import { type FlushPlan, planFlush } from './plan/flush-plan.js';
import { foreignKeysOf } from './changes/foreign-keys.js';
import { GraphChanges, type LinkChange } from './changes/graph.js';
import { runLinks, runPlan } from './statements/run-plan.js';
import { changedColumns, copyValue } from './changes/snapshot.js';
import type { Tracker } from './changes/tracker.js';

/**
 * How many entities a save wrote. Links are not counted, and a soft delete counts as deleted.
 *
 * @example
 * const { inserted, updated, deleted }: SaveResult = await uow.saveChanges();
 */
export interface SaveResult {
  /** How many entities were inserted. */
  readonly inserted: number;
  /** How many were updated. */
  readonly updated: number;
  /** How many were deleted. */
  readonly deleted: number;
}

/** All that one flush does, worked out at one moment. */
interface Work {
  readonly differences: readonly RelationDifference[];
  readonly graph: GraphChanges;
  readonly changes: Changes;
  readonly writes: readonly Change[];
  readonly links: readonly LinkChange[];
  readonly moves: Moves;
  readonly plan: FlushPlan;
}

/** What must happen before the work can be told. */
type Obstacle = { readonly strangers: readonly Stranger[] } | { readonly unhooked: readonly Change[] };

export async function flush(
  executor: Executor,
  tracker: Tracker,
  atomic: Executor['atomic'] = work => executor.atomic(work),
): Promise<SaveResult> {
  const journal = Journal.until(executor);
  const hooked = new Map<Entry, Hook>();
  let isWritten = false;
  try {
    let next = survey(tracker, hooked, journal);
    if ('plan' in next && next.writes.length === 0 && next.links.length === 0) return accept(tracker, next, journal);
    return await atomic(async inner => {
      // Recorded again, to be undone after whatever the hooks write, and before the connection serves anyone else.
      inner.onRollback(() => journal.undo());
      while (!('plan' in next)) {
        if ('strangers' in next) await resolve(inner, tracker, next.strangers, journal);
        else await runHooksOf(next.unhooked, 'before', journal);
        next = survey(tracker, hooked, journal);
      }
      const { writes, links, changes, plan } = next;
      for (const { entity } of plan.steps) checkEngine(entity, inner.dialect);
      await runLinks(inner, links, changes, false);
      await runPlan(inner, plan);
      await runLinks(inner, links, changes, true);
      const result = accept(tracker, next, journal);
      await runHooksOf(writes, 'after', journal);
      isWritten = true;
      return result;
    });
  } catch (error) {
    // A commit that fails is rolled back, which undoes the journal. An afterCommit callback that fails undoes nothing.
    if (!isWritten) journal.undo();
    throw error;
  }
}

/** A hook may change any entity, so the changes are detected again after each round of them. */
function survey(tracker: Tracker, hooked: Map<Entry, Hook>, journal: Journal): Work | Obstacle {
  const { strangers, differences } = discover(tracker, journal);
  if (strangers.length > 0) return { strangers };
  const graph = new GraphChanges(tracker, differences);
  const changes = detectChanges(tracker, graph, Date.now());
  const writes = changes.all.filter(writesRow);
  const unhooked = writes.filter(change => {
    const hook = hookOf(change, 'before');
    return hasHook(change.entry.object, hook) && hooked.get(change.entry) !== hook && hooked.set(change.entry, hook);
  });
  if (unhooked.length > 0) return { unhooked };
  return {
    differences,
    graph,
    changes,
    writes,
    links: graph.links,
    moves: movesOf(changes, graph),
    plan: planFlush(writes),
  };
}

function hookOf({ isRemoval }: Change, when: 'before' | 'after'): Hook {
  if (when === 'before') return isRemoval ? 'beforeDelete' : 'beforeSave';
  return isRemoval ? 'afterDelete' : 'afterSave';
}

async function runHooksOf(changes: readonly Change[], when: 'before' | 'after', journal: Journal): Promise<void> {
  const hooked = changes.filter(change => hasHook(change.entry.object, hookOf(change, when)));
  for (const change of hooked) await runHook(change.entity, change.entry.object, hookOf(change, when), journal);
}

/** An entity's foreign keys that a relation shows, on either side. */
const shownKeysOf = perEntity(entity =>
  foreignKeysOf(entity.model)
    .byChild.get(entity)!
    .filter(({ toParent, toChildren }) => toParent || toChildren),
);

function movesOf(changes: Changes, graph: GraphChanges): Moves {
  const moves: Moves = new Map();
  for (const change of changes.all) {
    const { entry, entity, isRemoval } = change;
    if (isRemoval) continue;
    for (const foreignKey of shownKeysOf(entity)) {
      const hasMoved = graph.parents.get(entry)?.has(foreignKey) || setsAny(change, foreignKey.columns);
      if (hasMoved) innerMap(moves, foreignKey).set(entry, graph.parentOf(entry, foreignKey));
    }
  }
  return moves;
}

function acceptRow(
  tracker: Tracker,
  { entry, entity, draft, captured, kind, isRemoval }: Change,
  journal: Journal,
): void {
  if (kind === 'delete') return;
  if (isRemoval) return writeBack(entity, entry.object, draft, journal);
  if (writesBack(entity, draft)) {
    // What was assigned while the statements ran is not saved, and stays a change.
    writeBack(entity, entry.object, draft, journal, changedColumns(entity, entry.object, captured));
    for (const column of entity.columns) {
      if (isFilledIn(draft, column)) captured[column.index] = copyValue(column, storedValue(draft, column));
    }
  }
  tracker.setSnapshot(entry, captured);
}

/** Makes the objects and the tracker show what was written. */
function accept(
  tracker: Tracker,
  { differences, graph, changes, writes, links, moves }: Work,
  journal: Journal,
): SaveResult {
  const befores = changes.all.map(({ entry }) => entry.snapshot);
  // One undo for all, since a closure for each row would weigh as much as its snapshot.
  journal.record(() =>
    changes.all.forEach(({ entry, isRemoval }, position) => isRemoval || tracker.setSnapshot(entry, befores[position])),
  );
  for (const change of changes.all) acceptRow(tracker, change, journal);
  for (const { entry, relation, members } of differences) tracker.setRelated(entry, relation, members, journal);
  fixUp(tracker, { moves, links, gone: [...graph.removals.keys()] }, journal);
  const inserted = writes.filter(change => change.kind === 'insert').length;
  const deleted = writes.filter(change => change.isRemoval).length;
  return { inserted, updated: writes.length - inserted - deleted, deleted };
}
