export { seededRandom } from "../../src/lwm2m/testing/seeded-random.js";

/** Parameters for fast-check: fixed and quick, unless `npm run fuzz` asks for more. */
export function propertyRuns(numRuns = 300) {
  const fuzzRuns = Number(process.env.FUZZ_RUNS);
  return {
    seed: Number(process.env.FUZZ_SEED ?? 20261220),
    numRuns: fuzzRuns > 0 ? Math.ceil((fuzzRuns * numRuns) / 300) : numRuns,
  };
}
