import { once } from "node:events";
import { startLeshanServer } from "../../support/leshan.js";
import { clientFile, PSK } from "../contenders.js";
import { atMost, type Run } from "../figures.js";
import { Child } from "../processes.js";

export async function measure({ quick }: Run) {
  const count = quick ? 20 : 2000;
  const leshan = await startLeshanServer();
  try {
    for (let n = 0; n < count; n++) await leshan.addPsk(`unit-${n}`, `unit-${n}`, PSK.key);
    const fleet = new Child([process.execPath, clientFile("fleet.mjs"), leshan.coapsUrl, PSK.key]);
    const growTo = async (clients: number) => {
      fleet.process.stdin.write(`${clients}\n`);
      const [line] = await Promise.race([fleet.died, once(fleet.process.stdout, "data")]);
      return { registered: Number(line), residentMiB: fleet.residentMiB };
    };
    const one = await growTo(1);
    const beganMs = performance.now();
    const all = await growTo(count);
    const seconds = (performance.now() - beganMs) / 1000;
    const registered = Math.min(all.registered, (await leshan.clients()).length);
    await fleet.stop();

    const eachKiB = ((all.residentMiB - one.residentMiB) * 1024) / (count - 1);
    return [
      {
        name: "registered",
        value: `${registered} of ${count}, in ${seconds.toFixed(1)} s`,
        target: "all",
        hit: registered === count,
      },
      {
        name: "memory",
        value: `${eachKiB.toFixed(0)} KiB each, ${all.residentMiB.toFixed(0)} MiB in all`,
        ...atMost(eachKiB, 100, " KiB each"),
      },
    ];
  } finally {
    await leshan.stop();
  }
}
