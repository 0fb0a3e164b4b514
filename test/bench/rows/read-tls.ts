import { once } from "node:events";
import { agent, clientFile, PSK, type Contender } from "../contenders.js";
import { interleaved, median, medianRatio, type Run } from "../figures.js";
import { Child, newFolder, pin, usableCores, within } from "../processes.js";
import { prepare } from "../server.js";
import { TlsStation } from "../tls-station.js";

const READ = prepare({ code: "GET", path: "/3/0/16", accept: 0 });

const floor: Contender = {
  name: "floor",
  secure: ({ port }) => [
    ...[process.execPath, clientFile("floor-tls.cjs")],
    ...[String(port), PSK.identity, PSK.key],
  ],
};

async function launch({ name, secure }: Contender) {
  const [station, folder] = [await new TlsStation().start(PSK), newFolder()];
  const registered = once(station.server, "register");
  const argv = secure({ uri: station.uri, port: station.port, folder });
  const child = new Child(argv, { cwd: folder, env: { XDG_CACHE_HOME: folder } });
  await within(60, `${name}'s Register over TLS`, Promise.race([registered, child.died]));
  return { name, station, child };
}

export async function measure({ quick }: Run) {
  const [warmUpRounds, rounds, reads] = quick ? [0, 1, 20] : [40, 31, 250];
  const running = [await launch(floor), await launch(agent())];
  const round = async ({ station }) => median(await station.roundTrips(READ, reads));
  const cores = usableCores();
  const figures = [];
  try {
    await interleaved(warmUpRounds, running, round);
    pin(process.pid, [cores[0]]);
    for (const [placing, core] of [
      ["own core", cores.at(-1)],
      ["server's core", cores[0]],
    ] as const) {
      for (const { child } of running) pin(child.process.pid, [core]);
      const times = await interleaved(rounds, running, round);
      figures.push(
        ...times.map((own, at) => ({
          name: `${running[at].name}, TLS, ${placing}`,
          value: `${median(own).toFixed(1)} µs, ${medianRatio(own, times[0]).toFixed(3)} × floor`,
        })),
      );
    }
  } finally {
    pin(process.pid, cores);
    for (const { child, station } of running) await child.stop().then(() => station.stop());
  }
  return figures;
}
