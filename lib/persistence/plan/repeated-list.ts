/** Builds one list after another. One that equals the one before is that same array, so a thousand alike rows share it. */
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

  finish(): readonly T[] {
    if (this.#items.length > this.length) this.#items = this.#items.slice(0, this.length);
    return this.#items;
  }
}
