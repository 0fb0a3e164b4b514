import { launch, overEachLink } from "../contenders.js";
import { atMost, interleaved, median, medianRatio, type Run } from "../figures.js";
import { pin, usableCores } from "../processes.js";
import { prepare } from "../server.js";

const LIMITS = { windstrip: 1.25, "windstrip, DTLS": 1.4 };
/** Supported Binding and Modes, which every client has. */
const READ = prepare({ code: "GET", path: "/3/0/16", accept: 0 });

export async function measure({ quick, contenders }: Run) {
  // Well under 65,536 in all, after which a client would take a Read for a duplicate.
  const [warmUpRounds, rounds, reads] = quick ? [0, 1, 20] : [40, 31, 250];
  const entrants = overEachLink(await contenders());
  const running = [];
  for (const { contender, secure } of entrants) running.push(await launch(contender, { secure }));
  const round = async ({ station }) => median(await station.roundTrips(READ, reads));
  await interleaved(warmUpRounds, running, round);

  // Left to the scheduler, some clients share the server's core and some do not, for a whole run.
  const cores = usableCores();
  const placings = { "own core": cores.at(-1), "server's core": cores[0] };
  const figures = [];
  try {
    pin(process.pid, [cores[0]]);
    for (const [placing, core] of Object.entries(placings)) {
      for (const { child } of running) pin(child.process.pid, [core]);
      const times = await interleaved(rounds, running, round);
      for (const [index, { name }] of entrants.entries()) {
        const ratio = medianRatio(times[index], times[0]);
        const value = `${median(times[index]).toFixed(1)} µs, ${ratio.toFixed(3)} × floor`;
        figures.push({
          name: `${name}, ${placing}`,
          value,
          ...atMost(ratio, LIMITS[name], " × floor"),
        });
      }
    }
  } finally {
    pin(process.pid, cores);
    await Promise.all(running.map((each) => each.stop()));
  }
  return figures;
}
