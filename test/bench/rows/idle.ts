import { setTimeout as sleep } from "node:timers/promises";
import { agent, launch, overEachLink } from "../contenders.js";
import { atMost, interleaved, median, signed, type Run } from "../figures.js";

const LIMITS_MIB = { windstrip: 13, "windstrip, DTLS": 19 };
export const STRIPS = [
  { name: "still strip", knots: 22, blinks: false, limit: 0.1 },
  { name: "blinking strip", knots: 31, blinks: true, limit: 0.5 },
];

export async function launchShowing({ knots, blinks }, build?: string) {
  const running = await launch(agent({}, [], build), { secure: true });
  await sleep(100);
  await running.server.write("/26241/0/3", knots);
  const pixels = await running.server.read("/26241/0/1");
  if (pixels.includes("*") !== blinks) throw new Error(`${knots} knots show as ${pixels}`);
  return running;
}

/** Idle processes do not disturb each other, so all the rounds run side by side. */
export async function measure({ quick, contenders }: Run) {
  const [rounds, settleSeconds, watchSeconds] = quick ? [1, 0, 0.5] : [3, 15, 30];
  const entrants = overEachLink(await contenders());
  const clients = await interleaved(rounds, entrants, ({ contender, secure }) =>
    launch(contender, { secure }),
  );
  const strips = await interleaved(rounds, STRIPS, (strip) => launchShowing(strip));

  await sleep(settleSeconds * 1000);
  const memory = clients.map((group) => median(group.map(({ child }) => child.residentMiB)));
  const before = new Map(strips.flat().map(({ child }) => [child, child.cpuMs]));
  await sleep(watchSeconds * 1000);
  const percentOf = ({ child }) => (child.cpuMs - before.get(child)) / (watchSeconds * 10);
  const cpu = strips.map((group) => median(group.map(percentOf)));
  await Promise.all([...clients, ...strips].flat().map((each) => each.stop()));

  return [
    ...entrants.map(({ name }, index) => {
      const more = memory[index] - memory[0];
      const value = `${memory[index].toFixed(1)} MiB, floor ${signed(more)}`;
      return { name, value, ...atMost(more, LIMITS_MIB[name], " MiB more") };
    }),
    ...STRIPS.map(({ name, limit }, index) => ({
      name: `windstrip, DTLS, ${name}`,
      value: `${cpu[index].toFixed(3)}% of a core`,
      target: `under ${limit}%`,
      hit: cpu[index] < limit,
    })),
  ];
}
