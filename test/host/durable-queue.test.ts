import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { DurableQueue } from "../../src/host/index.js";
import { seededRandom } from "../support/seeded.js";
import { contentsOf, faultyDisk, program, tree } from "./support.js";

const open = (folder, options = {}) => DurableQueue.open(folder, { capacity: 100, ...options });
const FIRST = "00000001.v1.log";

test("an unused queue writes nothing", async () => {
  const disk = faultyDisk();
  const queue = await open(`${tree()}/queue`, { files: disk.files });
  expect([await queue.append([]), await queue.peek(5), await queue.remove(5), queue.count]).toEqual(
    [0, [], undefined, 0],
  );
  expect(disk.steps).toEqual([]);
});

test("it behaves as a bounded array through restarts, in bounded space", async () => {
  const folder = tree();
  const random = seededRandom(7);
  let queue = await open(folder);
  const model = [];
  for (let step = 0; step < 300; step++) {
    const [choice, n] = [random(), Math.floor(random() ** 2 * 120)];
    if (choice < 0.5) {
      const batch = Array.from({ length: n }, (_, index) => [step, index, "ž\n".repeat(200)]);
      const dropped = model.splice(0, Math.max(0, model.push(...batch) - 100));
      expect(await queue.append(batch)).toBe(dropped.length);
    } else if (choice < 0.8) {
      expect(await queue.peek(n)).toEqual(model.splice(0, n));
      await queue.remove(n);
    } else queue = await open(folder, { onDamage: expect.unreachable });
    expect(queue.count).toBe(model.length);
    expect(readdirSync(folder).length).toBeLessThanOrEqual(3);
  }
  await queue.remove(100);
  expect(readdirSync(folder)).toEqual([]);
});

test("an overflow between peek and remove costs no undelivered record", async () => {
  const queue = await open(tree(), { capacity: 4 });
  await queue.append([1, 2, 3, 4]);
  expect(await queue.peek(3)).toEqual([1, 2, 3]);
  expect(await queue.append([5, 6])).toBe(2);
  await queue.remove(3);
  expect(await queue.peek(9)).toEqual([4, 5, 6]);
});

test("a tail torn anywhere loses only the torn record, and files only grow", async () => {
  const folder = tree();
  await (await open(folder)).append(["one", "two", "three"]);
  const whole = readFileSync(`${folder}/${FIRST}`, "utf8");
  for (let length = 0; length <= whole.length; length++) {
    const left = whole.slice(0, length);
    writeFileSync(`${folder}/${FIRST}`, left);
    await (await open(folder)).append(["next"]);
    const intact = ["one", "two", "three"].filter((word) => left.includes(`"${word}"`));
    expect(await (await open(folder)).peek(9)).toEqual([...intact, "next"]);
    expect(contentsOf(folder)[FIRST].startsWith(left)).toBe(true);
  }
});

test("a record that rots while queued is reported and ignored", async () => {
  const folder = tree();
  const onDamage = vi.fn();
  const queue = await open(folder, { onDamage });
  await queue.append(["one", "two", "three"]);
  writeFileSync(`${folder}/${FIRST}`, contentsOf(folder)[FIRST].replace("two", "twn"));
  expect(await queue.peek(2)).toEqual(["one", "three"]);
  expect(onDamage).toHaveBeenCalledOnce();
  expect(queue.count).toBe(2);
});

test.each([0, 1, 2, 3])("an append that fails at step %i adds and drops nothing", async (at) => {
  const [folder, disk] = [tree(), faultyDisk()];
  await (await open(folder)).append([1, 2]);
  const queue = await open(folder, { capacity: 3, files: disk.files });
  disk.fails = (index) => index === at;
  await expect(queue.append([3, 4])).rejects.toMatchObject({ code: "write-failed" });
  await queue.append([5]);
  expect(await queue.peek(9)).toEqual([1, 2, 5]);
  expect(await (await open(folder)).peek(9)).toEqual([1, 2, 5]);
});

test("a read-only queue can still be drained", async () => {
  const folder = tree();
  await (await open(folder)).append([1, 2, 3]);
  const queue = await open(folder, Object.assign(faultyDisk(), { fails: () => true }));
  await queue.remove(2);
  expect(await queue.peek(9)).toEqual([3]);
});

test("a file that can be neither read nor deleted holds up nothing behind it", async () => {
  const folder = tree({ [FIRST]: "" });
  const { files } = faultyDisk();
  const corrupt = (call) => (file, options) =>
    file.endsWith(FIRST)
      ? Promise.reject(Object.assign(new Error("needs cleaning"), { code: "EUCLEAN" }))
      : call(file, options);
  const queue = await open(folder, {
    files: { ...files, readFile: corrupt(files.readFile), rm: corrupt(files.rm) },
  });
  await queue.append([1, 2]);
  expect(await queue.peek(9)).toEqual([1, 2]);
  await queue.remove(2);
  expect(contentsOf(folder)).toEqual({ [FIRST]: "" });
});

test("a newer format and an outsize record are refused", async () => {
  await expect(open(tree({ "00000001.v2.log": "" }))).rejects.toMatchObject({
    code: "newer-format",
  });
  await expect((await open(tree())).append(["x".repeat(5000)])).rejects.toThrow("4096 bytes");
});

test("50,000 records take under 2 MB of memory", async () => {
  const folder = tree();
  const queue = await open(folder, { capacity: 50_000 });
  const batch = Array(1000).fill({ knots: 17.3, gust: 22.1, boot: "b".repeat(36), uptimeMs: 1e9 });
  for (let round = 0; round < 50; round++) await queue.append(batch);
  const run = program(`
    gc();
    const before = process.memoryUsage().heapUsed;
    const queue = await host.DurableQueue.open(process.argv[2], { capacity: 50000 });
    gc();
    console.log(JSON.stringify([process.memoryUsage().heapUsed - before, queue.count]));`)(
    [folder],
    { NODE_OPTIONS: "--expose-gc" },
  );
  await run.ended;
  const [bytes, count] = JSON.parse(run.output);
  expect(count).toBe(50_000);
  expect(bytes).toBeLessThan(2e6);
});
