import { mkdirSync, readdirSync, readFileSync, rmdirSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { expect, it } from "vitest";
import { FileStorage } from "../../../src/lwm2m/storage/file-storage.js";
import { modeOf, scratchPath } from "./support.js";

it("keeps sections in one private file of format 1", async () => {
  const file = scratchPath("new", "folder", "state.json");
  const storage = await FileStorage.open(file);
  expect(storage.read("constructor")).toBeUndefined();
  await storage.write({ kept: [1], gone: 2 });
  await storage.write({ gone: undefined, added: null });
  expect(readFileSync(file, "utf8")).toBe('{"format":1,"sections":{"kept":[1],"added":null}}\n');
  expect([modeOf(file), modeOf(path.dirname(file))]).toEqual([0o600, 0o700]);
  const reopened = await FileStorage.open(file);
  expect(["kept", "gone", "added"].map((name) => reopened.read(name))).toEqual([
    [1],
    undefined,
    null,
  ]);
});

it("applies overlapping writes in order, each as it was at the call", async () => {
  const file = scratchPath("state.json");
  const storage = await FileStorage.open(file);
  const counter = { count: 0 };
  const writes = [1, 2, 3].map((step) => {
    counter.count = step;
    return storage.write({ last: counter, [step]: counter });
  });
  expect(storage.read("last")).toBeUndefined();
  await Promise.all(writes);
  storage.read("last").count = 99;
  for (const each of [storage, await FileStorage.open(file)]) {
    expect([each.read("1"), each.read("last")]).toEqual([{ count: 1 }, { count: 3 }]);
  }
});

it("forgets a failed write, and goes on", async () => {
  const file = scratchPath("state.json");
  const storage = await FileStorage.open(file);
  await storage.write({ a: 1 });
  rmSync(file);
  mkdirSync(file);
  await expect(storage.write({ a: 2 })).rejects.toMatchObject({ code: "STORAGE" });
  await expect(storage.write({ a: 3, b: 1n })).rejects.toMatchObject({ code: "USAGE" });
  expect(storage.read("a")).toBe(1);
  expect(readdirSync(path.dirname(file))).toEqual(["state.json"]);
  rmdirSync(file);
  await storage.write({ b: 2 });
  expect((await FileStorage.open(file)).read("a")).toBe(1);
});

it("replaces the leftover of a power cut", async () => {
  const file = scratchPath("state.json");
  writeFileSync(`${file}.tmp`, '{"format":1,"sec', { mode: 0o644 });
  await (await FileStorage.open(file)).write({ a: 1 });
  expect(modeOf(file)).toBe(0o600);
  expect(readdirSync(path.dirname(file))).toEqual(["state.json"]);
});

it.each([
  ["", "not JSON"],
  ['{"format":1,"sec', "not JSON"],
  ['{"format":1,"sections":{"a":"\xff"}}', "not UTF-8"],
  ["null", "no format version"],
  ['{"format":1,"sections":[]}', "no sections"],
  ['{"format":2}', "newer version"],
])("refuses the file %j and leaves it alone", async (contents, cause) => {
  const file = scratchPath("state.json");
  writeFileSync(file, contents, "latin1");
  await expect(FileStorage.open(file)).rejects.toMatchObject({
    name: "ClientError",
    code: "STORAGE",
    message: expect.stringMatching(`state.json.*${cause}`),
  });
  expect(readFileSync(file, "latin1")).toBe(contents);
});
