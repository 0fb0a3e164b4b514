import { describe, expect, it } from "vitest";
import { image, rig } from "./rig.js";

const HOUR = 3_600_000;
const [CANCEL, SEVERITY, CHANGED, MAX_DEFER] = [10, 11, 12, 13].map((id) => `/5/0/${id}`);

async function newer({ handlers = {}, ...rest } = {}) {
  const kept = [];
  const unit = await rig({
    options: { objectVersion: "1.1", autoUpdate: false },
    handlers: { keep: (terms) => kept.push(JSON.parse(JSON.stringify(terms))), ...handlers },
    ...rest,
  });
  const upgrades = () => unit.disk.calls.filter((call) => call === "performUpgrade").length;
  return { ...unit, kept, upgrades, cancel: async () => (await unit.server.execute(CANCEL)).code };
}

/** Its application has put off an Update, for which the server allows two hours. */
async function deferred() {
  const unit = await newer({ from: { state: "downloaded" } });
  unit.updater.on("waiting", () => unit.updater.deferUpdate());
  await unit.server.write(MAX_DEFER, "7200");
  await unit.update();
  expect(await unit.outcome()).toEqual([2, 11]);
  return unit;
}

describe("object 5", () => {
  it.each([
    [undefined, "1.0", "4.04"],
    ["1.1", "1.1", "2.05"],
  ])("with the option %s is announced as %s", async (objectVersion, version, code) => {
    const { server, clock } = await rig({ options: { objectVersion } });
    await clock.advance(10_000);
    expect(server.registration.links).toContain(`</5>;ver=${version},`);
    expect((await server.read(SEVERITY)).code).toBe(code);
  });

  it("has no result 10 or 11 in version 1.0", async () => {
    await expect((await rig()).updater.setResult("cancelled")).rejects.toThrow("must be one of");
  });
});

describe("Cancel", () => {
  it("drops a download or a package, with result 10", async () => {
    const unit = await newer();
    expect(await unit.cancel()).toBe("4.05");
    unit.files.answer = ({ block2 }) => block2.number < 2 && "2.05";
    await unit.link("coap://files.test/fw");
    await unit.clock.advance();
    expect(await unit.outcome()).toEqual([1, 0]);
    expect(await unit.cancel()).toBe("2.04");
    expect([await unit.outcome(), unit.files.links]).toEqual([[0, 10], 0]);
    await unit.push(image(100));
    await unit.cancel();
    expect([await unit.outcome(), unit.disk.bytes().length]).toEqual([[0, 10], 0]);
  });

  it("works until installing begins", async () => {
    const unit = await newer({ from: { state: "downloaded" } });
    await unit.update();
    expect(await unit.cancel()).toBe("2.04");
    await unit.push(image(100));
    await unit.update();
    unit.updater.allowUpdate();
    await unit.clock.advance();
    expect([await unit.cancel(), unit.upgrades()]).toEqual(["4.05", 1]);
  });
});

describe("the terms", () => {
  it("are stored before the 2.04, and leave a download alone", async () => {
    const unit = await newer();
    await unit.link("coap://files.test/fw?sig=1");
    await unit.clock.advance();
    expect([await unit.read(SEVERITY), await unit.read(MAX_DEFER)]).toEqual(["1", "0"]);
    expect((await unit.server.write(SEVERITY, "0")).code).toBe("2.04");
    expect(unit.kept.at(-1)).toMatchObject({ severity: "critical", maxDeferSeconds: 0 });
    expect((await unit.server.write(SEVERITY, "3")).code).toBe("4.00");
    expect(unit.disk.calls).toEqual(["remember", "open", "write", "finish"]);
  });

  it("stay as they were if they cannot be stored", async () => {
    const unit = await newer({ handlers: { keep: () => Promise.reject(new Error("no disk")) } });
    expect((await unit.server.write(MAX_DEFER, "60")).code).toBe("5.00");
    expect(await unit.read(MAX_DEFER)).toBe("0");
  });

  it("date the last change of State, also over a restart", async () => {
    const unit = await newer();
    expect((await unit.server.read(CHANGED)).code).toBe("4.04");
    await unit.push(image(100));
    const seconds = String(Math.floor(unit.clock.wallMs() / 1000));
    await unit.clock.advance(HOUR);
    expect(await unit.read(CHANGED)).toBe(seconds);
    const later = await newer({ from: { state: "downloaded" }, terms: unit.kept.at(-1) });
    expect(await later.read(CHANGED)).toBe(seconds);
  });
});

describe("a deferred update", () => {
  it("installs itself at the end of the period, which a second Update does not move", async () => {
    const unit = await deferred();
    await unit.clock.advance(HOUR);
    await unit.update();
    await unit.clock.advance(HOUR - 1);
    expect([await unit.outcome(), unit.upgrades()]).toEqual([[2, 11], 0]);
    await unit.clock.advance(1);
    expect([await unit.outcome(), unit.upgrades()]).toEqual([[3, 0], 1]);
  });

  it.each([
    ["an hour later", -HOUR, HOUR],
    ["with the clock set back", 99 * HOUR, 2 * HOUR],
  ])("goes on after a restart %s", async (_, shiftMs, leftMs) => {
    const terms = (await deferred()).kept.at(-1);
    terms.deferredMs += shiftMs;
    const unit = await newer({ from: { state: "downloaded" }, terms });
    await unit.clock.advance(leftMs - 60_000);
    expect(await unit.outcome()).toEqual([2, 11]);
    await unit.clock.advance(60_000);
    expect(unit.upgrades()).toBe(1);
  });

  it("follows a shorter period, and ends with its package or the updater", async () => {
    const hurried = await deferred();
    await hurried.server.write(MAX_DEFER, "0");
    await hurried.clock.advance();
    expect(hurried.upgrades()).toBe(1);

    const replaced = await deferred();
    await replaced.push(image(100));
    await replaced.clock.advance(3 * HOUR);
    expect([await replaced.outcome(), replaced.upgrades()]).toEqual([[2, 0], 0]);

    const stopped = await deferred();
    await stopped.updater.stop();
    await stopped.clock.advance(10_000);
    expect(stopped.clock.pendingTimers).toBe(stopped.idleTimers);
  });

  it("goes ahead where the server allows none", async () => {
    const unit = await newer({ from: { state: "downloaded" } });
    await unit.update();
    expect(unit.updater.deferUpdate()).toBe(false);
    await unit.clock.advance();
    expect(unit.upgrades()).toBe(1);
  });
});
