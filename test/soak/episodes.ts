// What people, packages and the hardware do to the unit, one after the other and in any weather.
// Each episode checks that the unit has helped itself, and leaves it as it found it.
import { rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { expect, vi } from "vitest";
import type { BadYear } from "./bad-year.js";
import { UNKNOWN_STATION } from "./station.js";
import { DAY, HOUR, MINUTE } from "./troubles.js";

const SETTINGS_TRIAL_MS = 5 * MINUTE;
const PROBATION_MS = 10 * MINUTE;
/** The longest that the outbox leaves a disk alone, and a reading to try it with. */
const DISK_REST_MS = 20 * MINUTE;
const ENDLESS = 2 ** 32 - 1;
const DIMMER = "/3311/0/5851";

const SPOILERS = [
  (file: string) => writeFileSync(file, '{ "strip": { "pixles": 9 } }'),
  (file: string) => writeFileSync(file, Buffer.alloc(4096)),
  (file: string) => writeFileSync(file, '{ "lwm2m": { "serv'),
  (file: string) => rmSync(file),
];

/** Patches the settings, and gives the State after their trial. */
async function tryOut(year: BadYear, patch: object, { cutsPower = false } = {}) {
  const { operator, rig } = year;
  expect(await operator.write("/26244/0/0", JSON.stringify(patch))).toBe("2.04");
  const demands = rig.agent.unit.settings.trial?.demands;
  if (cutsPower) await year.cutPower();
  await year.pass(SETTINGS_TRIAL_MS + MINUTE);
  return { demands, state: await operator.read("/26244/0/1") };
}

/** Gives whether the new version has passed its trial, which it cannot without a server. */
async function update(year: BadYear, version: string) {
  const { operator, rig } = year;
  const bytes = await year.packageOf(version);
  const before = rig.agent.version;
  // A push that the link cuts off is begun again.
  while ((await operator.read("/5/0/3")) !== "2") {
    await operator.write("/5/0/0", bytes, { contentFormat: 42 });
  }
  await operator.once(() => rig.server.execute("/5/0/2"));
  if (rig.agent.version === before && rig.agent.status().firmware.state === "downloaded") {
    return update(year, version);
  }
  // Unpacking takes real time.
  await vi.waitUntil(() => rig.isStartDue || rig.agent.version !== before, { timeout: 60_000 });
  do await year.pass(10_000);
  while (rig.agent.status().firmware.onTrial);
  return rig.agent.version === version;
}

/** The disk refuses in some way for a while, and no change is taken or half taken. */
async function withoutDisk(year: BadYear, ms: number, fail: () => () => void) {
  const { operator, rig } = year;
  const dimmer = await operator.read(DIMMER);
  const mend = fail();
  const answer = await operator.once(() => rig.server.write(DIMMER, String(+dimmer - 1)));
  await year.pass(ms);
  mend();
  await year.pass(DISK_REST_MS);
  expect(answer.code).not.toBe("2.04");
  expect(await operator.read(DIMMER)).toBe(dimmer);
}

/** `errors` is what the log may then hold at that level. `run` is told which turn it is. */
export const EPISODES = {
  agentRestart: { perYear: 30, firstHalf: true, run: (year: BadYear) => year.restart() },

  powerCut: { perYear: 30, firstHalf: true, run: (year: BadYear) => year.cutPower() },

  crash: { perYear: 30, least: 3, firstHalf: true, run: (year: BadYear) => year.crash() },

  goodSettings: {
    perYear: 24,
    least: 2,
    async run(year: BadYear) {
      const reversed = !year.rig.agent.unit.config.strip.reversed;
      const { state } = await tryOut(year, { strip: { reversed } });
      const isKept = Boolean(year.rig.agent.unit.config.strip.reversed) === reversed;
      expect(state).toBe(isKept ? "settled" : "reverted");
      if (!isKept) expect(await year.operator.read("/26244/0/2")).toMatch(/server .* was lost/);
      year.count(isKept ? "settingsKept" : "settingsUndoneByTheLink");
    },
  },

  blindingSettings: {
    perYear: 24,
    least: 2,
    firstHalf: true,
    async run(year: BadYear, turn: number) {
      const patch = { wind: { stationCode: UNKNOWN_STATION } };
      const { demands, state } = await tryOut(year, patch, { cutsPower: turn % 2 === 0 });
      // A source that had failed before is not held against the change.
      if (demands?.source) expect(state).toBe("reverted");
      if (state === "reverted") year.count("blindingSettingsUndone");
      else await year.operator.write("/26241/0/5", "");
      expect(await year.operator.read("/26241/0/5")).toBe("");
    },
  },

  spoiltFile: {
    perYear: 12,
    least: 2,
    firstHalf: true,
    async run(year: BadYear, turn: number) {
      const { operator, rig } = year;
      SPOILERS[turn % SPOILERS.length](rig.configFile);
      await year.cutPower();
      expect(await operator.read("/3/0/11/0")).toBe("16");
      await year.pass(year.dice.below(2 * HOUR));
      rig.mendFile();
      await year.restart();
      expect(await operator.read("/3/0/11/0")).toBe("0");
    },
  },

  damagedState: {
    perYear: 12,
    least: 1,
    firstHalf: true,
    errors: /state\.json(\.bak)? is damaged/,
    async run(year: BadYear, turn: number) {
      const { operator, rig } = year;
      await operator.write("/26243/2/3", String(turn));
      const copy = path.join(rig.stateDir, turn % 2 ? "state.json" : "state.json.bak");
      await year.cutPower(() => writeFileSync(copy, Buffer.alloc(512)));
      expect(Number(await operator.read("/26243/2/3"))).toBe(turn);
    },
  },

  relapsingFirmware: {
    perYear: 8,
    least: 1,
    firstHalf: true,
    errors: /it was short-lived 3 times|has failed its trial/,
    async run(year: BadYear, turn: number) {
      const { operator, rig } = year;
      const [before, name] = [rig.agent.version, await operator.read("/3311/0/5750")];
      if (await update(year, `9.${turn}.0`)) {
        await rig.until(rig.agent.client.write({ "/3311/0/5750": "set by the new version" }));
        for (let crashes = 0; crashes < 3; crashes++) {
          expect(rig.agent.version).not.toBe(before);
          await year.crash();
          await year.pass(year.dice.below(MINUTE));
        }
        year.count("relapsesRolledBack");
      }
      expect(await operator.read("/3/0/3")).toBe(before);
      expect(await operator.read("/5/0/5")).toBe("8");
      expect(await operator.read("/3311/0/5750")).toBe(name);
    },
  },

  goodFirmware: {
    perYear: 4,
    least: 1,
    firstHalf: true,
    errors: /has failed its trial/,
    async run(year: BadYear, turn: number) {
      const hasPassed = await update(year, `2.${turn}.0`);
      await year.restart();
      await year.pass(PROBATION_MS);
      expect(await year.operator.read("/5/0/5")).toBe(hasPassed ? "1" : "8");
      if (hasPassed) year.count("updatesKept");
    },
  },

  fullDisk: {
    perYear: 12,
    least: 1,
    errors: /ENOSPC/,
    run: (year: BadYear) =>
      withoutDisk(year, year.dice.below(6 * HOUR), () => {
        year.rig.disk.failWith = "ENOSPC";
        return () => (year.rig.disk.failWith = undefined);
      }),
  },

  /** For less than the health watch allows. */
  stalledDisk: {
    perYear: 12,
    least: 1,
    errors: /the disk's work on/,
    run: (year: BadYear) =>
      withoutDisk(year, 0, () => {
        const { disk, clock } = year.rig;
        disk.stuck = new Promise((resolve) => clock.after(100_000, resolve));
        return () => undefined;
      }),
  },

  driverFailure: {
    perYear: 12,
    least: 1,
    errors: /the strip has no power/,
    async run(year: BadYear) {
      const { driver } = year.rig;
      year.station.freeze();
      driver.failWith = new Error("the strip has no power");
      await year.pass(HOUR);
      driver.failWith = undefined;
      await year.pass(5 * MINUTE);
      expect(await year.operator.read("/3/0/11/0")).toBe("0");
    },
  },

  endlessLifetime: {
    perYear: 3,
    least: 0,
    async run(year: BadYear) {
      const lifetime = await year.operator.read("/1/0/1");
      await year.awayFor(DAY, async () => {
        await year.operator.write("/1/0/1", String(ENDLESS));
        await year.pass(2 * DAY);
        await year.operator.write("/1/0/1", lifetime);
      });
    },
  },

  endlessDisable: {
    perYear: 1,
    least: 0,
    async run(year: BadYear) {
      await year.operator.write("/1/0/5", String(ENDLESS));
      await year.awayFor(7 * DAY, async () => {
        await year.operator.once(() => year.rig.server.execute("/1/0/4"));
        await year.pass(HOUR);
        await year.operator.read("/3/0/3");
      });
    },
  },
};
