import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { defaultStateDir, StateFile, writeFileAtomic } from "../../src/host/index.js";
import { checksum } from "../../src/host/state/checksum.js";
import { decodeState, encodeState } from "../../src/host/state/state-format.js";
import { contentsOf, faultyDisk, tree } from "./support.js";

async function saved(sections = { a: 1 } as object) {
  const folder = tree();
  await (await StateFile.open(folder)).write({ ...sections });
  return folder;
}

test("the checksum is CRC-32", () => {
  expect(checksum("123456789")).toBe("cbf43926");
});

test("an atomic write syncs the file before the rename and the folder after it", async () => {
  const disk = faultyDisk();
  const file = `${tree()}/new/key`;
  await writeFileAtomic(file, "secret", disk.files);
  expect(disk.steps.filter((step) => /sync|rename|write/.test(step))).toEqual([
    "sync folder",
    "write",
    "sync file",
    "rename",
    "sync folder",
  ]);
  expect(readFileSync(file, "utf8")).toBe("secret");
  expect(statSync(file).mode & 0o777).toBe(0o600);
  expect(statSync(file.slice(0, -4)).mode & 0o777).toBe(0o700);
});

test("a staged file that a crash left behind is replaced, not reused", async () => {
  const folder = tree({ "key.tmp": "left over, and readable by all" });
  await writeFileAtomic(`${folder}/key`, "secret");
  expect(contentsOf(folder)).toEqual({ key: "secret" });
  expect(statSync(`${folder}/key`).mode & 0o777).toBe(0o600);
});

test("the first write makes the folder, and so does one after it was removed", async () => {
  const folder = `${tree()}/new/state`;
  const state = await StateFile.open(folder);
  for (const a of [1, 2]) {
    await state.write({ a });
    expect((await StateFile.open(folder)).read("a")).toBe(a);
    expect(statSync(folder).mode & 0o777).toBe(0o700);
    rmSync(folder, { recursive: true });
  }
});

test("writes land in order, as given at the call, and keep other sections", async () => {
  const folder = await saved({ unknown: { x: "ž" }, gone: 1 });
  const state = await StateFile.open(folder);
  const value = { n: 2 };
  const writes = [state.write({ a: { n: 1 } }), state.write({ a: value, gone: undefined })];
  value.n = 3;
  await Promise.all(writes);
  expect(JSON.parse(contentsOf(folder)["state.json"])).toEqual({
    format: 1,
    checksum: expect.any(String),
    sections: { unknown: { x: "ž" }, a: { n: 2 } },
  });
  expect(state.read("constructor")).toBeUndefined();
  expect(state.read("a")).not.toBe(state.read("a"));
});

test("opening and writing what is there touch nothing", async () => {
  const disk = faultyDisk();
  await (await StateFile.open(await saved({ a: 1, b: 2 }), disk)).write({ a: 1, c: undefined });
  await (await StateFile.open(`${tree()}/missing`, disk)).write({ a: undefined });
  expect(disk.steps).toEqual([]);
});

test.each([{ a: 1 }, {}])("a fault at any step leaves memory and disk at %j", async (before) => {
  let refused = 0;
  for (let at = 0; at < 11; at++) {
    const folder = await saved(before);
    const files = contentsOf(folder);
    const disk = faultyDisk();
    const state = await StateFile.open(folder, disk);
    disk.fails = (index) => index === at;
    const error = await state.write({ a: 2 }).catch((error) => error);
    if (error) {
      refused++;
      expect(error).toMatchObject({
        code: "write-failed",
        message: expect.stringContaining("ENOSPC"),
      });
      expect(state.read("a")).toBe(before.a);
      expect(contentsOf(folder)).toEqual(files);
      await state.write({ a: 2 });
    }
    expect((await StateFile.open(folder)).read("a")).toBe(2);
  }
  expect(refused).toBe(10);
});

