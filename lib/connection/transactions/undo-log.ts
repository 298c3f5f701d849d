// Undoes a transaction's changes to objects in memory when it is rolled back.
import { setImmediate } from 'node:timers/promises';

export interface Undo {
  undo(): void;
}

const HOLDS_BETWEEN_PAUSES = 10_000;
const MIN_SWEEP_INTERVAL = 64;

/** Keeps weak undos alive for as long as their objects. A transaction and its savepoints share one. */
interface Holds {
  byObject: WeakMap<object, Undo[]>;
  sincePause: number;
}

export class UndoLog {
  isCommitted = false;
  #isRolledBack = false;
  #entries: (Undo | WeakRef<Undo>)[] = [];
  #sweepAt = MIN_SWEEP_INTERVAL;
  #holds: Holds | undefined;

  constructor(readonly parent: UndoLog | undefined) {}

  get isRolledBack(): boolean {
    return this.#isRolledBack || (this.parent?.isRolledBack ?? false);
  }

  get outermost(): UndoLog {
    return this.parent?.outermost ?? this;
  }

  add(undo: Undo): void {
    this.#entries.push(undo);
  }

  /** Adds an undo that lasts only while an object `hold`s it, since a transaction may write more than memory holds. */
  addWeakly(undo: Undo): void {
    this.#push(new WeakRef(undo));
  }

  hold(object: object, undo: Undo): void {
    const holds = this.#shared();
    const undos = holds.byObject.get(object);
    if (!undos) holds.byObject.set(object, [undo]);
    else if (undos.at(-1) !== undo) undos.push(undo);
    holds.sincePause++;
  }

  /** Yields now and then. A WeakRef keeps its target until the event loop turns, which a sync driver prevents. */
  pause(): Promise<void> | undefined {
    const holds = this.#shared();
    if (holds.sincePause < HOLDS_BETWEEN_PAUSES) return undefined;
    holds.sincePause = 0;
    return setImmediate();
  }

  commit(): void {
    this.isCommitted = !this.parent;
    for (const entry of this.#close()) if (this.parent) this.parent.#push(entry);
  }

  /** Later undos run first. */
  rollBack(): void {
    this.#isRolledBack = true;
    for (const entry of this.#close().reverse()) (entry instanceof WeakRef ? entry.deref() : entry)?.undo();
  }

  #close(): (Undo | WeakRef<Undo>)[] {
    this.#holds = undefined;
    return this.#entries.splice(0);
  }

  #push(entry: Undo | WeakRef<Undo>): void {
    if (this.#entries.push(entry) < this.#sweepAt) return;
    this.#entries = this.#entries.filter(kept => !(kept instanceof WeakRef) || kept.deref());
    this.#sweepAt = Math.max(MIN_SWEEP_INTERVAL, 2 * this.#entries.length);
  }

  #shared(): Holds {
    return this.parent ? this.parent.#shared() : (this.#holds ??= { byObject: new WeakMap(), sincePause: 0 });
  }
}
