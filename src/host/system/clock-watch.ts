import { existsSync, readdirSync } from "node:fs";
import path from "node:path";
import type { Clock } from "../../base/index.js";
import { runCommand } from "./command.js";
import { readClockState, type ClockState } from "./time.js";

const FIRST_PAUSE_MS = 30_000;
const LONGEST_PAUSE_MS = 15 * 60_000;

/** Whether the kernel counts its clock as synchronised, by whichever daemon. */
async function askKernel(): Promise<boolean> {
  const { stdout } = await runCommand([
    "timedatectl",
    "show",
    "--property=NTPSynchronized",
    "--value",
  ]);
  return stdout.trim() === "yes";
}

function hasNoBattery(root: string): boolean {
  const clocks = path.join(root, "sys/class/rtc");
  return (
    existsSync(path.join(root, "run/systemd/system")) &&
    existsSync(clocks) &&
    readdirSync(clocks).length === 0
  );
}

/**
 * `readClockState`, which knows only systemd-timesyncd, for machines with chrony, ntpd or neither.
 * With no clock battery, a believable time counts only once the kernel calls it synchronised.
 */
export function watchClockState(clock: Clock, root = "/", ask = askKernel): () => ClockState {
  let verdict: ClockState | undefined;
  let pauseMs = FIRST_PAUSE_MS;
  let askAtMs = -Infinity;
  return () => {
    const state = readClockState(clock.wallMs(), root);
    if (state !== "set") return state;
    verdict ??= hasNoBattery(root) ? "unsynchronised" : "set";
    if (verdict === "unsynchronised" && clock.monotonicMs() >= askAtMs) {
      askAtMs = clock.monotonicMs() + pauseMs;
      pauseMs = Math.min(LONGEST_PAUSE_MS, 2 * pauseMs);
      // Where nobody can say, the time stays in doubt, and a server may still tell it.
      ask().then(
        (isSynchronised) => isSynchronised && (verdict = "synchronised"),
        () => undefined,
      );
    }
    return verdict;
  };
}
