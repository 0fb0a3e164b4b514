// What a real fleet does too rarely or too slowly to wait for. fleet.e2e.test.ts has the real one.
import { describe, expect, it } from "vitest";
import {
  firmwareChange,
  FleetError,
  rollOut,
  settingsChange,
  waveSizes,
} from "../../src/fleet/index.js";
import { limitTo } from "../../src/fleet/limit.js";
import { VirtualClock } from "../support/virtual-clock.js";

/** `values` are its resources. A function among them is called for a Write or an Execute too. */
function member(endpoint: string, values) {
  const changes = [];
  const act = async (path, value = undefined) => {
    changes.push(path);
    await values.on?.(path, value);
  };
  const read = async (path) => (typeof values[path] === "function" ? values[path]() : values[path]);
  return { changes, values, unit: { endpoint, read, write: act, push: act, execute: act } };
}

async function roll(clock: VirtualClock, members, change, options = {}) {
  const waves = [];
  let outcomes;
  void rollOut(members, change, {
    waves: [1, 2],
    waitSeconds: 600,
    dryRun: false,
    clock,
    onWave: (_, names) => waves.push(names.join("")),
    onOutcome: () => undefined,
    ...options,
  }).then((all) => (outcomes = Object.fromEntries(all)));
  await clock.advance(7_200_000);
  const verdicts = Object.values(outcomes).map(({ verdict }) => verdict);
  return { waves, outcomes, verdicts: verdicts.join(" ") };
}

const fails = (code, message) => () => {
  throw new FleetError(code, message);
};

describe("settings", () => {
  const patch = settingsChange({ strip: { pixels: 60 } });
  const SIXTY = '{"strip":{"pixels":60}}';

  /** Its trial takes five minutes, and ends as told. */
  function unit(clock: VirtualClock, name: string, end = "settled") {
    const self = member(name, {
      "/26244/0/0": '{"strip":{"pixels":16}}',
      "/26244/0/1": "settled",
      "/26244/0/2": "the driver failed",
      on() {
        Object.assign(self.values, { "/26244/0/0": SIXTY, "/26244/0/1": "trial" });
        clock.after(
          300_000,
          () =>
            (self.values["/26244/0/1"] = end === "lost" ? fails("away", "not registered") : end),
        );
      },
    });
    return self;
  }

  it("go no further than the wave in which a unit undoes them", async () => {
    const clock = new VirtualClock();
    const units = [..."abcde"].map((name) =>
      unit(clock, name, name === "c" ? "reverted" : "settled"),
    );
    const { waves, verdicts, outcomes } = await roll(clock, units, patch);
    expect([waves, verdicts]).toEqual([["a", "bc"], "changed changed failed due due"]);
    expect(outcomes.c.reason).toBe("undone: the driver failed");
    expect(units[3].changes).toEqual([]);
  });

  it("have failed on a unit that is never heard from again", async () => {
    const clock = new VirtualClock();
    const { outcomes } = await roll(clock, [unit(clock, "a", "lost"), unit(clock, "b")], patch);
    expect(outcomes).toEqual({
      a: {
        verdict: "failed",
        reason: "after 600 s, still waiting for the end of its trial (not registered)",
      },
      b: { verdict: "due" },
    });
  });

  it("reach more units only once one has tried them", async () => {
    const clock = new VirtualClock();
    const units = [..."abcdef"].map((name) => unit(clock, name));
    let looks = 0;
    units[0].values["/26244/0/1"] = () => (looks++ ? fails("away", "asleep")() : "settled");
    units[1].values.on = () => undefined;
    delete units[5].values["/26244/0/1"];
    const { waves, verdicts } = await roll(clock, units, patch);
    expect([waves, verdicts]).toEqual([
      ["a", "b", "c", "de"],
      "away unchanged changed changed changed skipped",
    ]);
    expect(units[0].changes).toEqual([]);
  });

  it("wait for a trial that an earlier run began, and start no other in it", async () => {
    const clock = new VirtualClock();
    const one = unit(clock, "a");
    one.values.on();
    one.values.on = () => expect(clock.monotonicMs()).toBeGreaterThanOrEqual(300_000);
    expect((await roll(clock, [one], patch)).verdicts).toBe("unchanged");
  });

  it("are written again when the answer is lost", async () => {
    const clock = new VirtualClock();
    const one = unit(clock, "a");
    const { on } = one.values;
    one.values.on = () => (one.changes.length === 1 ? fails("unanswered", "no answer")() : on());
    expect((await roll(clock, [one], patch)).verdicts).toBe("changed");
  });

  it("are not written in a dry run", async () => {
    const clock = new VirtualClock();
    const units = [..."abcd"].map((name) => unit(clock, name));
    expect((await roll(clock, units, patch, { dryRun: true })).waves).toEqual(["a", "bc", "d"]);
    expect(units.flatMap(({ changes }) => changes)).toEqual([]);
  });
});

