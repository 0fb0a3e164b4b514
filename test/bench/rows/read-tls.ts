import { once } from "node:events";
import { agent, clientFile, PSK, type Contender } from "../contenders.js";
import { median, medianRatio, type Run } from "../figures.js";
import { Child, newFolder, within } from "../processes.js";
import { timeReads } from "../reads.js";
import { TlsStation } from "../tls-station.js";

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
  return { name, station, child, stop: () => child.stop().then(() => station.stop()) };
}

export async function measure({ quick }: Run) {
  const running = [await launch(floor), await launch(agent())];
  return (await timeReads(running, quick)).flatMap(({ placing, times }) =>
    times.map((own, at) => ({
      name: `${running[at].name}, TLS, ${placing}`,
      value: `${median(own).toFixed(1)} µs, ${medianRatio(own, times[0]).toFixed(3)} × floor`,
    })),
  );
}
