// If this fails, an update would cost units their settings or secrets. Mend the code.
import { cpSync, readFileSync } from "node:fs";
import path from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { maskedAsIn02 } from "../../src/agent/compat/release-0-2.js";
import { propertyRuns } from "../support/seeded.js";
import { virtualAgent } from "../support/virtual-agent.js";

const FIXTURE = path.join(import.meta.dirname, "../fixtures/state-of-0.2.0");
const json = (...names) => JSON.parse(readFileSync(path.join(...names), "utf8"));

const upgraded = () =>
  virtualAgent(json(FIXTURE, "config.json"), (rig) =>
    cpSync(path.join(FIXTURE, "state"), rig.stateDir, { recursive: true }),
  );

test("every setting and secret is in force, and the trial goes on", async () => {
  const rig = await upgraded();
  expect(rig.agent.unit.config).toMatchObject({
    strip: { pixels: 20, brightness: 40, reversed: true },
    wind: {
      url: "http://127.0.0.1:9/wind?key=query-key",
      token: "bearer-token",
      headers: { "X-Key": "header-key" },
      pollIntervalSeconds: 45,
    },
    link: { user: "pier" },
    lwm2m: { keepAliveSeconds: 600 },
    log: { level: "warn" },
    device: { serialNumber: "7", timeZone: "Europe/Prague", linkLossSeconds: 0 },
  });
  expect(await rig.agent.client.readAll("/")).toMatchObject({
    "/7/0/8": 90,
    "/3311/0/5750": "pier light",
    "/3311/3/5851": 20,
    "/26242/1/0": "https://club.test/?code=7",
    "/26242/2/5": "#123456",
    "/26244/0/1": "trial",
  });
  expect(rig.logged(/replaces the settings/)).toEqual([]);
});

test("its trial can be undone, and nothing else with it", async () => {
  const rig = await upgraded();
  rig.driver.failWith = new Error("no strip");
  await rig.write("/3311/0/5851", 50);
  await rig.powerCut();
  await rig.advance(40_000);
  expect(await rig.read("/26244/0/1")).toBe("reverted");
  expect(rig.agent.unit.config.strip).toEqual({ driver: "virtual", pixels: 20, brightness: 50 });
  expect([rig.agent.unit.config.wind.token, await rig.read("/3311/3/5851")]).toEqual([
    "bearer-token",
    20,
  ]);
});

test("its sections are written as it wrote them", async () => {
  const rig = await upgraded();
  const [before, after] = [`${FIXTURE}/state`, rig.stateDir].map(
    (folder) => json(folder, "state.json").sections,
  );
  const { patch, blocks, labels, trial } = before["agent.settings.patch"];
  patch.display.segments[0].name = "https://club.test/?code=7";
  expect(after["agent.settings"]).toEqual(before["agent.settings"]);
  expect(after["agent.settings.patch"]).toEqual({
    ...{ format: 1, patch, blocks, labels },
    trial: { ...trial, before: { ...trial.before, display: patch.display }, starts: 1 },
  });
});

test("a URL is stored apart only where that release takes it for a secret", () => {
  const login = /^(\s*[a-z][\w+.-]*:\/\/(?:[^/?#:]*:)?)[^/?#]*@/i;
  const query = /([?&;][^=&#]*(?:key|token|pass|pw|secret|auth|sig|appid|code)[^=&#]*=)[^&#]+/gi;
  const pieces = fc.constantFrom(..."?&;#=/:@", "key", "Pw", "a", "b.test");
  const urls = fc
    .array(pieces, { maxLength: 14, size: "max" })
    .map((all) => `http://${all.join("")}`);
  const property = fc.property(urls, (url) => {
    expect(maskedAsIn02(url)).toBe(url.replace(login, "$1***@").replace(query, "$1***"));
  });
  fc.assert(property, propertyRuns(5000));
});
