/** The items by their key, each list in the order of `items`. */
export function groupBy<T, K>(items: readonly T[], keyOf: (item: T) => K): Map<K, [T, ...T[]]> {
  const groups = new Map<K, [T, ...T[]]>();
  let group: [T, ...T[]] | undefined;
  let lastKey: K | undefined;
  for (const item of items) {
    const key = keyOf(item);
    if (key !== lastKey) group = groups.get((lastKey = key));
    if (group) group.push(item);
    else groups.set(key, (group = [item]));
  }
  return groups;
}

/** Groups the items that are alike. Most are like the one before, so `keyOf` is called only for the others. */
export function groupAlike<T>(
  items: readonly T[],
  isAlike: (left: T, right: T) => boolean,
  keyOf: (item: T) => string,
): (readonly T[])[] {
  if (items.length > 0 && items.every(item => isAlike(items[0]!, item))) return [items];
  let previous: T | undefined;
  let key = '';
  const groups = groupBy(items, item => {
    if (previous === undefined || !isAlike(previous, item)) key = keyOf(item);
    previous = item;
    return key;
  });
  return [...groups.values()];
}

export function innerMap<K, InnerKey, V>(outer: Map<K, Map<InnerKey, V>>, key: K): Map<InnerKey, V> {
  let inner = outer.get(key);
  if (!inner) outer.set(key, (inner = new Map<InnerKey, V>()));
  return inner;
}

/** Builds a list for each row, and reuses the last array if the items are equal, so that similar rows share one. */
export class RepeatedList<T> {
  #items: readonly T[] = [];
  length = 0;

  restart(): this {
    this.length = 0;
    return this;
  }

  add(item: T): void {
    if (this.#items[this.length] !== item) this.#items = [...this.#items.slice(0, this.length), item];
    this.length++;
  }

  addOnce(item: T): void {
    if (!this.#items.slice(0, this.length).includes(item)) this.add(item);
  }

  finish(): readonly T[] {
    if (this.#items.length > this.length) this.#items = this.#items.slice(0, this.length);
    return this.#items;
  }
}

/** Replaces an array literal in per-row code, where V8 may start to allocate the literal as long-lived. */
export function listOf<T extends unknown[]>(...items: T): T {
  return items;
}

/** Caches what `build` gives for each object, for as long as that lives. */
export function memoize<K extends object, V>(build: (key: K) => V): (key: K) => V {
  const cache = new WeakMap<K, V>();
  return key => {
    let value = cache.get(key);
    if (value === undefined) cache.set(key, (value = build(key)));
    return value;
  };
}

let objectCount = 0;

/** A number that stands for the object in a cache key. */
export const objectId = memoize<object, number>(() => ++objectCount);

export function hasSameItems(left: readonly unknown[], right: readonly unknown[]): boolean {
  return left.length === right.length && left.every((item, position) => item === right[position]);
}
