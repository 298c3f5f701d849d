import type { Deadline } from '../statements/deadline.js';

interface Waiter<T> {
  readonly resolve: (value: T) => void;
  readonly reject: (error: Error) => void;
  readonly since: number;
  stopListening?: (() => void) | undefined;
  hasLeft: boolean;
  next?: Waiter<T>;
}

/** Callers waiting their turn, first come first served. It is a linked list, since there may be very many. */
export class WaitQueue<T> {
  #first: Waiter<T> | undefined;
  #last: Waiter<T> | undefined;
  length = 0;

  /** How long the first in line has waited. */
  get longestWait(): number {
    const first = this.#peek();
    return first ? performance.now() - first.since : 0;
  }

  wait(deadline?: Deadline): Promise<T> {
    return new Promise((resolve, reject) => {
      const waiter: Waiter<T> = { resolve, reject, since: performance.now(), hasLeft: false };
      waiter.stopListening = deadline?.onExpiry(error => this.#remove(waiter)?.reject(error));
      if (this.#peek()) this.#last!.next = waiter;
      else this.#first = waiter;
      this.#last = waiter;
      this.length++;
    });
  }

  resolveFirst(value: T): void {
    this.#remove(this.#peek())?.resolve(value);
  }

  rejectFirst(error: Error): void {
    this.#remove(this.#peek())?.reject(error);
  }

  rejectAll(createError: () => Error): void {
    while (this.length > 0) this.rejectFirst(createError());
  }

  #peek(): Waiter<T> | undefined {
    while (this.#first?.hasLeft) this.#first = this.#first.next;
    return this.#first;
  }

  #remove(waiter: Waiter<T> | undefined): Waiter<T> | undefined {
    if (!waiter) return undefined;
    waiter.hasLeft = true;
    waiter.stopListening?.();
    if (--this.length === 0) this.#first = this.#last = undefined;
    return waiter;
  }
}
