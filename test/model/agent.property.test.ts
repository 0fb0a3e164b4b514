// The whole agent on virtual time, under commands in any order.
import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { workshop } from "../firmware/fixtures.js";
import { usePromptDisk } from "../soak/prompt-disk.js";
import { propertyRuns } from "../support/seeded.js";
import { COMMANDS, patch } from "./commands.js";
import { Model } from "./model.js";
import { Site } from "./site.js";
import { BrokerSession, DEAD_HOST } from "./weather-station.js";

const running = vi.hoisted(() => ({ installation: {}, station: undefined }));
vi.mock("../../src/agent/installation.js", () => ({
  thisInstallation: () => running.installation,
}));
vi.mock("../../src/base/http.js", () => ({
  sendHttp: async (request) => running.station.answer(request),
}));
vi.mock("../../src/base/mqtt.js", () => ({
  MqttConnection: function (options) {
    return new BrokerSession(options, running.station);
  },
}));
// These need a build, and have tests of their own.
vi.mock("../../src/agent/core/firmware/parts.js", () => ({ proveParts: async () => {} }));
vi.mock("../../src/agent/core/firmware/rehearsal.js", () => ({ rehearseUpdate: async () => {} }));
vi.mock("../../src/agent/compat/previous-version-check.js", () => ({
  previousVersionRegisters: async () => false,
  checkPreviousVersion: async ({ about }) => about,
}));

const MINUTE = 60_000;
/** The longest back-off of a registration, and the trials that may follow it. */
const RECOVERY_MS = 25 * MINUTE;
/** `npm run fuzz` ends it then, just within its limit for a test. */
const TIME_LIMIT_MS = 14 * MINUTE;

/** Once faults stop, the unit is registered, can be updated, and is lit. */
async function expectRecovery(site: Site, model: Model) {
  site.endOutages();
  site.disk.changesLeft = Infinity;
  site.synchroniseClock();
  await site.pass(RECOVERY_MS);
  expect([site.isInReach, site.agent.troubles.errorCodes]).toEqual([true, [0]]);
  model.check();
  const { url } = site.agent.unit.config.wind;
  expect(url, "a dead source has settled").not.toBe(model.mustGo.url);
  expect(site.agent.version, "blind firmware has stayed").not.toBe(model.mustGo.version);

  // A source that nobody could have tried is for the operator to mend.
  if (url.includes(DEAD_HOST)) {
    expect(await patch(site, model, { wind: null }, {})).toBe("2.04");
    model.doubt("wind.url", "wind.token");
  }
  const version = await site.beginUpdate();
  await site.pass(5 * MINUTE);
  const { firmware } = site.agent.status();
  expect([site.agent.version, firmware.result, site.showsWind]).toEqual([version, "success", true]);
  model.check();
  const shown = JSON.stringify([site.entries, await site.agent.client.readAll("/26244/0")]);
  expect(shown).not.toContain("-for-");
}

test(
  "nothing acknowledged is lost unsaid, no secret strays, no old wind shows, and the unit recovers",
  async () => {
    onTestFinished(usePromptDisk());
    const { key, agentPackage } = await workshop();
    const packages = new Map<string, Promise<Buffer>>();
    const packageOf = (version: string) =>
      packages.get(version) ?? packages.set(version, agentPackage(version)).get(version);

    const commands = fc.commands(COMMANDS, { maxCommands: 40, size: "max" });
    const holds = fc.asyncProperty(commands, async (sequence) => {
      const site = new Site({ key, packageOf });
      const model = new Model(site);
      running.station = site.station;
      try {
        await site.tryToStart();
        await site.pass(MINUTE);
        await fc.asyncModelRun(() => ({ model, real: site }), sequence);
        await expectRecovery(site, model);
      } catch (error) {
        const log = site.entries.slice(-40).map(({ message }) => message);
        error.message += `\nThe log ends:\n${log.join("\n")}`;
        throw error;
      } finally {
        await site.close();
      }
    });
    await fc.assert(holds, { ...propertyRuns(30), interruptAfterTimeLimit: TIME_LIMIT_MS });
  },
  TIME_LIMIT_MS + MINUTE,
);
