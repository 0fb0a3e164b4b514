/** Parameters for fast-check: fixed and quick, unless `npm run fuzz` asks for more. */
export function propertyRuns(numRuns = 300) {
  const fuzzRuns = Number(process.env.FUZZ_RUNS);
  return {
    seed: Number(process.env.FUZZ_SEED ?? 20261220),
    numRuns: fuzzRuns > 0 ? Math.ceil((fuzzRuns * numRuns) / 300) : numRuns,
  };
}

/** A repeatable stand-in for Math.random. Not for keys. */
export function seededRandom(seed = 1) {
  let state = (Math.imul(seed, 2654435761) >>> 0) % 2147483646 || 1;
  return () => {
    state = (state * 48271) % 2147483647;
    return (state - 1) / 2147483646;
  };
}
