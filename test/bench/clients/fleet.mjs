// Many clients of the built library in one process. Each line of input is a number to grow to,
// and is answered with the number that are registered.
/* global Buffer, clearTimeout, console, process, setTimeout */
import { createInterface } from "node:readline";
import { Client, implement } from "../../../dist/lwm2m.js";
import { Device } from "../../../dist/objects.js";

const AT_ONCE = 20;
const PATIENCE_MS = 60_000;
const [uri, key] = process.argv.slice(2);
const clients = [];

async function addClient() {
  const endpoint = `unit-${clients.length}`;
  const security = { mode: "psk", identity: endpoint, key: Buffer.from(key, "hex") };
  const client = new Client({ endpoint, servers: [{ uri, security }] });
  clients.push(client);
  client.add(
    implement(Device, {
      read: { errorCode: () => [0], supportedBindingAndModes: () => "U" },
      execute: { reboot: () => {} },
    }),
  );
  await new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, PATIENCE_MS);
    const off = client.on("registered", () => (off(), clearTimeout(timer), resolve()));
    client.start().catch(reject);
  });
}

for await (const line of createInterface({ input: process.stdin })) {
  const grow = async () => {
    while (clients.length < Number(line)) await addClient();
  };
  await Promise.all(Array.from({ length: AT_ONCE }, grow));
  console.log(clients.filter(({ status }) => status === "registered").length);
}
process.exit();
