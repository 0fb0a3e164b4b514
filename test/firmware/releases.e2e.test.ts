// Each release's launcher updates to this version, and goes back with today's state.
import { once } from "node:events";
import { readdirSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { eventually } from "../support/agent.js";
import { haveLeshan } from "../support/leshan.js";
import { builtRelease } from "../support/releases.js";
import { fleetOfThisFile } from "./fleet.js";

const [SETTINGS, STATE, DIMMER, COLOUR] = [
  "/26244/0/0",
  "/26244/0/1",
  "/3311/0/5851",
  "/26242/2/5",
];

describe.skipIf(!haveLeshan()).concurrent("a server's settings and secrets", () => {
  const fleet = fleetOfThisFile();

  /** Gives wind to any request, and notes the secrets of the last. */
  async function station(onTestFinished) {
    const seen = { last: "" };
    const server = createServer(({ url, headers }, response) => {
      seen.last = `${url} ${headers.authorization}`;
      response.end('{"kn":20}');
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void server.close().closeAllConnections());
    const origin = `http://127.0.0.1:${server.address().port}`;
    const isAsked = async (request: string) => {
      seen.last = "";
      await eventually(() => expect(seen.last).toBe(request));
    };
    return { origin, isAsked };
  }

  async function unitOf(release) {
    const command = path.join(fleet.installation(await builtRelease(release)), "dist/windstrip.js");
    return fleet.unit({ command, secure: false });
  }

  async function update(pier) {
    await pier.push(await fleet.build("2.0.0"));
    await pier.update();
    await pier.reports("2.0.0", 0, 1);
  }

  async function setSource(pier, url: string, token: string) {
    const speed = { pointer: "/kn", unit: "kn" };
    const wind = { source: "http", url, token, speed, pollIntervalSeconds: 1 };
    await pier.write(SETTINGS, JSON.stringify({ wind, device: { settingsTrialSeconds: 4 } }));
    await eventually(async () => expect(await pier.read(STATE)).toBe("settled"));
  }

  async function restart(pier, meanwhile = () => undefined) {
    await pier.agent.kill("SIGTERM");
    meanwhile();
    pier.start();
    await pier.registered();
  }

  /** Deleting the slots is the way back that keeps what the later version has stored. */
  const dropSlots = (pier) => () => rmSync(`${pier.stateDir}/firmware`, { recursive: true });

  it("outlast an update from 0.2.0, and the way back", async ({ onTestFinished }) => {
    const { origin, isAsked } = await station(onTestFinished);
    const pier = await unitOf("0.2.0");
    await setSource(pier, `${origin}/?key=first`, "one");
    await pier.write(DIMMER, 40);
    await update(pier);
    await isAsked("/?key=first Bearer one");
    expect(await pier.read(DIMMER)).toBe(40);

    // That release does not take the key in this path for a secret.
    await setSource(pier, `${origin}/3f9a0c71d2e84b56`, "two");
    await pier.write(COLOUR, "#123456");
    await restart(pier, dropSlots(pier));
    await restart(pier);
    await isAsked("/3f9a0c71d2e84b56 Bearer two");
    const values = ["/3/0/3", DIMMER, COLOUR].map((each) => pier.read(each));
    expect(await Promise.all(values)).toEqual(["0.2.0", 40, "#123456"]);
    expect(pier.agent.output).not.toMatch(/replaces the settings/);
  });

  it("outlast the way back to 0.1.0, for the next update", async ({ onTestFinished }) => {
    const { origin, isAsked } = await station(onTestFinished);
    const pier = await unitOf("0.1.0");
    await pier.write(DIMMER, 40);
    await update(pier);
    await setSource(pier, `${origin}/?key=first`, "one");
    await pier.write(COLOUR, "#123456");
    await restart(pier, dropSlots(pier));
    const values = ["/3/0/3", DIMMER, COLOUR].map((each) => pier.read(each));
    expect(await Promise.all(values)).toEqual(["0.1.0", 40, "#123456"]);
    expect(readdirSync(`${pier.stateDir}/secrets`)).toContain("settings.json");

    await pier.write(DIMMER, 60);
    await update(pier);
    await isAsked("/?key=first Bearer one");
    expect([await pier.read(DIMMER), await pier.read(COLOUR)]).toEqual([60, "#123456"]);
  });
});
