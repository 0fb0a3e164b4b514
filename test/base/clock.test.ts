import { expect, onTestFinished, test, vi } from "vitest";
import { systemClock } from "../../src/base/index.js";

test("a wait of no time ends after the promises that are due, and can be cancelled", async () => {
  const calls = [];
  systemClock.after(0, () => calls.push("cancelled"))();
  const ended = new Promise((resolve) => systemClock.after(-1, () => resolve(calls.push("timer"))));
  await Promise.resolve().then(() => calls.push("promise"));
  await ended;
  expect(calls).toEqual(["promise", "timer"]);
});

test("a wait longer than setTimeout takes ends on time", () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const callback = vi.fn();
  systemClock.after(2 ** 32, callback);
  vi.advanceTimersByTime(2 ** 32 - 1);
  expect(callback).not.toHaveBeenCalled();
  vi.advanceTimersByTime(1);
  expect(callback).toHaveBeenCalledOnce();
});
