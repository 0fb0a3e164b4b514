import { once } from "node:events";
import { setTimeout as delay } from "node:timers/promises";
import { expect, test } from "vitest";
import { claimStateDir, DurableQueue, StateFile } from "../../src/host/index.js";
import { seededRandom } from "../support/seeded.js";
import { program, tree } from "./support.js";

test(
  "40 kill -9s lose no acknowledged change or record, and leave no claim",
  { timeout: 180_000 },
  async () => {
    const start = program(`
    import { writeSync } from "node:fs";
    const folder = process.argv[2];
    await host.claimStateDir(folder, () => ({}));
    const state = await host.StateFile.open(folder);
    const queue = await host.DurableQueue.open(folder + "/queue", { capacity: 30 });
    for (let n = (state.read("a") ?? 0) + 1; ; n++) {
      await state.write({ a: n, b: { n, padding: "x".repeat(20000) } });
      await queue.append([{ n, padding: "x".repeat(3000) }]);
      writeSync(1, n + "\\n");
    }`);
    const folder = tree();
    const random = seededRandom();
    for (let round = 0; round < 40; round++) {
      const writer = start([folder]);
      await once(writer.child.stdout, "data");
      await delay(random() * 25);
      writer.child.kill("SIGKILL");
      await writer.ended;
      const acknowledged = writer.output.trim().split("\n").map(Number);

      const claim = await claimStateDir(folder, () => ({}));
      const state = await StateFile.open(folder, { onDamage: expect.unreachable });
      expect([0, 1]).toContain(state.read("a") - acknowledged.at(-1));
      expect(state.read("b").n).toBe(state.read("a"));
      const queue = await DurableQueue.open(`${folder}/queue`, { capacity: 30 });
      const queued = (await queue.peek(100)).map(({ n }) => n);
      expect(queued).toEqual(expect.arrayContaining(acknowledged.slice(-29)));
      expect(queued).toEqual([...new Set(queued)].sort((a, b) => a - b));
      await claim.release();
    }
  },
);

test("a process goes on logging after its reader has gone", async () => {
  const logger = program(`
    host.tolerateBrokenOutput();
    const clock = { monotonicMs: () => performance.now(), wallMs: Date.now };
    const log = new host.Log({ clock, sink: host.streamSink(), level: "debug" });
    await new Promise((resolve) => process.stdin.once("data", resolve));
    for (let n = 0; n < 20; n++) {
      log.debug("line " + n);
      process.stdout.write("pixels");
      await new Promise(setImmediate);
    }
    process.exitCode = 42;`)();
  logger.child.stdout.destroy();
  logger.child.stderr.destroy();
  logger.child.stdin.end("go");
  expect((await logger.ended)[0]).toBe(42);
});

test("importing the layer loads nothing heavy", async () => {
  const run = program(`
    const loaded = process.moduleLoadList.join("\\n");
    console.log(Object.keys(host).length, loaded);`)();
  await run.ended;
  expect(run.output).toMatch(/NativeModule os$/m);
  expect(run.output).not.toMatch(/NativeModule (https?|tls|child_process|zlib|crypto)$/m);
});
