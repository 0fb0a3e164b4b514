// What must hold between a version's trial and its settling, under every launcher in the field.
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import path from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { eventually } from "../support/agent.js";
import { haveLeshan } from "../support/leshan.js";
import { builtRelease } from "../support/releases.js";
import { filesWith } from "./fixtures.js";
import { fleetOfThisFile } from "./fleet.js";

const DIMMER = "/3311/0/5851";
const TOKEN = "token-of-the-server";

describe.skipIf(!haveLeshan()).concurrent("a new version", () => {
  const fleet = fleetOfThisFile();
  /** Acknowledges every request with 5.03. */
  const serverDown = createSocket("udp4", (request, { port, address }) => {
    const tokenLength = request[0] & 0x0f;
    const reply = Buffer.from(request.subarray(0, 4 + tokenLength));
    reply.set([0x60 | tokenLength, 0xa3]);
    serverDown.send(reply, port, address);
  });
  const station = createServer((_, response) => response.end('{"kn":20}'));
  let downUri: string;
  /** After its trial it turns to the wrong server, and its comparisons come every second. */
  let strayer: Buffer;
  /** Its trial does not end while the state folder has a file named `hold`. */
  let holdable: Buffer;

  beforeAll(async () => {
    await once(serverDown.bind(0, "127.0.0.1"), "listening");
    await once(station.listen(0, "127.0.0.1"), "listening");
    downUri = `coap://127.0.0.1:${serverDown.address().port}`;
    const stray = `if (!launch.trial) {
      const file = argv[argv.indexOf("--config") + 1];
      const config = JSON.parse(fs.readFileSync(file, "utf8"));
      config.firmware.trialSeconds = 1;
      fs.writeFileSync(file + "2", JSON.stringify(config));
      argv = [...argv, "--config", file + "2", "--server", "${downUri}"];
    }`;
    const hold = `if (launch.trial && fs.existsSync(stateDir + "/hold")) process.env.HOLD = "1"`;
    const change = (dist) => {
      const parts = JSON.parse(readFileSync(`${dist}/parts.json`, "utf8"));
      writeFileSync(`${dist}/parts.json`, JSON.stringify([...parts, "hold.cjs"]));
      const wait = "Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100000)";
      writeFileSync(`${dist}/hold.cjs`, `if (process.env.HOLD) ${wait}`);
    };
    [strayer, holdable] = await Promise.all([
      fleet.build("2.0.0", { atStart: stray }),
      fleet.build("2.0.0", { atStart: hold, change }),
    ]);
  });
  afterAll(() => {
    serverDown.close();
    station.close().closeAllConnections();
  });

  async function unitOf(release) {
    const command = path.join(fleet.installation(await builtRelease(release)), "dist/windstrip.js");
    return fleet.unit({ command, secure: false });
  }

  async function update(pier, bytes: Buffer, until = /and stays/) {
    await pier.push(bytes);
    await pier.update();
    await pier.agent.waitForLog(until);
  }

  async function rolledBack(pier, reason: RegExp) {
    const { index } = await pier.agent.waitForLog(reason);
    await pier.registered(index);
    await pier.reports(pier.installed, 0, 8);
  }

  it.for(["0.1.0", "0.2.0"])(
    "stays while the server is down, and goes once %s registers where it cannot",
    async (release) => {
      const pier = await unitOf(release);
      await update(pier, strayer);
      await pier.write(DIMMER, 40);
      await pier.agent.kill("SIGTERM");

      const { args, configFile: config, stateDir, child } = pier.agent;
      const command = child.spawnargs[1];
      const cutOff = fleet.agents.start([...args, "--server", downUri], {
        config,
        stateDir,
        command,
      });
      await cutOff.waitForLog(/the previous version cannot register either/);
      expect((await cutOff.status()).version).toBe("2.0.0");
      await cutOff.kill("SIGTERM");

      pier.start();
      await rolledBack(pier, /the update to 2\.0\.0 failed: it does not register after a restart/);
      expect(await pier.read(DIMMER)).toBe(40);
    },
  );

  it.for([
    ["trial", "0.1.0"],
    ["trial", "0.2.0"],
    ["probation", "0.1.0"],
    ["probation", "0.2.0"],
  ])("leaves nothing from before a reset on %s, if %s returns", async ([phase, release]) => {
    const pier = await unitOf(release);
    const factory = await pier.read(DIMMER);
    await pier.write(DIMMER, 40);
    if (release !== "0.1.0") {
      const url = `http://127.0.0.1:${station.address().port}/`;
      const wind = { source: "http", url, token: TOKEN, speed: { pointer: "/kn", unit: "kn" } };
      await pier.write("/26244/0/0", JSON.stringify({ wind }));
      expect(filesWith(pier.stateDir, TOKEN)).not.toEqual([]);
    }
    if (phase === "trial") writeFileSync(`${pier.stateDir}/hold`, "");
    await update(pier, holdable, phase === "trial" ? /16 lamps[^]*lwm2m: registered/ : undefined);
    expect(existsSync(`${pier.stateDir}/firmware/saved-state`)).toBe(phase === "trial");

    const since = pier.agent.output.length;
    await fleet.leshan().execute(pier.name, "/3/0/5");
    await pier.registered(since);
    await eventually(() => expect(filesWith(pier.stateDir, TOKEN)).toEqual([]));

    await pier.agent.kill("SIGTERM");
    const slots = `${pier.stateDir}/firmware/slots`;
    writeFileSync(`${slots}/${readdirSync(slots)[0]}/.failed`, "it is no good");
    pier.start();
    await rolledBack(pier, /the update to 2\.0\.0 failed/);
    expect(await pier.read(DIMMER)).toBe(factory);
    expect(filesWith(pier.stateDir, TOKEN)).toEqual([]);
  });
});
