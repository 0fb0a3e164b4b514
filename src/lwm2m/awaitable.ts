// `await` for work that seldom waits. A Read of a value that is at hand passes through a dozen
// functions, and a promise in each would cost more than the Read itself.
import type { Awaitable } from "./model/handlers.js";

export function andThen<T, R>(value: Awaitable<T>, next: (value: T) => Awaitable<R>): Awaitable<R> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** `failed` gets what `work` throws or rejects with. */
export function orElse<T, R>(
  work: () => Awaitable<T>,
  failed: (error: unknown) => R,
): Awaitable<T | R> {
  try {
    const result = work();
    return result instanceof Promise ? result.catch(failed) : result;
  } catch (error) {
    return failed(error);
  }
}
