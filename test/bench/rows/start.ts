import { setTimeout as sleep } from "node:timers/promises";
import { launch, overEachLink } from "../contenders.js";
import { atMost, interleaved, median, medianRatio, type Run } from "../figures.js";
import { newFolder } from "../processes.js";

const LIMITS = { windstrip: 2 };

/** The agent keeps its compiled code half a second after it has started. */
const SETTLE_MS = 1000;

async function compare(entrants, quick: boolean, note: string, env: () => object) {
  const folders = new Map(entrants.map((each) => [each, newFolder()]));
  const start = async (entrant, runMs = 0) => {
    const { contender, secure } = entrant;
    const running = await launch(contender, { secure, env: env(), folder: folders.get(entrant) });
    await sleep(runMs);
    await running.stop();
    return running.startMs;
  };
  // A first run makes the state folder and fills the caches, which a unit does only once.
  if (!quick) await interleaved(1, entrants, (entrant) => start(entrant, SETTLE_MS));
  const times = await interleaved(quick ? 1 : 31, entrants, start);

  return entrants.map(({ name }, index) => {
    const ratio = medianRatio(times[index], times[0]);
    const value = `${median(times[index]).toFixed(0)} ms, ${ratio.toFixed(2)} × floor`;
    return {
      name: name + note,
      value,
      ...atMost(ratio, note ? undefined : LIMITS[name], " × floor"),
    };
  });
}

export async function measure({ quick, contenders }: Run) {
  const entrants = overEachLink(await contenders());
  const floorAndAgent = entrants.slice(0, 2);
  const figures = await compare(entrants, quick, "", () => ({}));
  const emptyCache = () => ({ XDG_CACHE_HOME: newFolder() });
  figures.push(...(await compare(floorAndAgent, quick, ", empty cache", emptyCache)));
  // Node reads that file at every start, which adds as much to the floor as to the agent.
  const { NODE_EXTRA_CA_CERTS } = process.env;
  if (!NODE_EXTRA_CA_CERTS) return figures;
  const note = ", with NODE_EXTRA_CA_CERTS";
  figures.push(...(await compare(floorAndAgent, quick, note, () => ({ NODE_EXTRA_CA_CERTS }))));
  return figures;
}
