// Leads every write but the simplest: find the changes, plan, send, and write back. It is all or nothing, in the
// database, on the objects and in the tracker.
import { afterWrite } from '../../connection/statements/unknown-outcome.js';
import { groupBy } from '../../model/helpers/lists-and-maps.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import { checkEngine } from '../../query/context.js';
import { type Change, Changes, writesRow } from '../changes/detect.js';
import { discover, type Reference, resolve } from '../changes/discover.js';
import { dirtyFields, type Entry, type RelationDifference } from '../changes/entry.js';
import { GraphChanges } from '../changes/graph.js';
import { Tracker } from '../changes/tracker.js';
import { refuseRepeatedEdits, unverifiedAmong, verifyOrigins } from '../changes/verify-origins.js';
import { refuseRemovedMembers, writeLinks } from '../junctions/flush-links.js';
import { type FlushPlan, planFlush } from '../plan/flush-plan.js';
import { findRows } from '../statements/find-rows.js';
import { mayRewrite } from '../statements/read-back.js';
import { fixUp, movesOf } from '../write-back/fix-up.js';
import { acceptRows } from '../write-back/write-back.js';
import { hasHook, hasNewIgnored, type Hook, hookOf, runHook } from './hooks.js';
import type { Operation } from './operation.js';
import { runPlan } from './run-plan.js';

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

/** All that there is to write, worked out at one moment. */
interface Work {
  readonly differences: readonly RelationDifference[];
  readonly graph: GraphChanges;
  readonly changes: Changes;
  readonly writes: readonly Change[];
  readonly plan: FlushPlan;
}

/** Lookups or before-hooks that must run before the changes can be found. */
type Preparation = () => Promise<void>;

export class Flush {
  /** The before-hook that has run on each entry, and the entries whose after-hook has. */
  readonly #before = new Map<Entry, Hook>();
  readonly #after = new Set<Entry>();
  readonly #result = { inserted: 0, updated: 0, deleted: 0 };
  /** Entities whose `beforeSave` runs although no field of theirs has changed. */
  readonly forcedBeforeSave = new Set<Entry>();

  constructor(
    private readonly operation: Operation,
    private readonly tracker: Tracker,
  ) {}

  async run(): Promise<SaveResult> {
    const { operation } = this;
    let isWritten = false;
    try {
      refuseRepeatedEdits(operation.executor, this.tracker.entries.values());
      const unverified = unverifiedAmong(this.tracker);
      if (unverified.length > 0) await verifyOrigins(operation.executor, this.tracker, unverified);
      const first = this.#findWork();
      const write = async (): Promise<void> => {
        for (let next: Work | Preparation | undefined = first; next;) {
          // A hook may change any entity, so the changes are found again after each round of hooks.
          const goesOn: boolean | void = typeof next === 'function' ? await next() : await this.#write(next);
          next = goesOn === false ? undefined : this.#findWork();
        }
        isWritten = true;
      };
      await (typeof first !== 'function' && this.#isAtomic(first) ? write() : operation.atomic(write));
      return this.#result;
    } catch (error) {
      // A commit that fails is rolled back, which undoes the journal. An afterCommit callback that fails undoes nothing.
      if (!isWritten) operation.journal.undo();
      throw error;
    }
  }

  /** Whether it writes nothing, or is a repository's update of one row in one statement. */
  #isAtomic({ writes, graph }: Work): boolean {
    if (graph.links.length > 0 || writes.length > 1) return false;
    const [change] = writes;
    if (!change) return true;
    const { kind, entity, entry, draft, isRemoval } = change;
    if (kind !== 'update' || this.tracker.isUnitOfWork || hasHook(entry, hookOf(isRemoval, 'after'))) return false;
    return !mayRewrite(this.operation.executor, entity, kind, draft.values);
  }

