import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { windstrip } from "../support/agent.js";
import { letters } from "./support.js";

it("preview takes a wind as people type it, and shows gust and sector in the file's unit", async () => {
  const folder = mkdtempSync(path.join(tmpdir(), "windstrip-preview-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const sectors = [{ name: "offshore", from: "N", to: "E", colour: "red", action: "blink" }];
  const direction = { firstLed: 16, lastLed: 16, sectors };
  const display = { unit: "m/s", gust: { colour: "lime" }, direction };
  const file = path.join(folder, "pier.json");
  writeFileSync(file, JSON.stringify({ strip: { pixels: 17 }, display }));
  const preview = (...args) => windstrip(["preview", "--config", file, ...args]);
  const [one, plain, scale, bad] = await Promise.all([
    preview("--wind", "20,5", "--gust", "14 m/s", "--direction", "NE"),
    preview("--wind", "20", "--direction", "180°", "--plain"),
    preview("--plain"),
    preview("--direction", "400"),
  ]);
  expect(one.stdout).toMatch(/^ +10\.5 m\/s .* optimal, offshore\n/);
  expect(letters(one.stdout.trim().split("\n").at(-1))).toBe("BBBBGG......G...r");
  expect(letters(plain.stdout.trim())).toBe("BBBBGG...........");
  expect(scale.stdout).toMatch(/^0-7\.2 [^]*\n15\.5\+ /);
  expect([bad.code, bad.stderr]).toEqual([2, expect.stringContaining("0 to 360")]);
});
