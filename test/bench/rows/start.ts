import { launch, overEachLink } from "../contenders.js";
import { atMost, interleaved, median, medianRatio, type Run } from "../figures.js";
import { newFolder } from "../processes.js";

const LIMITS = { windstrip: 2 };

async function compare(entrants, quick: boolean, env: object, note: string) {
  const folders = new Map(entrants.map((each) => [each, newFolder()]));
  const start = async (entrant) => {
    const { contender, secure } = entrant;
    const running = await launch(contender, { secure, env, folder: folders.get(entrant) });
    await running.stop();
    return running.startMs;
  };
  // A first start fills the page cache and makes the state folder, which a unit does only once.
  if (!quick) await interleaved(1, entrants, start);
  const times = await interleaved(quick ? 1 : 11, entrants, start);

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
  const figures = await compare(entrants, quick, {}, "");
  // Node reads that file at every start, which adds as much to the floor as to the agent.
  const { NODE_EXTRA_CA_CERTS } = process.env;
  if (!NODE_EXTRA_CA_CERTS) return figures;
  const note = ", with NODE_EXTRA_CA_CERTS";
  return [
    ...figures,
    ...(await compare(entrants.slice(0, 2), quick, { NODE_EXTRA_CA_CERTS }, note)),
  ];
}
