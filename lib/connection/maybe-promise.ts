import type { MaybePromise } from '../dialect/driver.js';

/** Like `then`, but a value that is already there costs no promise. */
export function andThen<T, R>(value: MaybePromise<T>, next: (value: T) => MaybePromise<R>): MaybePromise<R> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** `try` and `finally`, for steps that may or may not give a promise. */
export function andFinally<T>(work: () => MaybePromise<T>, after: () => MaybePromise<void>): MaybePromise<T> {
  let result: MaybePromise<T>;
  try {
    result = work();
  } catch (error) {
    return andThen(after(), () => {
      throw error;
    });
  }
  return result instanceof Promise ? result.finally(after) : andThen(after(), () => result);
}