test("after a disk has failed in mid-write, even an unchanged write puts it right", async () => {
  for (let at = 0; at < 10; at++) {
    const folder = await saved();
    const disk = faultyDisk();
    const state = await StateFile.open(folder, disk);
    disk.fails = (index) => index >= at;
    await expect(state.write({ a: 2 })).rejects.toThrow("cannot write");
    disk.fails = () => false;
    await state.write({ a: 1 });
    expect((await StateFile.open(folder)).read("a")).toBe(1);
  }
});

test("no flipped bit or cut passes for other state, or for a newer format", () => {
  const sections = { display: { colour: "#ff0000", max: 31.5, name: "žár" } };
  const good = Buffer.from(encodeState(sections));
  for (let bit = 0; bit < good.length * 8; bit++) {
    const flipped = Buffer.from(good);
    flipped[bit >> 3] ^= 1 << (bit & 7);
    for (const bytes of [flipped, good.subarray(0, bit >> 3)]) {
      const found = decodeState(bytes.toString());
      if (found.kind !== "damaged") expect(found).toEqual({ kind: "good", sections });
    }
  }
});

test("damage is reported and mended, and only the last three files are kept", async () => {
  const folder = await saved();
  const reports = [];
  for (let round = 1; round <= 5; round++) {
    writeFileSync(`${folder}/state.json`, `garbage ${round}`);
    const state = await StateFile.open(folder, { onDamage: (text) => reports.push(text) });
    expect(state.read("a")).toBe(round);
    expect(contentsOf(folder)["state.json"]).toBe(contentsOf(folder)["state.json.bak"]);
    await state.write({ a: round + 1 });
  }
  expect(reports).toHaveLength(5);
  expect(reports[4]).toMatch(/is damaged.*state.json.damaged-5; using state.json.bak/);
  expect(readdirSync(folder).filter((name) => name.includes("damaged"))).toHaveLength(3);
  expect(contentsOf(folder)["state.json.damaged-5"]).toBe("garbage 5");
});

test("a lost file is restored, and with both copies damaged the state starts empty", async () => {
  const folder = await saved();
  rmSync(`${folder}/state.json`);
  expect((await StateFile.open(folder)).read("a")).toBe(1);
  const reports = [];
  const both = tree({ "state.json": "", "state.json.bak": "[]" });
  const state = await StateFile.open(both, { onDamage: (text) => reports.push(text) });
  expect(state.read("a")).toBeUndefined();
  expect(reports).toEqual(Array(2).fill(expect.stringContaining("without saved state")));
});

test("a read-only disk opens, even with a damaged file, and refuses writes", async () => {
  const folder = await saved();
  writeFileSync(`${folder}/state.json`, "{");
  const disk = Object.assign(faultyDisk(), { code: "EROFS", fails: () => true });
  const state = await StateFile.open(folder, disk);
  await expect(state.write({ a: 2 })).rejects.toThrow("EROFS");
  expect(state.read("a")).toBe(1);
});

test.each([2, 99])("format %i is refused and left alone", async (format) => {
  const folder = await saved();
  const file = JSON.parse(contentsOf(folder)["state.json"]);
  writeFileSync(`${folder}/state.json`, JSON.stringify({ ...file, format }));
  const before = contentsOf(folder);
  await expect(StateFile.open(folder)).rejects.toMatchObject({ code: "newer-format" });
  expect(contentsOf(folder)).toEqual(before);
});

test("a file that we may not read is not taken for damaged", async () => {
  const disk = faultyDisk();
  disk.files.readFile = () =>
    Promise.reject(Object.assign(new Error("denied"), { code: "EACCES" }));
  await expect(StateFile.open(await saved(), disk)).rejects.toMatchObject({ code: "unreadable" });
  expect(disk.steps).toEqual([]);
});

test("the default folder is systemd's, else in the XDG state home", () => {
  expect(defaultStateDir({ STATE_DIRECTORY: "/var/lib/a:/b", XDG_STATE_HOME: "/x" })).toBe(
    "/var/lib/a",
  );
  expect(defaultStateDir({ XDG_STATE_HOME: "/x" })).toBe("/x/windstrip");
  expect(defaultStateDir({ XDG_STATE_HOME: "x", HOME: "/h" })).toBe("/h/.local/state/windstrip");
});