describe("a package", () => {
  const manifest = { version: "2.0.0", agent: {} } as never;
  const pushed = firmwareChange({ manifest, source: Buffer.from("package"), downgrade: false });

  function unit(clock: VirtualClock, name: string, start = {}) {
    const set = (values) => Object.assign(self.values, values);
    const self = member(name, {
      "/3/0/3": "1.0.0",
      "/5/0/3": "0",
      // From an update before this one.
      "/5/0/5": "8",
      ...start,
      on(path) {
        if (path === "/5/0/0") set({ "/5/0/3": "2", "/5/0/5": "0", "/5/0/7": "2.0.0" });
        if (path !== "/5/0/2") return;
        set({ "/5/0/3": "3" });
        clock.after(60_000, () => set({ "/5/0/3": "0", "/5/0/5": "1", "/3/0/3": "2.0.0" }));
      },
    });
    return self;
  }

  it("stops when a unit of an earlier wave rolls back", async () => {
    const clock = new VirtualClock();
    const units = [..."abcd"].map((name) => unit(clock, name));
    clock.after(100_000, () => (units[0].values["/3/0/3"] = "1.0.0"));
    const { verdicts, outcomes } = await roll(clock, units, pushed);
    expect(verdicts).toBe("failed changed changed due");
    expect(outcomes.a.reason).toBe("rolled back after its trial: it runs 1.0.0");
  });

  it("is followed up when the answer to its push is lost, if the unit has it", async () => {
    const clock = new VirtualClock();
    const units = [..."ab"].map((name) => unit(clock, name, { "/5/0/5": "1" }));
    const [{ on }, lost] = [units[0].values, fails("unanswered", "no answer")];
    units[0].values.on = (path) => (on(path), path === "/5/0/0" && lost());
    units[1].values.on = lost;
    expect((await roll(clock, units, pushed)).outcomes).toEqual({
      a: { verdict: "changed" },
      b: { verdict: "failed", reason: "no answer" },
    });
  });

  it.each([
    ["gives each its whole time", "1", { changed: 100 }],
    ["starts no more once one has failed", "8", { failed: 32, due: 68 }],
  ])("goes to 32 units of a wave at once, and %s", async (_, result, tally) => {
    const clock = new VirtualClock();
    const inLeshan = limitTo(32);
    const units = Array.from({ length: 100 }, (_, at) => unit(clock, `${at}`));
    for (const { values } of units) {
      const { on } = values;
      const pushing = () => new Promise<void>((resolve) => clock.after(400_000, resolve));
      values.on = async (path) => {
        if (path === "/5/0/0") await inLeshan(pushing);
        on(path);
        if (path === "/5/0/2") clock.after(60_000, () => (values["/5/0/5"] = result));
      };
    }
    const { verdicts } = await roll(clock, units, pushed, { waves: [100] });
    const expected = Object.entries(tally).flatMap(([verdict, n]) => Array(n).fill(verdict));
    expect(verdicts.split(" ")).toEqual(expected);
  });

  it("replaces one that a unit holds, and passes over later versions", async () => {
    const clock = new VirtualClock();
    const units = [unit(clock, "a", { "/5/0/3": "2" }), unit(clock, "b", { "/3/0/3": "2.1.0" })];
    expect((await roll(clock, units, pushed)).verdicts).toBe("changed unchanged");
    expect(units.map(({ changes }) => changes)).toEqual([["/5/0/1", "/5/0/0", "/5/0/2"], []]);
  });

  it.each([
    [false, "changed unchanged unchanged changed changed"],
    [true, "changed changed changed changed changed"],
  ])("for another installer goes by Payload Version (downgrade: %s)", async (downgrade, all) => {
    const clock = new VirtualClock();
    // The last two: a release without the resource, and a Leshan without its definition.
    const units = ["1.0.0", "2.0.0", "2.1.0", undefined, "312e302e30"].map((version, at) => {
      const self = unit(clock, `${at}`, { "/26245/0/9": version });
      const { on } = self.values;
      self.values.on = (path) => {
        on(path);
        if (path === "/5/0/2" && at < 3) self.values["/26245/0/9"] = "2.0.0";
      };
      return self;
    });
    const foreign = { manifest: { version: "2.0.0" } as never, source: Buffer.from("p") };
    expect((await roll(clock, units, firmwareChange({ ...foreign, downgrade }))).verdicts).toBe(
      all,
    );
  });

  it("that retires its own key may be sent again to units that have it", async () => {
    const clock = new VirtualClock();
    const rotation = { version: "2.0.0", agent: {}, keyId: "old", keys: { retire: ["old"] } };
    const units = [..."abc"].map((name) => unit(clock, name, { "/5/0/5": "5" }));
    units[0].values["/3/0/3"] = "2.0.0";
    units[0].values.on = units[2].values.on = fails("refused", "refused with 4.00");
    const change = firmwareChange({
      manifest: rotation as never,
      source: Buffer.from("p"),
      downgrade: false,
    });
    expect((await roll(clock, units, change)).verdicts).toBe("unchanged changed failed");
  });

  it("is not installed when its address gives another, and a download under way goes on", async () => {
    const clock = new VirtualClock();
    const source = "https://example.org/2.0.0";
    const one = unit(clock, "a", { "/5/0/3": "1", "/5/0/5": "0", "/5/0/1": source });
    clock.after(9000, () => Object.assign(one.values, { "/5/0/3": "2", "/5/0/7": "1.5.0" }));
    const { outcomes } = await roll(
      clock,
      [one],
      firmwareChange({ manifest, source, downgrade: false }),
    );
    expect([outcomes.a.reason, one.changes]).toEqual(["it fetched 1.5.0, not 2.0.0", []]);
  });
});

it("reads the sizes of waves", () => {
  expect(waveSizes("1, 10%,50", 205)).toEqual([1, 21, 50]);
  for (const text of ["", "0", "1,,2", "-1", "1.5"])
    expect(() => waveSizes(text, 9)).toThrow("--waves");
});
