import { launch, overEachLink } from "../contenders.js";
import { atMost, interleaved, median, medianRatio, type Run } from "../figures.js";
import { newFolder } from "../processes.js";

const LIMITS = { windstrip: 2 };

export async function measure({ quick, contenders }: Run) {
  const entrants = overEachLink(await contenders()).map((each) => ({
    ...each,
    folder: newFolder(),
  }));
  const start = async ({ contender, secure, folder }) => {
    const running = await launch(contender, { secure, folder });
    await running.stop();
    return running.startMs;
  };
  // A first start fills the page cache and makes the state folder, which a unit does only once.
  if (!quick) await interleaved(1, entrants, start);
  const times = await interleaved(quick ? 1 : 11, entrants, start);

  return entrants.map(({ name }, index) => {
    const ratio = medianRatio(times[index], times[0]);
    const value = `${median(times[index]).toFixed(0)} ms, ${ratio.toFixed(2)} × floor`;
    return { name, value, ...atMost(ratio, LIMITS[name], " × floor") };
  });
}
