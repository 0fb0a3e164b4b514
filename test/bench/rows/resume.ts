import { writeFileSync } from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startLeshanServer } from "../../support/leshan.js";
import { startRelay } from "../../support/udp-relay.js";
import { COMMAND, PSK } from "../contenders.js";
import { atMost } from "../figures.js";
import { IPV4_AND_UDP_BYTES } from "../metered-links.js";
import { Child, newFolder } from "../processes.js";

/** Each has a value straight after a start. */
const PATHS = [
  ...["/3311/0/5850", "/3311/0/5851", "/3/0/3", "/3/0/11", "/5/0/3", "/5/0/5"],
  ...["/26241/0/0", "/26242/1/5", "/26244/0/1", "/26244/0/3"],
];
/** The content types of ChangeCipherSpec and Handshake. */
const HANDSHAKE_RECORDS = [20, 22];
/** For the last acknowledgements to pass the relay. */
const SETTLE_MS = 500;

const billed = (datagrams) =>
  datagrams.reduce((sum, { bytes }) => sum + bytes.length + IPV4_AND_UDP_BYTES, 0);

/** The built agent is killed and started again. Gives the datagrams from then on. */
async function cutPower(leshan, resume: boolean) {
  const endpoint = resume ? "resumes" : "forgets";
  await leshan.addPsk(endpoint, endpoint, PSK.key);
  const [relay, folder] = [await startRelay(leshan.ports.coaps), newFolder()];
  const file = path.join(folder, "config.json");
  const psk = { identity: endpoint, key: PSK.key };
  const lwm2m = { endpoint, server: relay.url("coaps"), psk, lifetimeSeconds: 3600, resume };
  writeFileSync(file, JSON.stringify({ lwm2m, wind: { source: "push" }, stateDir: "state" }));
  const boot = () =>
    new Child([process.execPath, COMMAND, "run", "--config", file], {
      env: { XDG_CACHE_HOME: folder },
    });
  const observeAll = async (since: number) => {
    await leshan.events.waitFor("REGISTRATION", { endpoint, since });
    for (const each of PATHS) await leshan.observe(endpoint, each);
  };

  let unit = boot();
  try {
    await observeAll(0);
    await unit.stop();
    await relay.changeSourcePort();
    relay.clear();
    const since = leshan.events.mark();
    unit = boot();
    if (!resume) await observeAll(since);
    else
      for (const path of PATHS)
        await leshan.events.waitFor("NOTIFICATION", { endpoint, path, since });
    await sleep(SETTLE_MS);
    return relay.recorded();
  } finally {
    await unit.stop();
    await relay.close();
  }
}

export async function measure() {
  const leshan = await startLeshanServer();
  try {
    const without = await cutPower(leshan, false);
    const resumed = await cutPower(leshan, true);
    const describe = (datagrams) => {
      const handshake = datagrams.filter(({ bytes }) => HANDSHAKE_RECORDS.includes(bytes[0]));
      return `${billed(datagrams)} bytes, ${billed(handshake)} in the handshake`;
    };
    const percent = (100 * billed(resumed)) / billed(without);
    return [
      { name: "without resume: Register, ten Observes", value: describe(without) },
      { name: "with resume: Update, ten notifications", value: describe(resumed) },
      { name: "with, of without", value: `${percent.toFixed(0)}%`, ...atMost(percent, 25, "%") },
    ];
  } finally {
    await leshan.stop();
  }
}
