import { spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { startMosquitto } from "../../support/mosquitto.js";
import { agent, launch } from "../contenders.js";
import { atMost, interleaved, type Run } from "../figures.js";
import { newFolder } from "../processes.js";
import { bindLoopback, LOOPBACK } from "../udp.js";

const FACTOR = 10;
/** Ten times as many need four packets. */
const USUAL_LEDS = 150;
const DDP_PUSH = 0x01;
const DDP_HEADER_BYTES = 10;

/** A unit that lights a DDP receiver, which tells each frame as `lit` or `dark`. */
async function ddpUnit(pixels: number) {
  const receiver = await bindLoopback();
  const heard = new EventEmitter();
  receiver.on("message", (packet) => {
    if (packet[0] & DDP_PUSH) heard.emit(packet[DDP_HEADER_BYTES] ? "lit" : "dark");
  });
  const { port } = receiver.address();
  const strip = { driver: "ddp", host: LOOPBACK, port, httpPort: 0, pixels };
  const display = { segments: [{ windMin: 10, colour: "#ff8000" }] };
  const unit = await launch(agent({ strip, display }), { folder: newFolder("/dev/shm") });
  let isLit = false;
  return {
    ...unit,
    frame() {
      isLit = !isLit;
      const frame = once(heard, isLit ? "lit" : "dark");
      return Promise.all([frame, unit.server.write("/26241/0/3", isLit ? 20 : 0)]);
    },
    stop: () => unit.stop().then(() => receiver.close()),
  };
}

/** A unit on a Mosquitto of its own, with Mosquitto's clients at the other end. */
async function mqttUnit() {
  const broker = await startMosquitto();
  const place = ["-h", LOOPBACK, "-p", String(broker.port)];
  const listener = spawn("mosquitto_sub", [...place, "-t", "bench/+"]);
  const commander = spawn("mosquitto_pub", [...place, "-t", "bench/light/set", "-l"]);
  const lines = createInterface(listener.stdout);
  const told = (text: string) =>
    new Promise<void>((resolve) =>
      lines.on("line", function look(line) {
        if (!line.includes(text)) return;
        lines.off("line", look);
        resolve();
      }),
    );
  const end = () => (listener.kill(), commander.kill(), broker.close());
  process.on("exit", end);
  const online = told("online");
  const mqtt = { url: broker.url, topic: "bench", allowCommands: true };
  const unit = await launch(agent({ mqtt }), { folder: newFolder("/dev/shm") });
  await online;
  let count = 0;
  return {
    ...unit,
    reading() {
      const knots = ++count % 40;
      return Promise.all([told(`"wind":${knots},`), unit.server.write("/26241/0/3", knots)]);
    },
    /** All at once. Only the last has its colour, which shows that all have been taken. */
    commands(length: number) {
      const colour = { r: ++count % 256, g: 0, b: 0 };
      const burst = Array.from({ length }, (_, step) =>
        JSON.stringify({ brightness: step % 100, color: step === length - 1 ? colour : undefined }),
      );
      commander.stdin.write(`${burst.join("\n")}\n`);
      return told(JSON.stringify(colour));
    },
    stop: () => unit.stop().then(end),
  };
}

async function cpuMsOf({ child }, work: () => Promise<unknown>) {
  const before = child.cpuMs;
  await work();
  return child.cpuMs - before;
}

/** Does something `count` times, evenly over a span. */
async function paced(count: number, spanMs: number, step: () => Promise<unknown>) {
  for (let done = 0; done < count; done++) await Promise.all([step(), sleep(spanMs / count)]);
}

export async function measure({ quick }: Run) {
  const [rounds, count, spanMs] = quick ? [1, 1, 20] : [5, 10, 1000];
  const units = [ddpUnit(USUAL_LEDS), ddpUnit(USUAL_LEDS * FACTOR), mqttUnit()] as const;
  const [short, long, mqtt] = await Promise.all(units);
  const cases: Record<string, (factor: number) => Promise<number>> = {
    [`ddp, frames of ${USUAL_LEDS} and ${USUAL_LEDS * FACTOR} LEDs`](factor) {
      const unit = factor === 1 ? short : long;
      return cpuMsOf(unit, () => paced(count, 0, unit.frame));
    },
    "ddp, 10 and 100 frames a second": (factor) =>
      cpuMsOf(short, () => paced(count * factor, spanMs, short.frame)),
    "MQTT, 10 and 100 readings a second": (factor) =>
      cpuMsOf(mqtt, () => paced(count * factor, spanMs, mqtt.reading)),
    "MQTT, 100 and 1,000 commands at once": (factor) =>
      cpuMsOf(mqtt, () => mqtt.commands(count * 10 * factor)),
  };
  const figures = [];
  for (const [name, cost] of Object.entries(cases)) {
    // The first run pays for compiling.
    if (!quick) await cost(FACTOR);
    // Means, since a median would leave the garbage collector out of the short runs alone.
    const [usual, tenfold] = (await interleaved(rounds, [1, FACTOR], cost)).map(
      (each) => each.reduce((sum, ms) => sum + ms) / rounds,
    );
    const ratio = tenfold / usual;
    const costs = [usual, tenfold].map((each) => each.toFixed(2)).join(" and ");
    const value = `${costs} ms of CPU, ${ratio.toFixed(1)} ×`;
    figures.push({ name, value, ...atMost(ratio, FACTOR, " ×") });
  }
  await Promise.all([short, long, mqtt].map((each) => each.stop()));
  return figures;
}
