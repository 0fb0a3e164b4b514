import { once } from "node:events";
import { decodeMessage } from "../../support/coap-messages.js";
import { agent, launch } from "../contenders.js";
import { atMost, interleaved, median, medianRatio, type Run } from "../figures.js";
import { newFolder } from "../processes.js";

const USUAL_SEGMENTS = 4;
const LEDS_EACH = 4;
const FACTOR = 10;
const TLV = 11542;

/** Each segment is an instance of objects 26242 and 3311, and has one observation. */
export async function startWithSegments(count: number, build?: string) {
  const segments = Array.from({ length: count }, (_, n) => ({
    windMin: n * 2,
    windMax: n * 2 + 1,
    firstLed: n * LEDS_EACH,
    lastLed: (n + 1) * LEDS_EACH - 1,
    colour: "#00ff00",
  }));
  const unit = agent({ strip: { pixels: count * LEDS_EACH }, display: { segments } }, [], build);
  const running = await launch(unit, { folder: newFolder("/dev/shm") });
  for (let id = 1; id <= count; id++) await running.server.observe(`/26242/${id}/5`);
  await running.server.write("/26241/0/3", 0);
  await running.server.observe("/3346/0/5700");
  return running;
}

const notified = (server, change: Promise<unknown>) =>
  Promise.all([once(server, "notification"), change]);

export const OPERATIONS = {
  "a reading that changes every LED": (server, step) =>
    notified(server, server.write("/26241/0/3", step % 2 ? 0 : 200)),
  "a Write to one segment": (server, step) =>
    notified(server, server.write("/26242/1/5", step % 2 ? "#102030" : "#405060")),
  async "a Read of all segments"(server) {
    for (let number = 0, more = true; more; number++) {
      const block2 = { number, more: false, size: 1024 };
      const reply = await server.request({ code: "GET", path: "/26242", accept: TLV, block2 });
      more = decodeMessage(reply, 0).block2?.more;
    }
  },
};

/** An even number of repeats leaves each value as the first step needs it. */
export async function cpuMsOf(operate, { server, child }, repeats: number) {
  const before = child.cpuMs;
  for (let step = 0; step < repeats; step++) await operate(server, step);
  return (child.cpuMs - before) / repeats;
}

export async function measure({ quick }: Run) {
  const [rounds, repeats] = quick ? [1, 4] : [9, 100];
  const units = [
    await startWithSegments(USUAL_SEGMENTS),
    await startWithSegments(USUAL_SEGMENTS * FACTOR),
  ];
  const figures = [];
  for (const [name, operate] of Object.entries(OPERATIONS)) {
    const [usual, tenfold] = await interleaved(rounds, units, (unit) =>
      cpuMsOf(operate, unit, repeats),
    );
    const ratio = medianRatio(tenfold, usual);
    const costs = [usual, tenfold].map((each) => median(each).toFixed(2)).join(" and ");
    const value = `${costs} ms of CPU, ${ratio.toFixed(1)} ×`;
    figures.push({ name, value, ...atMost(ratio, FACTOR, " ×") });
  }
  await Promise.all(units.map((each) => each.stop()));
  return figures;
}
