// Whatever a server, the disk, the clock and the power do together, the unit ends lit and reachable.
import { expect, it, onTestFinished, vi } from "vitest";
import { SILENT_SOURCE, STILL } from "../agent/support.js";
import { VirtualAgent } from "../support/virtual-agent.js";
import { dice, FULL, printFigures, SEED, TIME_LIMIT_MS } from "./form.js";
import { usePromptDisk } from "./prompt-disk.js";
import { DAY, MINUTE } from "./troubles.js";

const ROUNDS = FULL ? 500 : 24;
const TRIAL_MS = 5 * MINUTE;
/** The longest back-off and two trials. */
const CALM_MS = 30 * MINUTE;
const FILE = {
  display: { states: STILL.states, segments: [{ windMin: 0, windMax: 30, colour: "#00ff00" }] },
  wind: { pollIntervalSeconds: 120 },
  lwm2m: { resume: true, history: { enabled: true, batchSeconds: 600 } },
};

it(
  `is never stranded in ${ROUNDS} rounds of faults, seed ${SEED}`,
  async () => {
    onTestFinished(usePromptDisk());
    const rig = new VirtualAgent(FILE, SEED);
    onTestFinished(() => rig.close());
    rig.driver.recording = false;
    rig.source.poll = () => ({ kind: "reading", reading: { knots: 20 } });
    const { below } = dice(SEED);
    const counts: Record<string, number> = {};
    let answered = 0;

    /** Lets time pass, and does for the agent what its service would. */
    async function pass(ms: number) {
      for (let left = ms; left > 0; left -= Math.max(MINUTE, ms / 30)) {
        rig.agent.unit.link.stop();
        await rig.advance(Math.min(left, Math.max(MINUTE, ms / 30)));
        if (rig.giveUps + rig.restarts === answered) continue;
        answered = rig.giveUps + rig.restarts;
        await rig.restart();
      }
    }
    const FAULTS = {
      async deadSource() {
        const { code } = await rig.patch({ wind: SILENT_SOURCE });
        if (code === "2.04")
          await vi.waitUntil(() => rig.agent.unit.wind.source, { timeout: 30_000 });
      },
      otherStrip: () => rig.patch({ strip: { pixels: 8 + below(60), reversed: below(2) === 0 } }),
      async cutDuringPatch() {
        const { serialNumber: before } = rig.agent.unit.config.device;
        const mark = `n${below(1e9)}`;
        const patch = { device: { serialNumber: mark }, wind: { stationCode: mark } };
        rig.disk.changesLeft = below(6);
        const { code } = await rig.patch(patch);
        rig.disk.changesLeft = Infinity;
        await rig.powerCut();
        const { config, settings } = rig.agent.unit;
        const isTaken = config.device.serialNumber === mark;
        expect(config.wind.stationCode === mark).toBe(isTaken);
        if (settings.reason !== undefined || rig.agent.troubles.standing.length > 0) return;
        if (code === "2.04") expect(isTaken).toBe(true);
        else expect([mark, before]).toContain(config.device.serialNumber);
      },
      async hungDisk() {
        let release;
        rig.disk.stuck = new Promise((resolve) => (release = resolve));
        await rig.write("/3311/0/5851", 50 + below(50));
        await rig.advance(below(4 * MINUTE));
        rig.disk.stuck = undefined;
        release();
        await rig.advance();
      },
      async readOnlyDisk() {
        rig.disk.failWith = "EROFS";
        await pass(below(2 * TRIAL_MS));
        rig.disk.failWith = undefined;
      },
      async unreadableState() {
        rig.disk.readsFailWith = "EACCES";
        await rig.powerCut();
        rig.disk.readsFailWith = undefined;
        await pass(11 * MINUTE);
      },
      async endlessLifetime() {
        await rig.write("/1/0/1", 2 ** 32 - 1);
        rig.server.restart();
        await pass(DAY);
        await rig.write("/1/0/1", 300);
      },
      slowPoll: () => rig.write("/26241/0/4", 120 + below(1500)),
      async serverOutage() {
        rig.server.offline = true;
        await pass(below(2 * TRIAL_MS));
        rig.server.offline = false;
      },
      async driverFailure() {
        rig.driver.failWith = new Error("the strip has no power");
        await pass(MINUTE);
        rig.driver.failWith = undefined;
      },
      powerCut: () => rig.powerCut({ offMs: below(DAY), clockState: "unsynchronised" }),
      factoryReset: () => rig.execute("/3/0/5"),
    };
    const names = Object.keys(FAULTS);

    await rig.start();
    for (let round = 0; round < ROUNDS; round++) {
      const plan = [
        names[round % names.length],
        names[below(names.length)],
        names[below(names.length)],
      ];
      // A dead source that replaces a dead one is rightly not undone.
      for (const name of new Set(plan)) {
        counts[name] = (counts[name] ?? 0) + 1;
        await FAULTS[name]();
      }
      await pass(CALM_MS);
      const seen = {
        plan,
        mode: await rig.read("/26241/0/0"),
        onTrial: (await rig.read("/26244/0/1")) === "trial",
        isLit: rig.driver.frame.some((colour) => colour !== 0),
        write: (await rig.write("/26242/1/0", `round ${round}`)).code,
      };
      expect(seen).toEqual({ plan, mode: "meter", onTrial: false, isLit: true, write: "2.04" });
    }
    printFigures(`${ROUNDS} rounds of faults, seed ${SEED}`, { ...counts, restarts: answered });
  },
  TIME_LIMIT_MS,
);
