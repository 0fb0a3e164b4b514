// V8 tunes its collector for a server, and spends tens of MiB to save itself collections. These
// belong to the agent's own process: the libraries leave such choices to their host.

/**
 * The young generation stays as it is, and the old one is collected once it has grown by 30%. Both
 * are read afresh at each collection, so they can be set in a running process, and neither is a
 * limit that could make an allocation fail.
 */
const FLAGS = ["--semi-space-growth-factor=1", "--heap-growing-percent=30"];

async function setFlags(...more: string[]): Promise<void> {
  const { setFlagsFromString } = await import("node:v8");
  for (const flag of [...FLAGS, ...more]) setFlagsFromString(flag);
}

/** Call it once started: Node reads its own modules from a cache that any flag makes stale. */
export function keepHeapSmall(): Promise<void> {
  return setFlags();
}

/**
 * Gives a function that frees the buffers that were used and dropped, in about a millisecond. Left
 * alone, V8 lets 32 MiB of them pile up.
 */
export async function loadBufferCollector(): Promise<() => void> {
  // A download that resumes at start comes before `keepHeapSmall` has acted.
  await setFlags("--expose-gc");
  const vm = await import("node:vm");
  const collect = vm.runInNewContext("globalThis.gc") as ((options: object) => void) | undefined;
  return () => collect?.({ type: "minor" });
}
