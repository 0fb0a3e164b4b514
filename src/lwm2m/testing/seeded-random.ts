import type { Random } from "../../base/index.js";

/** A repeatable stand-in for Math.random. Not for keys. */
export function seededRandom(seed = 1): Random {
  let state = (Math.imul(seed, 2654435761) >>> 0) % 2147483646 || 1;
  return () => {
    state = (state * 48271) % 2147483647;
    return (state - 1) / 2147483646;
  };
}
