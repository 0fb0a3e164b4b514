// The DTLS module is a client only, so the year runs on a plain link in memory; see dtls.e2e.test.ts.
import { expect, it, onTestFinished, vi } from "vitest";
import { workshop } from "../firmware/fixtures.js";
import { BadYear } from "./bad-year.js";
import { FULL, printFigures, SEED, TIME_LIMIT_MS } from "./form.js";
import { usePromptDisk } from "./prompt-disk.js";
import { AGE_LIMIT_MS } from "./station.js";
import { DAY, MINUTE } from "./troubles.js";

const running = vi.hoisted(() => ({}));
vi.mock("../../src/agent/installation.js", () => ({ thisInstallation: () => running }));
// These need a build, and have tests of their own.
vi.mock("../../src/agent/core/firmware/parts.js", () => ({ proveParts: async () => {} }));
vi.mock("../../src/agent/core/firmware/rehearsal.js", () => ({
  rehearseUpdate: async () => {},
}));

/** The outbox is smaller than the longest outage needs, so that it overflows too. */
const { days, outboxReadings } = FULL
  ? { days: 365, outboxReadings: 720 }
  : { days: 6, outboxReadings: 150 };

/** The lifetime or the longest back-off, both 15 minutes, and two requests that time out. */
const BACK_WITHIN_MS = 18 * MINUTE;

it(
  `is unbroken by ${days} bad days, seed ${SEED}`,
  async () => {
    onTestFinished(usePromptDisk());
    const year = new BadYear(SEED, days * DAY, outboxReadings, await workshop());
    onTestFinished(() => year.rig.close());
    const startMs = performance.now();
    await year.run();

    const { rig, link, most, totals, heap } = year;
    const { sum, missing } = year.ledger.balance(days * DAY);
    const heapGrowthKiB = (heap.at(-1) - heap[0]) / 1024;
    printFigures(`${days} bad days, seed ${SEED}`, {
      ...year.troubles,
      ...link.counts,
      agentIdWraps: link.agentIds.wraps,
      agentIdsInOneRun: link.agentIds.longestRun,
      serverIdWraps: link.serverIds.wraps,
      registrations: totals.registrations,
      resumed: totals.resumed,
      notifications: totals.notifications,
      readsAnswered: totals.readsAnswered,
      mostMinutesToBeBack: most.awayMs / MINUTE,
      mostMinutesToTurnToTcp: most.awayWithoutUdpMs / MINUTE,
      oldestWindShownSeconds: year.station.oldestShownMs / 1000,
      ...sum,
      missing: missing.length,
      mostTimers: most.timers,
      heapGrowthInSecondHalfKiB: heapGrowthKiB,
      logKiB: totals.logBytes / 1024,
      mostLogPerDayKiB: most.dailyLogBytes / 1024,
      largestStateFolderKiB: most.stateBytes / 1024,
      healthWatchAlarms: rig.giveUps,
      realSeconds: (performance.now() - startMs) / 1000,
    });

    expect.soft(year.faults).toEqual([]);
    expect.soft(missing.slice(0, 10)).toEqual([]);
    expect.soft(rig.giveUps + rig.restarts).toBe(0);
    expect.soft(most.awayMs).toBeLessThan(BACK_WITHIN_MS);
    // The two addresses take turns, and the first after an outage may be the blocked one.
    expect.soft(most.awayWithoutUdpMs).toBeLessThan(2 * BACK_WITHIN_MS);
    expect.soft(year.station.oldestShownMs).toBeLessThanOrEqual(AGE_LIMIT_MS);
    expect.soft(most.timers).toBeLessThan(20);
    expect.soft(rig.clock.pendingTimers).toBe(0);
    // A short run ends while the compiler is still filling the heap with code.
    expect.soft(heapGrowthKiB).toBeLessThan(FULL ? 1024 : 8192);
    expect.soft(most.dailyLogBytes).toBeLessThan(64 * 1024);
    // A stored reading takes under 160 bytes, and the outbox's files have 64 KiB each.
    expect.soft(most.stateBytes).toBeLessThan(outboxReadings * 160 + 2 * 64 * 1024);

    // The run was as bad as it claims to be.
    expect.soft(link.agentIds.wraps).toBeGreaterThan(0);
    expect.soft(link.serverIds.wraps).toBeGreaterThan(0);
    expect.soft(Math.min(...Object.values(link.counts))).toBeGreaterThan(0);
    expect.soft(sum.arrived).toBeGreaterThan(sum.readings / 2);
    expect.soft(totals.notifications).toBeGreaterThan(sum.readings / 4);
    expect.soft(totals.resumed).toBeGreaterThan(0);
    const outcomes = [
      "settingsKept",
      "blindingSettingsUndone",
      "relapsesRolledBack",
      "updatesKept",
    ];
    expect.soft(Object.keys(year.troubles)).toEqual(expect.arrayContaining(outcomes));
    if (!FULL) return;
    expect.soft(sum.pastTheOutbox).toBeGreaterThan(0);
    expect.soft(year.station.oldestShownMs).toBe(AGE_LIMIT_MS);
    expect
      .soft(Math.min(link.agentIds.longestRun, link.serverIds.longestRun))
      .toBeGreaterThan(65536);
  },
  TIME_LIMIT_MS,
);
