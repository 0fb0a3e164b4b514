import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { agent, clientFile, launch } from "../contenders.js";
import { interleaved, median, percentile, type Run } from "../figures.js";
import { newFolder, within } from "../processes.js";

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

export async function measure({ quick }: Run) {
  const running = [];
  for (const each of CASES) running.push(await start(each));
  const times = await interleaved(quick ? 5 : 500, running, ({ timeWrite }) => timeWrite());
  await Promise.all(running.map((each) => each.stop()));

  const [, inRam, onDisk] = times;
  const diskMs = median(onDisk) - median(inRam);
  const figures = CASES.map(({ name }, index) => {
    const worstMs = percentile(times[index], 0.99);
    const value = `${worstMs.toFixed(1)} ms (median ${median(times[index]).toFixed(1)})`;
    if (times[index] === onDisk) return { name, value };
    return { name, value, target: `under ${LIMIT_MS} ms`, hit: worstMs < LIMIT_MS };
  });
  return [...figures, { name: "the disk's share of the median", value: `${diskMs.toFixed(1)} ms` }];
}
