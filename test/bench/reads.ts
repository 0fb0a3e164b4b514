// Times one Read on several running clients in turn.
import { interleaved, median } from "./figures.js";
import { pin, usableCores } from "./processes.js";
import { prepare } from "./server.js";

/** Supported Binding and Modes, which every client has. */
const READ = prepare({ code: "GET", path: "/3/0/16", accept: 0 });

/** Gives, for each placing, each client's median in each round, in µs. It stops the clients. */
export async function timeReads(running, quick: boolean) {
  // Well under 65,536 in all, after which a client would take a Read for a duplicate.
  const [warmUpRounds, rounds, reads] = quick ? [0, 1, 20] : [40, 31, 250];
  const round = async ({ station }) => median(await station.roundTrips(READ, reads));
  // Left to the scheduler, some clients share the server's core and some do not, for a whole run.
  const cores = usableCores();
  const placings = { "own core": cores.at(-1), "server's core": cores[0] };
  const results = [];
  try {
    await interleaved(warmUpRounds, running, round);
    pin(process.pid, [cores[0]]);
    for (const [placing, core] of Object.entries(placings)) {
      for (const { child } of running) pin(child.process.pid, [core]);
      results.push({ placing, times: await interleaved(rounds, running, round) });
    }
  } finally {
    pin(process.pid, cores);
    await Promise.all(running.map((each) => each.stop()));
  }
  return results;
}
