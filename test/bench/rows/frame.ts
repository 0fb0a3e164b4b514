import { once } from "node:events";
import os from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { agent, clientFile, launch } from "../contenders.js";
import { interleaved, median, percentile, type Run } from "../figures.js";
import { Child, newFolder, within } from "../processes.js";

const LIMIT_MS = 10;
const WIND = { path: "/26241/0/3", values: [22, 24] };
const COLOUR = { path: "/26242/1/5", values: ["#102030", "#405060"] };

/** A stored change reaches the disk before the strip, so a RAM disk takes the disk's time out. */
const CASES = [
  { name: "wind, which is not stored", ...WIND },
  { name: "a colour, stored on a RAM disk", ...COLOUR, parent: "/dev/shm" },
  { name: "a colour, stored on disk", ...COLOUR },
];

async function start({ path, values, parent = undefined }) {
  const drawing = agent({}, ["--require", clientFile("terminal.cjs")]);
  const { server, child, stop } = await launch(drawing, { folder: newFolder(parent) });
  await server.write(WIND.path, 20);
  await sleep(500);
  let writes = 0;
  /** The picture is still, so the next frame is the one that the Write has changed. */
  async function timeWrite() {
    const beganMs = performance.now();
    const drawn = once(child.process.stdout, "data").then(() => performance.now() - beganMs);
    const written = server.write(path, values[writes++ % values.length]);
    return (await within(30, "a frame", Promise.all([drawn, written])))[0];
  }
  return { timeWrite, stop };
}

/** Busy loops that give way to anything else, as `idle=poll` would be. */
const keepCoresAwake = () =>
  os
    .cpus()
    .map(
      () => new Child(["chrt", "--idle", "0", "bash", "-c", "while ((SECONDS < 120)); do :; done"]),
    );

export async function measure({ quick }: Run) {
  const running = [];
  for (const each of CASES) running.push(await start(each));
  const timeAll = () => interleaved(quick ? 5 : 1000, running, ({ timeWrite }) => timeWrite());
  const times = await timeAll();
  const loops = keepCoresAwake();
  const awake = await timeAll().finally(() => Promise.all(loops.map((each) => each.stop())));
  await Promise.all(running.map((each) => each.stop()));

  const spell = (each) =>
    `${percentile(each, 0.99).toFixed(1)} ms (median ${median(each).toFixed(1)})`;
  const [, inRam, onDisk] = times;
  return [
    ...CASES.map(({ name }, index) => {
      const figure = { name, value: spell(times[index]) };
      const hit = percentile(times[index], 0.99) < LIMIT_MS;
      return times[index] === onDisk ? figure : { ...figure, target: `under ${LIMIT_MS} ms`, hit };
    }),
    {
      name: "the disk's share of the median",
      value: `${(median(onDisk) - median(inRam)).toFixed(1)} ms`,
    },
    // A virtual machine may take milliseconds to wake a core. These show how much of the tail that is.
    ...CASES.map(({ name }, index) => ({
      name: `${name}, cores awake`,
      value: spell(awake[index]),
    })),
  ];
}
