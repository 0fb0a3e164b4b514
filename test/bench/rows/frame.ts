import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { agent, clientFile, launch } from "../contenders.js";
import { interleaved, median, percentile, type Run } from "../figures.js";
import { newFolder, within } from "../processes.js";

const LIMIT_MS = 10;
export const WIND = { path: "/26241/0/3", values: [22, 24] };
export const COLOUR = { path: "/26242/1/5", values: ["#102030", "#405060"] };

/** A stored change reaches the disk before the strip. A RAM disk shows the cost of the calls alone. */
const CASES = [WIND, COLOUR, { ...COLOUR, parent: "/dev/shm" }];

export async function startDrawing({ path, values, parent = undefined }, build?: string) {
  const drawing = agent({}, ["--require", clientFile("terminal.cjs")], build);
  const { server, child, stop } = await launch(drawing, { folder: newFolder(parent) });
  await server.write(WIND.path, 20);
  await sleep(1000);
  let writes = 0;
  /** The picture is still, so the next frame is the one that the Write has changed. */
  async function timeWrite() {
    const beganMs = performance.now();
    const drawn = once(child.process.stdout, "data").then(([line]) => ({
      totalMs: performance.now() - beganMs,
      diskMs: Number(line),
    }));
    const written = server.write(path, values[writes++ % values.length]);
    return (await within(30, "a frame", Promise.all([drawn, written])))[0];
  }
  return { timeWrite, stop };
}

function figure(name: string, times: number[], isJudged = false) {
  const slowMs = percentile(times, 0.99);
  const value = `${slowMs.toFixed(1)} ms (median ${median(times).toFixed(1)})`;
  return {
    name,
    value,
    ...(isJudged && { target: `under ${LIMIT_MS} ms`, hit: slowMs < LIMIT_MS }),
  };
}

export async function measure({ quick }: Run) {
  const running = [];
  for (const each of CASES) running.push(await startDrawing(each));
  const timings = await interleaved(quick ? 5 : 1000, running, ({ timeWrite }) => timeWrite());
  await Promise.all(running.map((each) => each.stop()));

  const [wind, colour, colourInRam] = timings.map((each) => each.map(({ totalMs }) => totalMs));
  const disk = timings[1].map(({ diskMs }) => diskMs);
  if (!disk.every((ms) => ms > 0)) throw new Error("a colour was drawn without its disk time");
  const lessDisk = colour.map((ms, index) => ms - disk[index]);
  return [
    figure("wind, which is not stored", wind, true),
    figure("a colour, less its disk time", lessDisk, true),
    figure("its disk time", disk),
    figure("a colour in all", colour),
    figure("a colour in all, on a RAM disk", colourInRam),
  ];
}
