import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { startLeshanServer } from "../../support/leshan.js";
import { clientFile, PSK } from "../contenders.js";
import { atMost, type Run } from "../figures.js";
import { Child } from "../processes.js";

const RETURN_PATIENCE_SECONDS = 360;

export async function measure({ quick }: Run) {
  const [count, outageSeconds] = quick ? [20, 0] : [10_000, 30];
  const leshan = await startLeshanServer();
  const fleet = new Child([process.execPath, clientFile("fleet.mjs"), leshan.coapsUrl, PSK.key]);
  const ask = async (command: string) => {
    fleet.process.stdin.write(`${command}\n`);
    const [line] = await Promise.race([fleet.died, once(fleet.process.stdout, "data")]);
    return { ...JSON.parse(line), residentMiB: fleet.residentMiB };
  };
  /** By both sides' count. */
  const allOf = async (name: string, { registered }, seconds: number) => {
    const agreed = Math.min(registered, (await leshan.clients()).length);
    const value = `${agreed} of ${count}, in ${seconds.toFixed(1)} s`;
    return { name, value, target: "all", hit: agreed === count };
  };
  try {
    for (let n = 0; n < count; n++) await leshan.addPsk(`unit-${n}`, `unit-${n}`, PSK.key);
    const one = await ask("grow 1");
    const beganMs = performance.now();
    const all = await ask(`grow ${count}`);
    const registered = await allOf("registered", all, (performance.now() - beganMs) / 1000);
    const eachKiB = ((all.residentMiB - one.residentMiB) * 1024) / (count - 1);

    await leshan.stop();
    await ask("notice");
    await sleep(outageSeconds * 1000);
    await leshan.start();
    const back = await ask(`comeBack ${RETURN_PATIENCE_SECONDS}`);
    const busiestPercent = (100 * back.busiest) / count;
    return [
      registered,
      {
        name: "memory",
        value: `${eachKiB.toFixed(0)} KiB each, ${all.residentMiB.toFixed(0)} MiB in all`,
        ...atMost(eachKiB, 65, " KiB each"),
      },
      await allOf("back after Leshan's restart", back, back.seconds),
      {
        name: "retries in the busiest second",
        value: `${back.busiest}, ${busiestPercent.toFixed(1)}% of the fleet`,
        ...atMost(busiestPercent, 10, "%"),
      },
      { name: "memory after the restart", value: `${back.residentMiB.toFixed(0)} MiB in all` },
    ];
  } finally {
    await fleet.stop();
    await leshan.stop();
  }
}
