// Many clients of the built library in one process. Each line of input calls one of COMMANDS, and
// is answered with a line of JSON.
/* global Buffer, clearTimeout, console, performance, process, setTimeout */
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { Client, implement } from "../../../dist/lwm2m.js";
import { Device } from "../../../dist/objects.js";

const AT_ONCE = 20;
const TIMEOUT_MS = 60_000;
const [uri, key] = process.argv.slice(2);
const clients = [];

async function addClient() {
  const endpoint = `unit-${clients.length}`;
  const security = { mode: "psk", identity: endpoint, key: Buffer.from(key, "hex") };
  const client = new Client({ endpoint, servers: [{ uri, security, lifetimeSeconds: 3600 }] });
  clients.push(client);
  client.add(
    implement(Device, {
      read: { errorCode: () => [0], supportedBindingAndModes: () => "U" },
      execute: { reboot: () => {} },
    }),
  );
  await new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, TIMEOUT_MS);
    const off = client.on("registered", () => (off(), clearTimeout(timer), resolve()));
    client.start().catch(reject);
  });
}

const registered = () => clients.filter(({ status }) => status === "registered").length;
/** When each retry since the outage was due. */
const retriesMs = [];
const back = new Set();

const COMMANDS = {
  async grow(count) {
    const grow = async () => {
      while (clients.length < count) await addClient();
    };
    await Promise.all(Array.from({ length: AT_ONCE }, grow));
    return { registered: registered() };
  },

  /** The worst case: all find the server gone at one moment, so only their jitter parts them. */
  notice() {
    for (const client of clients) {
      client.on("registered", () => back.add(client));
      client.on("failure", ({ retryInSeconds }) =>
        retriesMs.push(performance.now() + retryInSeconds * 1000),
      );
      client.update();
    }
    return {};
  },

  async comeBack(patienceSeconds) {
    const beganMs = performance.now();
    const seconds = () => (performance.now() - beganMs) / 1000;
    while (back.size < clients.length && seconds() < patienceSeconds) await sleep(100);
    const bySecond = [];
    for (const dueMs of retriesMs.filter((each) => each >= beganMs)) {
      const second = Math.floor((dueMs - beganMs) / 1000);
      bySecond[second] = (bySecond[second] ?? 0) + 1;
    }
    return {
      registered: registered(),
      seconds: seconds(),
      busiest: Math.max(0, ...bySecond.flat()),
    };
  },
};

for await (const line of createInterface({ input: process.stdin })) {
  const [name, argument] = line.split(" ");
  console.log(JSON.stringify(await COMMANDS[name](Number(argument))));
}
process.exit();
