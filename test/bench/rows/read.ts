import { launch, overEachLink } from "../contenders.js";
import { atMost, interleaved, median, medianRatio, type Run } from "../figures.js";
import { prepare } from "../server.js";

const LIMITS = { windstrip: 1.25, "windstrip, DTLS": 1.4 };
/** Supported Binding and Modes, which every client has. */
const READ = prepare({ code: "GET", path: "/3/0/16", accept: 0 });

export async function measure({ quick, contenders }: Run) {
  // Well under 65,536 in all, after which a client would take a Read for a duplicate.
  const [warmUpRounds, rounds, reads] = quick ? [0, 1, 20] : [20, 41, 400];
  const entrants = overEachLink(await contenders());
  const running = [];
  for (const { contender, secure } of entrants) running.push(await launch(contender, { secure }));
  const round = async ({ station }) => median(await station.roundTrips(READ, reads));
  await interleaved(warmUpRounds, running, round);
  const times = await interleaved(rounds, running, round);
  await Promise.all(running.map((each) => each.stop()));

  return entrants.map(({ name }, index) => {
    const ratio = medianRatio(times[index], times[0]);
    const value = `${median(times[index]).toFixed(1)} µs, ${ratio.toFixed(2)} × floor`;
    return { name, value, ...atMost(ratio, LIMITS[name], " × floor") };
  });
}
