// What was acknowledged, and what only the file may set, outlast whatever happens beside them.
import { mkdirSync, readFileSync, renameSync, rmdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { virtualAgent } from "../support/virtual-agent.js";
import { brokenHost, MINUTE, SILENT_SOURCE, STILL } from "./support.js";

test("a change to a block leaves the keys that only the file may set", async () => {
  const rig = await virtualAgent({
    device: { linkLossSeconds: 0, rebootCommand: ["reboot"] },
    lwm2m: { queueMode: false, resume: true, coap: { nstart: 2 } },
    log: { format: "json" },
  });
  const { device, lwm2m, log } = rig.agent.unit.config;
  await rig.write("/3/0/15", "Europe/Prague");
  await rig.patch({ lwm2m: { history: { batchSeconds: 5 } }, log: { level: "warn" } });
  for (const step of [() => undefined, () => rig.powerCut()]) {
    await step();
    expect(rig.agent.unit.config).toMatchObject({
      device: { ...device, timeZone: "Europe/Prague" },
      lwm2m: { ...lwm2m, history: { batchSeconds: 5 } },
      log: { ...log, level: "warn" },
    });
  }
});

test("a Read of Settings masks a key in a URL's path, and takes that back", async () => {
  const url = `http://${await brokenHost()}/forecast/3f9a0c71d2e84b56/54,10`;
  const rig = await virtualAgent({ link: { source: "yoctohub", url } });
  const shown = await rig.settings();
  expect(shown.link.url).toMatch(/\/forecast\/\*\*\*\/54,10$/);
  expect([(await rig.patch(shown)).code, rig.agent.unit.config.link.url]).toEqual(["2.04", url]);
  const moved = { link: { url: `${shown.link.url}?key=new` } };
  expect((await rig.patch(moved)).text).toContain("stands for nothing");
});

describe("a server's secrets", () => {
  async function withSecret() {
    const rig = await virtualAgent({ display: STILL });
    const link = { source: "yoctohub", url: `http://${await brokenHost()}`, password: "s3cret" };
    await rig.patch({ link });
    await rig.advance(6 * MINUTE);
    const copies = ["settings.json", "settings.json.bak"].map((name) =>
      path.join(rig.stateDir, "secrets", name),
    );
    const hide = () => copies.forEach((file) => renameSync(file, `${file}.away`));
    const restore = () => copies.forEach((file) => renameSync(`${file}.away`, file));
    return { rig, link, copies, hide, restore };
  }

  test.each([
    ["cut short", (text) => text.slice(0, 30)],
    ["changed in one letter", (text) => text.replace("s3cret", "s3crat")],
  ])("outlast either copy being %s, which is mended", async (_, damage) => {
    const { rig, link, copies } = await withSecret();
    const sound = readFileSync(copies[0], "utf8");
    for (const file of copies) {
      writeFileSync(file, damage(sound));
      await rig.restart();
      expect([rig.agent.unit.config.link, readFileSync(file, "utf8")]).toEqual([link, sound]);
    }
  });

  test("that cannot be read are reported, outlast other changes, and return by themselves", async () => {
    const { rig, link, hide, restore } = await withSecret();
    hide();
    await rig.restart();
    expect((await rig.write("/3311/0/5851", 40)).code).toBe("2.04");
    await rig.powerCut();
    expect([await rig.read("/3/0/11"), await rig.read("/26244/0/2")]).toEqual([
      { 0: 18 },
      expect.stringMatching(/"link" are not in use.*settings.json is missing/),
    ]);
    expect((await rig.patch({ link: { user: "pier" } })).text).toContain("send it again");

    restore();
    await rig.advance(MINUTE);
    expect([rig.agent.unit.config.link, await rig.read("/3/0/11")]).toEqual([link, { 0: 0 }]);
    expect(await rig.read("/3311/0/5851")).toBe(40);
  });

  test("that a disk may still hold are not overwritten by a further one", async () => {
    const { rig, link, copies, hide, restore } = await withSecret();
    hide();
    copies.forEach((file) => mkdirSync(file));
    await rig.restart();
    const mqtt = { url: `mqtt://${await brokenHost()}`, user: "pier", password: "other" };
    expect(await rig.patch({ mqtt })).toMatchObject({ code: "5.03", text: /is unreadable/ });
    copies.forEach((file) => rmdirSync(file));
    restore();
    await rig.advance(MINUTE);
    expect(rig.agent.unit.config.link).toEqual(link);
  });

  test("that are lost can be sent again one at a time", async () => {
    const { rig, link, hide } = await withSecret();
    const mqtt = { url: `mqtt://${await brokenHost()}`, user: "pier", password: "other" };
    await rig.patch({ mqtt });
    hide();
    await rig.restart();
    expect((await rig.patch({ mqtt: { password: "other" } })).code).toBe("2.04");
    await rig.powerCut();
    expect((await rig.patch({ link: { password: "s3cret" } })).code).toBe("2.04");
    await rig.powerCut();
    expect(rig.agent.unit.config).toMatchObject({ mqtt, link });
  });

  test("that is sent again during a trial outlasts its undoing", async () => {
    const { rig, link, hide } = await withSecret();
    hide();
    await rig.restart();
    await rig.wind(20);
    await rig.patch({ wind: SILENT_SOURCE });
    await rig.patch({ link: { password: "s3cret" } });
    await rig.advance(6 * MINUTE);
    expect([await rig.read("/26244/0/1"), rig.agent.unit.config.link]).toEqual(["reverted", link]);
  });

  test("may have any name", async () => {
    const rig = await virtualAgent({ display: STILL });
    const url = `http://${await brokenHost()}`;
    const wind = { source: "http", url, speed: { pointer: "/a" }, headers: { $secret: "x" } };
    await rig.patch({ wind });
    await rig.restart();
    expect(rig.agent.unit.config.wind).toMatchObject(wind);
  });

  test.each([
    [{ password: "again" }, { source: "yoctohub", password: "again" }],
    [null, { source: "linux" }],
  ])("that are lost for good give way to %j", async (keys, expected) => {
    const { rig, hide } = await withSecret();
    hide();
    await rig.restart();
    expect((await rig.patch({ link: keys })).code).toBe("2.04");
    await rig.powerCut();
    expect(rig.agent.unit.config.link).toMatchObject(expected);
    expect(await rig.read("/3/0/11")).toEqual({ 0: 0 });
  });
});

describe("a Factory Reset", () => {
  async function changed() {
    const rig = await virtualAgent({ display: STILL });
    await rig.writeComposite({ "/3311/0/5851": 40, "/1/0/1": 77 });
    return rig;
  }
  const values = async (rig) => [await rig.read("/3311/0/5851"), await rig.read("/1/0/1")];
  const atItsReply = (rig, action) => {
    rig.server.fate = ({ code }, direction) => {
      if (code === "2.04" && direction === "in") action();
      return [0];
    };
  };

  test("outlasts a power cut right after its 2.04", async () => {
    const rig = await changed();
    atItsReply(rig, () => (rig.disk.changesLeft = 0));
    expect((await rig.execute("/3/0/5")).code).toBe("2.04");
    atItsReply(rig, () => undefined);
    rig.disk.changesLeft = Infinity;
    await rig.powerCut();
    expect(await values(rig)).toEqual([100, 300]);
    await rig.write("/3311/0/5851", 50);
    await rig.powerCut();
    expect(await values(rig)).toEqual([50, 300]);
  });

  test("that a power cut has held up keeps the dropped settings from being used again", async () => {
    const rig = await changed();
    await rig.patch({ wind: { stationCode: "dropped" } });
    atItsReply(rig, () => (rig.disk.changesLeft = 0));
    await rig.execute("/3/0/5");
    atItsReply(rig, () => undefined);
    await rig.kill();
    Object.assign(rig.disk, { changesLeft: Infinity, failWith: "ENOSPC" });
    await rig.start();
    expect(rig.agent.unit.config.wind.stationCode).toBe("");
  });

  test("gets 5.00 on a full disk", async () => {
    const rig = await changed();
    rig.disk.failWith = "ENOSPC";
    expect((await rig.execute("/3/0/5")).code).toBe("5.00");
    rig.disk.failWith = undefined;
    await rig.powerCut();
    expect(await values(rig)).toEqual([40, 77]);
  });

  test("waits for a disk that fills up after its 2.04, and takes no change meanwhile", async () => {
    const rig = await changed();
    atItsReply(rig, () => (rig.disk.failWith = "ENOSPC"));
    await rig.execute("/3/0/5");
    atItsReply(rig, () => undefined);
    await rig.advance(10 * MINUTE);
    expect([await rig.read("/3/0/11"), rig.server.of("register").length]).toEqual([{ 0: 18 }, 2]);
    rig.disk.failWith = undefined;
    expect((await rig.write("/3311/0/5851", 50)).code).toBe("5.03");
    await rig.advance(MINUTE);
    expect([await values(rig), await rig.read("/3/0/11")]).toEqual([[100, 300], { 0: 0 }]);
  });
});
