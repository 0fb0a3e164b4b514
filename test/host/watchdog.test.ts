import { expect, test, vi } from "vitest";
import { Watchdog } from "../../src/host/index.js";
import { VirtualClock } from "../support/virtual-clock.js";

function setUp() {
  const clock = new VirtualClock();
  const onOverdue = vi.fn();
  let skippedMs = 0;
  const now = () => clock.monotonicMs() + skippedMs;
  const watchdog = new Watchdog({ clock: { ...clock, monotonicMs: now }, onOverdue });
  watchdog.start();
  return { clock, onOverdue, watchdog, now, suspend: (ms) => (skippedMs += ms) };
}

test("only a part that is late past the leeway is reported, once for each stall", async () => {
  const { clock, onOverdue, watchdog, now } = setUp();
  let due = 30_000;
  watchdog.watch("wind", () => due);
  watchdog.watch("idle", () => undefined);
  watchdog.watch("busy", () => now() + 1000);
  await clock.advance(90_000);
  expect(onOverdue).not.toHaveBeenCalled();
  await clock.advance(600_000);
  expect(onOverdue.mock.calls).toEqual([["wind", 75_000]]);
  due = now();
  await clock.advance(600_000);
  expect(onOverdue).toHaveBeenCalledTimes(2);
  watchdog.stop();
  expect(clock.pendingTimers).toBe(0);
});

test("after a suspension each part gets its leeway anew", async () => {
  const { clock, onOverdue, watchdog, suspend } = setUp();
  watchdog.watch("wind", () => 30_000);
  suspend(3_600_000);
  await clock.advance(70_000);
  expect(onOverdue).not.toHaveBeenCalled();
  await clock.advance(30_000);
  expect(onOverdue).toHaveBeenCalledOnce();
});
