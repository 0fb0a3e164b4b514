import { lookup } from "node:dns/promises";
import { readFileSync } from "node:fs";
import path from "node:path";
import { systemClock, type Clock } from "../../base/index.js";
import { runCommand } from "../../host/index.js";

export const SERVICE = "windstrip";

/** The computer that `setup` and `doctor` work on. Tests pass one that is a folder. */
export interface Machine {
  /** What the system's paths start from. */
  readonly root: string;
  readonly isRoot: boolean;
  /** As Node names it, such as `arm` or `arm64`. */
  readonly architecture: string;
  readonly clock: Clock;
  /** Resolves with what it printed, and rejects unless it succeeds. */
  systemctl(...args: string[]): Promise<string>;
  lookup(host: string): Promise<string>;
}

export function thisMachine(): Machine {
  return {
    root: "/",
    isRoot: process.getuid?.() === 0,
    architecture: process.arch,
    clock: systemClock,
    // A start ends when the agent says that it is ready, for which the unit allows three minutes.
    systemctl: async (...args) =>
      (await runCommand(["systemctl", ...args], { timeoutMs: 240_000 })).stdout,
    lookup: async (host) => (await lookup(host)).address,
  };
}

export function pathOn({ root }: Machine, file: string): string {
  return path.join(root, file);
}

/** Undefined for a file that is absent or closed to us. */
export function bytesOn(machine: Machine, file: string): Buffer | undefined {
  try {
    return readFileSync(pathOn(machine, file));
  } catch {
    return undefined;
  }
}

export function textOn(machine: Machine, file: string): string | undefined {
  return bytesOn(machine, file)?.toString();
}

export function groupId(machine: Machine, name: string): number | undefined {
  const entries = textOn(machine, "/etc/group")
    ?.split("\n")
    .map((line) => line.split(":"));
  const id = entries?.find(([each]) => each === name)?.[2];
  return id === undefined ? undefined : Number(id);
}

/** systemd's word for it, such as `active` or `failed`. Undefined where it is not installed. */
export async function serviceState(machine: Machine): Promise<string | undefined> {
  const shown = await machine
    .systemctl("show", "--property=LoadState,ActiveState", SERVICE)
    .catch(() => "");
  return /^LoadState=loaded$/m.test(shown) ? /^ActiveState=(.+)$/m.exec(shown)?.[1] : undefined;
}
