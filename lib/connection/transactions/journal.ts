import type { Undo, UndoLog } from './undo-log.js';

/** Records what a write does to objects in memory, so that a failure or a rollback can take it back. */
export class Journal implements Undo {
  readonly #undos: (() => void)[] = [];
  #hasJoined = false;

  /** `outer` is the undo log of the caller's transaction. It keeps the journal while a changed object is in use. */
  constructor(private readonly outer: UndoLog | undefined) {}

  /** Has the journal undone if a transaction or savepoint that the write began itself is rolled back. */
  join(log: UndoLog | undefined): void {
    if (this.outer) log?.addWeakly(this);
    else log?.add(this);
  }

  /** `holder` is the object whose state `undo` restores. */
  record(holder: object, undo: () => void): void {
    if (!this.#hasJoined) this.outer?.addWeakly(this);
    this.#hasJoined = true;
    this.#undos.push(undo);
    this.alsoFor(holder);
  }

  /** Names a further object that an undo restores, so that the journal lives as long as that object. */
  alsoFor(holder: object): void {
    this.outer?.hold(holder, this);
  }

  set(target: object, name: string, value: unknown): void {
    const fields = target as Record<string, unknown>;
    const [before, existed] = [fields[name], name in fields];
    if (existed && Object.is(before, value)) return;
    fields[name] = value;
    this.changed(fields, name, before, existed);
  }

  /** Records a change that was made already. If the user assigns another value meanwhile, the undo keeps that value. */
  changed(fields: Record<string, unknown>, name: string, before: unknown, existed: boolean): void {
    const after = fields[name];
    this.record(fields, () => {
      if (!Object.is(fields[name], after)) return;
      if (existed) fields[name] = before;
      else delete fields[name];
    });
  }

  /** Changes a list in place. The undo keeps what the user has put in or taken out meanwhile. */
  setItems<T>(list: T[], items: readonly T[]): void {
    const before = [...list];
    replaceItems(list, items);
    this.record(list, () => replaceItems(list, mergeItems(items, list, before)));
  }

  /** Adds or removes one item, without copying the list. */
  setItem<T>(list: T[], item: T, isIn: boolean): void {
    const position = list.indexOf(item);
    if (position >= 0 === isIn) return;
    if (isIn) list.push(item);
    else list.splice(position, 1);
    this.record(list, () => {
      const found = list.indexOf(item);
      if (isIn && found >= 0) list.splice(found, 1);
      else if (!isIn && found < 0) list.splice(position, 0, item);
    });
  }

  undo(): void {
    for (const undo of this.#undos.splice(0).reverse()) undo();
  }
}

/** Sets a property. With no journal the change cannot be undone. */
export function assign(target: object, name: string, value: unknown, journal: Journal | undefined): void {
  if (journal) journal.set(target, name, value);
  else (target as Record<string, unknown>)[name] = value;
}

export function replaceItems<T>(list: T[], items: readonly T[]): void {
  list.length = items.length;
  items.forEach((item, position) => (list[position] = item));
}

/** `onto`, with the additions and removals that led from `base` to `edited`. */
export function mergeItems<T>(base: readonly T[], edited: readonly T[], onto: readonly T[]): T[] {
  const [was, is] = [new Set(base), new Set(edited)];
  return [
    ...new Set([...onto.filter(item => is.has(item) || !was.has(item)), ...edited.filter(item => !was.has(item))]),
  ];
}
