import type { MaybePromise } from '../dialect/driver.js';

/** Like `then`, but a value that is already there costs no promise. */
export function andThen<T, R>(value: MaybePromise<T>, next: (value: T) => MaybePromise<R>): MaybePromise<R> {
  return value instanceof Promise ? value.then(next) : next(value);
}
