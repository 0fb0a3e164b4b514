import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { ModuleStarts } from "../../../src/agent/user-modules/starts.js";
import { DiskAwareClock } from "../../support/virtual-agent.js";

/** `start` is a process that admits an owner's module, and then ends badly unless told otherwise. */
function machine() {
  const folder = mkdtempSync(path.join(tmpdir(), "windstrip-starts-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  async function start({ bootId = "first", file = "a", packaged = [] } = {}) {
    const clock = new DiskAwareClock();
    const starts = new ModuleStarts(folder, { clock, time: { bootId } });
    await starts.admit([[file], packaged]);
    const bars = (await starts.admit([[file], packaged])).map(Boolean);
    return { starts, clock, bars, isBarred: bars[0] };
  }
  const crash = async (count) => {
    for (let done = 0; done < count; done++) expect((await start()).isBarred).toBe(false);
  };
  return { folder, start, crash };
}

test("a bar outlasts a long run and a power cut, and spares a package's modules", async () => {
  const { start, crash } = machine();
  await crash(3);
  await (await start()).clock.advance(3600_000);
  expect((await start({ bootId: "second", packaged: ["b"] })).bars).toEqual([true, false]);
});

test("an edit or a stop that was asked for lifts the bar", async () => {
  const { start, crash } = machine();
  await crash(3);
  await (await start()).starts.clear();
  await crash(3);
  expect((await start({ file: "edited" })).isBarred).toBe(false);
});

test("power cuts are no bad starts, and ten good minutes clear the count", async () => {
  const { start, crash } = machine();
  for (const bootId of "abcde") expect((await start({ bootId })).isBarred).toBe(false);
  await crash(2);
  await (await start()).clock.advance(600_000);
  await crash(3);
});

test("a damaged count is none", async () => {
  const { folder, crash } = machine();
  writeFileSync(path.join(folder, "module-starts.json"), "\0\0");
  await crash(3);
});
