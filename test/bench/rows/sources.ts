// Each source runs in this process on a virtual clock, so that an hour of its station takes a
// moment. The sockets are real, and the CPU time includes the stand-in's small share.
import { offsetsOf } from "../../../src/host/index.js";
import { createSource } from "../../../src/agent/sources/keys.js";
import { settle, VirtualClock } from "../../support/virtual-clock.js";
import { atMost, interleaved, median, medianRatio, type Run } from "../figures.js";
import { STATIONS, type WeatherStation } from "./sources-stations.js";

const FACTOR = 10;
/** Ten times the messages should cost just ten times as much, so the limit allows for noise. */
const RATE_LIMIT = 12;

function cpuMs() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

async function start(station: WeatherStation, { rate = 1, size = 1 }) {
  const clock = new VirtualClock();
  const standIn = await station.open(size, clock);
  const periodSeconds = station.periodSeconds / rate;
  const tuning = {
    pollIntervalSeconds: standIn.send ? 5 : periodSeconds,
    ageLimitSeconds: 600,
    stationCode: "",
  };
  const context = { clock, random: () => 0, log() {}, offsetsOf };
  const source = await createSource(standIn.settings, context);
  let [readings, fault] = [0, undefined];
  source.start(tuning, (outcome) => {
    if (outcome.kind === "reading") readings++;
    else fault ??= outcome.reason;
  });
  await standIn.whenHeard();

  /** The CPU time of a minute, over so many messages. */
  async function run(count: number) {
    const [before, readingsBefore] = [cpuMs(), readings];
    for (let step = 0; step < count; step++) {
      await clock.advance(periodSeconds * 1000);
      await (standIn.send ?? standIn.whenHeard)();
      await settle();
    }
    if (fault ?? readings === readingsBefore) throw new Error(fault ?? "a source gave no reading");
    return ((cpuMs() - before) / count) * (60 / periodSeconds);
  }
  return { run, stop: () => (source.stop(), standIn.close()) };
}

export async function measure({ quick }: Run) {
  const [rounds, count] = quick ? [1, 24] : [7, 100];
  const figures = [];
  for (const [name, station] of Object.entries(STATIONS)) {
    const loads = [{}, ...station.grows.map((what) => ({ [what]: FACTOR }))];
    const entrants = [];
    for (const load of loads) entrants.push(await start(station, load));
    const [usual, ...tenfold] = await interleaved(rounds, entrants, ({ run }) => run(count));
    for (const { stop } of entrants) stop();
    for (const [index, what] of station.grows.entries()) {
      const ratio = medianRatio(tenfold[index], usual);
      const costs = [usual, tenfold[index]].map((each) => median(each).toFixed(1)).join(" and ");
      figures.push({
        name: `${name}, ten times the ${what}`,
        value: `${costs} ms a minute, ${ratio.toFixed(1)} ×`,
        ...atMost(ratio, what === "rate" ? RATE_LIMIT : FACTOR, " ×"),
      });
    }
  }
  return figures;
}
