/** Runs a job once fewer than the limit are under way. Jobs start in the order in which they came. */
export type Limit = <T>(job: () => Promise<T>) => Promise<T>;

export function limitTo(atOnce: number): Limit {
  const waiting: (() => void)[] = [];
  let running = 0;
  return async (job) => {
    if (running < atOnce) running++;
    else await new Promise<void>((resolve) => waiting.push(resolve));
    try {
      return await job();
    } finally {
      const next = waiting.shift();
      if (next) next();
      else running--;
    }
  };
}
