import { existsSync, readlinkSync } from "node:fs";
import os from "node:os";
import path from "node:path";
import type { Environment } from "../../base/index.js";
import { readSystemFile, toNumber } from "../values.js";

/** No true clock reads earlier than the year in which this was written. */
const EARLIEST_TRUE_TIME_MS = Date.UTC(2026, 0, 1);

/**
 * - `unset`: the wall clock is certainly wrong.
 * - `unsynchronised`: systemd-timesyncd has not reached a server since boot. On a Pi the clock
 *   then runs on from the last shutdown: believable, but behind.
 * - `set`: believable, and nothing here tells more.
 * - `synchronised`: systemd-timesyncd has set it since boot.
 */
export type ClockState = "unset" | "unsynchronised" | "set" | "synchronised";

export function readClockState(wallMs: number, root = "/"): ClockState {
  if (wallMs < EARLIEST_TRUE_TIME_MS) return "unset";
  const timesync = path.join(root, "run/systemd/timesync");
  if (existsSync(path.join(timesync, "synchronized"))) return "synchronised";
  return existsSync(timesync) ? "unsynchronised" : "set";
}

/** The IANA name of the time zone, such as `Europe/Prague`. Avoids Intl, which costs megabytes. */
export function readTimeZone(root = "/", env: Environment = process.env): string | undefined {
  const setting = env.TZ ?? linkTarget(path.join(root, "etc/localtime"));
  const name = (setting ?? readSystemFile(root, "etc/timezone"))
    ?.replace(/^:/, "")
    .replace(/^.*zoneinfo[^/]*\/(posix\/|right\/)?/, "");
  // TZ may also hold a rule, such as CET-1CEST, which is no name.
  return name && /^[A-Za-z]+(\/[\w+-]+)*$/.test(name) ? name : undefined;
}

/**
 * The kernel's name for this boot; undefined where it has none. A record that carries it with
 * `readUptimeMs` can be dated once the clock is set, even by a later process of the same boot.
 */
export function readBootId(root = "/"): string | undefined {
  return readSystemFile(root, "proc/sys/kernel/random/boot_id");
}

/** Milliseconds since boot, time asleep included. Setting the wall clock does not move it. */
export function readUptimeMs(root = "/"): number {
  const seconds = toNumber(readSystemFile(root, "proc/uptime")?.split(" ")[0]);
  return Math.round((seconds ?? os.uptime()) * 1000);
}

function linkTarget(file: string): string | undefined {
  try {
    return readlinkSync(file);
  } catch {
    return undefined;
  }
}
