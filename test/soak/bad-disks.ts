import { execFileSync, spawnSync } from "node:child_process";
import { chownSync, cpSync, mkdirSync, mkdtempSync } from "node:fs";
import { rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { expect, onTestFinished } from "vitest";
import { COMMAND } from "../support/agent.js";

const NOBODY = 65534;

/** A disk under a state folder. It lasts until the end of the test. */
export interface Disk {
  readonly stateDir: string;
  /** The command line that starts the agent on it, as it now is. */
  command(): string[];
  /** `pid` is the agent's, if one runs. */
  fail(pid?: number): void;
  recover(pid: number): void;
}

const run = (...[command, ...args]: string[]) => void execFileSync(command, args);
const plainly = () => [process.execPath, COMMAND];
const MOUNT = ["-t", "tmpfs", "-o", "size=256k", "tmpfs"];

function folder() {
  const made = mkdtempSync(path.join(tmpdir(), "windstrip-disk-"));
  onTestFinished(() => rmSync(made, { recursive: true, force: true }));
  return made;
}

export function canMount() {
  const point = mkdtempSync(path.join(tmpdir(), "windstrip-disk-"));
  const allowed = spawnSync("mount", [...MOUNT, point]).status === 0;
  if (allowed) run("umount", point);
  rmSync(point, { recursive: true });
  return allowed;
}

function mounted() {
  const point = folder();
  run("mount", ...MOUNT, point);
  onTestFinished(() => run("umount", "--lazy", point));
  return { point, stateDir: path.join(point, "state"), command: plainly };
}

export function fullTmpfs(): Disk {
  const { point, ...disk } = mounted();
  const filler = path.join(point, "filler");
  return {
    ...disk,
    fail: () => expect(() => writeFileSync(filler, Buffer.alloc(1 << 20))).toThrow("ENOSPC"),
    recover: () => rmSync(filler),
  };
}

export function readOnlyTmpfs(): Disk {
  const { point, ...disk } = mounted();
  return {
    ...disk,
    fail: () => run("mount", "-o", "remount,ro", point),
    recover: () => run("mount", "-o", "remount,rw", point),
  };
}

/** Files can be made but take no byte, as on a full disk. It needs no rights. */
export function fileSizeLimit(): Disk {
  let limit = "--fsize=unlimited:";
  const set = (size: string, pid?: number) => {
    limit = `--fsize=${size}:`;
    if (pid) run("prlimit", `--pid=${pid}`, limit);
  };
  return {
    stateDir: path.join(folder(), "state"),
    command: () => ["prlimit", limit, ...plainly()],
    fail: (pid) => set("0", pid),
    recover: (pid) => set("unlimited", pid),
  };
}

/** Modes do not stop root, whose agent therefore runs as nobody, from a copy open to all. */
export function readOnlyFolder(): Disk {
  const root = folder();
  const stateDir = path.join(root, "state");
  mkdirSync(stateDir);
  let command = plainly();
  if (process.getuid() === 0) {
    for (const name of ["dist", "package.json"]) {
      cpSync(path.join(COMMAND, "../..", name), path.join(root, name), { recursive: true });
    }
    run("chmod", "-R", "a+rX", root);
    chownSync(stateDir, NOBODY, NOBODY);
    const user = [`--reuid=${NOBODY}`, `--regid=${NOBODY}`, "--clear-groups"];
    command = ["setpriv", ...user, process.execPath, path.join(root, "dist/windstrip.cjs")];
  }
  const recover = () => run("chmod", "-R", "u+w", stateDir);
  onTestFinished(recover);
  return {
    stateDir,
    command: () => command,
    fail: () => run("chmod", "-R", "a-w", stateDir),
    recover,
  };
}