  #findWork(): Work | Preparation {
    const { operation, tracker } = this;
    const { references, differences } = discover(tracker, operation.journal);
    if (references.length > 0) return () => this.#lookUp(references);
    const graph = new GraphChanges(tracker, differences);
    // Hooks come before the values are checked, since they may supply or mend them.
    const due: Entry[] = [];
    tracker.entries.forEach(entry => this.#isDue(entry, graph) && this.#hasEdits(entry, graph) && due.push(entry));
    const changes = due.length === 0 && new Changes(tracker, graph, Date.now());
    const writes = changes ? changes.all.filter(writesRow) : [];
    for (const { entry } of graph.parents.size > 0 ? writes : []) if (this.#isDue(entry, graph)) due.push(entry);
    if (changes && due.length === 0) {
      const plan = planFlush(writes, ({ table }) => operation.executor.tables.of(table).deferrable);
      return { differences, graph, changes, writes, plan };
    }
    return async () => {
      for (const entry of due) {
        this.#before.set(entry, hookOf(graph.removals.has(entry), 'before'));
        await runHook(operation, entry, this.#before.get(entry)!);
      }
    };
  }

  #isDue(entry: Entry, { removals }: GraphChanges): boolean {
    const hook = hookOf(removals.size > 0 && removals.has(entry), 'before');
    return hasHook(entry, hook) && this.#before.get(entry) !== hook && !this.#after.has(entry);
  }

  #hasEdits(entry: Entry, { removals }: GraphChanges): boolean {
    const { snapshot, patch, isPassive } = entry;
    if (removals.has(entry)) return snapshot !== undefined;
    if (!snapshot || patch || this.forcedBeforeSave.has(entry)) return true;
    return !isPassive && (dirtyFields(entry).length > 0 || hasNewIgnored(entry));
  }

  /** Finds the rows of the references, with one statement for each unique key. */
  async #lookUp(references: readonly Reference[]): Promise<void> {
    const found = new Map<Reference, Row | undefined>();
    for (const [by, alike] of groupBy(references, reference => reference.by)) {
      const keys = alike.map(({ key }) => key);
      const rows = await findRows(this.operation.executor, alike[0].relation.target, keys, { by });
      alike.forEach((reference, position) => found.set(reference, rows[position]));
    }
    resolve(this.tracker, found, this.operation.journal);
  }

  /** Sends the work, and gives whether any after-hook ran. */
  async #write(work: Work): Promise<boolean> {
    const { operation, tracker } = this;
    const { executor } = operation;
    const { differences, graph, changes, writes, plan } = work;
    for (const { entity } of plan.steps) checkEngine(entity, executor.dialect);
    if (differences.length > 0 && !tracker.isUnitOfWork) await refuseRemovedMembers(executor, differences, changes);
    const deleted = plan.steps.flatMap(step =>
      step.kind === 'delete' ? (step.changes as Change[]).map(({ entry }) => entry) : [],
    );
    const catchUp = deleted[0] && (await tracker.beforeDeletes?.(executor, deleted));
    if (graph.links.length > 0) await writeLinks(executor, graph.links, changes, false);
    await runPlan(operation, plan);
    if (graph.links.length > 0) await writeLinks(executor, graph.links, changes, true);
    if (writes.length === 0) this.#accept(work);
    else void afterWrite(executor, () => this.#accept(work));
    if (catchUp) await catchUp(operation.journal);

    let hasCalled = false;
    for (const { entry, kind, isRemoval } of writes) {
      if (this.#after.size > 0 && this.#after.has(entry)) continue;
      this.#result[isRemoval ? 'deleted' : kind === 'insert' ? 'inserted' : 'updated']++;
      if (!hasHook(entry, hookOf(isRemoval, 'after'))) continue;
      hasCalled = true;
      this.#after.add(entry);
      await runHook(operation, entry, hookOf(isRemoval, 'after'));
    }
    return hasCalled;
  }

  /** Makes the objects and the tracker show what was written. */
  #accept({ differences, graph, changes, writes }: Work): void {
    const { tracker } = this;
    const { context, journal } = this.operation;
    const moves = movesOf(changes.all, graph);
    acceptRows(context.executor, writes, journal);
    for (const { entry, relation, members, removed } of differences) {
      // A repository does not remove members, so they stay pending for the entity's Unit of Work.
      const pending = !tracker.isUnitOfWork && relation.many && Tracker.of(entry.object) ? removed : [];
      tracker.setRelated(entry, relation, [...members, ...pending], journal);
    }
    fixUp(tracker, { moves, links: graph.links, gone: [...graph.removals.keys()] }, journal);
  }
}
