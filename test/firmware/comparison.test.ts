// What is made of the previous version's answers. The end-to-end tests run the real one.
import { describe, expect, it, vi } from "vitest";
import { checkPreviousVersion } from "../../src/agent/compat/previous-version-check.js";
import { runPreviousVersion } from "../../src/agent/compat/previous-version.js";
import { judgeRegistration } from "../../src/agent/core/firmware/registration-probation.js";
import { VirtualClock } from "../support/virtual-clock.js";

vi.mock("../../src/agent/compat/previous-version.js", () => ({ runPreviousVersion: vi.fn() }));

/** Each run of the previous version shows the statuses that `next` gives, until it is ended. */
function previousVersionShows(next: () => object[]) {
  vi.mocked(runPreviousVersion).mockImplementation(async (_, { isDone }) => {
    next().some((status) => isDone(status));
  });
}

it("one failed poll of version 0.1.0 does not switch the wind test off", async () => {
  const winds = [{ state: "blank" }, { state: "error" }, { reading: { knots: 20 } }];
  previousVersionShows(() => winds.map((wind) => ({ uptimeSeconds: 5, strip: {}, wind })));
  const about = { driver: false, wind: true };
  expect(await checkPreviousVersion({ about })).toEqual(about);
});

describe("a version that has not registered since its trial", () => {
  /** Server 1 manages the unit, and server 2 reads. `reached` gives those that answer in a run. */
  async function aWeekWith(reached: (run: number) => number[]) {
    const [clock, stopped, leave] = [new VirtualClock(), new AbortController(), vi.fn()];
    const servers = [1, 2].map((shortServerId) => ({ shortServerId }));
    let runs = 0;
    previousVersionShows(() => {
      const up = reached(runs++);
      const statusOf = (id) => (up.includes(id) ? "registered" : "failed");
      return [
        { servers: servers.map((each) => ({ ...each, status: statusOf(each.shortServerId) })) },
      ];
    });
    const log = { part: () => log, info: () => undefined };
    const config = { stateDir: "unused", firmware: { trialSeconds: 600 } };
    const client = { servers, allows: (id) => id === 1, update: () => undefined };
    const unit = { config, world: { clock, log } };
    const judging = judgeRegistration({ unit, client, leave }, stopped.signal);
    await clock.advance(7 * 86_400_000);
    stopped.abort();
    await judging;
    return { isLeft: leave.mock.calls.length > 0, runs };
  }

  it("is left once the previous one has registered twice in a row", async () => {
    expect(await aWeekWith((run) => (run < 3 ? [] : [1]))).toEqual({ isLeft: true, runs: 5 });
  });

  it.each([
    ["no server answers", () => []],
    ["only one answers that may not update it", () => [2]],
  ])("stays, and compares ever more rarely, while %s", async (_, reached) => {
    expect(await aWeekWith(reached)).toEqual({ isLeft: false, runs: 13 });
  });

  it("stays if the server answers only now and then", async () => {
    expect((await aWeekWith((run) => (run % 2 ? [1] : []))).isLeft).toBe(false);
  });
});
