// The other rows' work, done by this build and by another in turn.
import { setTimeout as sleep } from "node:timers/promises";
import { agent, COMMAND, launch } from "../contenders.js";
import { atMost, interleaved, median, medianRatio, type Run } from "../figures.js";
import { timeReads } from "../reads.js";
import { download, makePackages, WAYS } from "./firmware.js";
import { COLOUR, startDrawing, WIND } from "./frame.js";
import { launchShowing, STRIPS } from "./idle.js";
import { cpuMsOf, OPERATIONS, startWithSegments } from "./scale.js";

/** A build differs from itself by about this much. */
const NOISE = 1.05;

function figure(name: string, unit: string, [ours, theirs]: number[][]) {
  const ratio = medianRatio(ours, theirs);
  const both = [ours, theirs].map((each) => median(each).toPrecision(3)).join(" and ");
  return { name, value: `${both} ${unit}, ${ratio.toFixed(2)} ×`, ...atMost(ratio, NOISE, " ×") };
}

const startEach = async (builds: string[], start) =>
  (await interleaved(1, builds, start)).flat() as { stop(): Promise<void> }[];
const stopAll = (running) => Promise.all(running.map((each) => each.stop()));

async function* reads(builds: string[], quick: boolean) {
  for (const secure of [false, true]) {
    const running = await startEach(builds, (build) => launch(agent({}, [], build), { secure }));
    for (const { placing, times } of await timeReads(running, quick)) {
      yield figure(`Read${secure ? ", DTLS" : ""}, ${placing}`, "µs", times);
    }
  }
}

async function* frames(builds: string[], quick: boolean) {
  const writes = { wind: WIND, "a colour, on a RAM disk": { ...COLOUR, parent: "/dev/shm" } };
  for (const [name, write] of Object.entries(writes)) {
    const running = await startEach(builds, (build) => startDrawing(write, build));
    const time = async (unit) => (await unit.timeWrite()).totalMs;
    yield figure(`frame, ${name}`, "ms", await interleaved(quick ? 2 : 1000, running, time));
    await stopAll(running);
  }
}

async function* downloads(builds: string[], quick: boolean) {
  const { publicKey, packages } = makePackages([quick ? 0.125 : 6]);
  for (const way of Object.keys(WAYS)) {
    const time = async (build) => (await download(publicKey, way, packages[0], build)).seconds;
    yield figure(`firmware, ${way}`, "s", await interleaved(quick ? 1 : 5, builds, time));
  }
}

async function* manySegments(builds: string[], quick: boolean) {
  const running = await startEach(builds, (build) => startWithSegments(40, build));
  for (const [name, operate] of Object.entries(OPERATIONS)) {
    const cost = (unit) => cpuMsOf(operate, unit, quick ? 2 : 100);
    yield figure(`scale, ${name}`, "ms of CPU", await interleaved(quick ? 1 : 21, running, cost));
  }
  await stopAll(running);
}

async function* idling(builds: string[], quick: boolean) {
  const [rounds, settleSeconds, watchSeconds] = quick ? [1, 0, 0.5] : [3, 15, 30];
  const groups = [];
  for (const strip of STRIPS) {
    groups.push(await interleaved(rounds, builds, (build) => launchShowing(strip, build)));
  }
  await sleep(settleSeconds * 1000);
  const before = new Map(groups.flat(2).map(({ child }) => [child, child.cpuMs]));
  await sleep(watchSeconds * 1000);
  const percentOf = ({ child }) => (child.cpuMs - before.get(child)) / (watchSeconds * 10);
  for (const [index, { name }] of STRIPS.entries()) {
    const percents = groups[index].map((units) => units.map(percentOf));
    yield figure(`idle, ${name}`, "% of a core", percents);
  }
  await stopAll(groups.flat(2));
}

export async function measure({ quick, beside }: Run) {
  const figures = [];
  for (const compare of [reads, frames, downloads, manySegments, idling]) {
    for await (const each of compare([COMMAND, beside], quick)) figures.push(each);
  }
  return figures;
}
