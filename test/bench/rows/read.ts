import { launch, overEachLink } from "../contenders.js";
import { atMost, median, medianRatio, type Run } from "../figures.js";
import { timeReads } from "../reads.js";

const LIMITS = { windstrip: 1.25, "windstrip, DTLS": 1.4 };

export async function measure({ quick, contenders }: Run) {
  const entrants = overEachLink(await contenders());
  const running = [];
  for (const { contender, secure } of entrants) running.push(await launch(contender, { secure }));
  return (await timeReads(running, quick)).flatMap(({ placing, times }) =>
    entrants.map(({ name }, index) => {
      const ratio = medianRatio(times[index], times[0]);
      const value = `${median(times[index]).toFixed(1)} µs, ${ratio.toFixed(3)} × floor`;
      return { name: `${name}, ${placing}`, value, ...atMost(ratio, LIMITS[name], " × floor") };
    }),
  );
}
