import { launch, overEachLink } from "../contenders.js";
import { atMost, interleaved, median, medianRatio, type Run } from "../figures.js";
import { newFolder } from "../processes.js";

const LIMITS = { windstrip: 3.9 };

async function compare(entrants, quick: boolean, note: string, env: () => object) {
  const folders = new Map(entrants.map((each) => [each, newFolder()]));
  const start = async (entrant) => {
    const { contender, secure } = entrant;
    const running = await launch(contender, { secure, env: env(), folder: folders.get(entrant) });
    await running.stop();
    return running.startMs;
  };
  // A first run makes the state folder. Node's compile cache stays empty, as it does for the
  // service: it is written at a clean exit, into a temporary folder that systemd then removes.
  if (!quick) await interleaved(1, entrants, start);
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
  // Node reads that file at every start, which adds as much to the floor as to the agent.
  const { NODE_EXTRA_CA_CERTS } = process.env;
  if (!NODE_EXTRA_CA_CERTS) return figures;
  const note = ", with NODE_EXTRA_CA_CERTS";
  figures.push(...(await compare(floorAndAgent, quick, note, () => ({ NODE_EXTRA_CA_CERTS }))));
  return figures;
}
