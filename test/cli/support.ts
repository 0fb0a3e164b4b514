import { execFileSync } from "node:child_process";
import { symlinkSync } from "node:fs";
import path from "node:path";
import { RunningCommand } from "../support/agent.js";

export const ROOT = path.resolve(import.meta.dirname, "../..");

export const shellLine = (argv: string[]) =>
  argv.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(" ");

/** Fills `folder` with links, for a PATH that has these commands and no others. */
export function pathOf(folder: string, commands: string[]) {
  for (const command of commands) {
    const target = execFileSync("which", [command], { encoding: "utf8" }).trim();
    symlinkSync(command === "node" ? process.execPath : target, path.join(folder, command));
  }
  return folder;
}

/** Runs a command in a real pseudo-terminal. What is written to `child.stdin` is typed into it. */
export function inTerminal(argv: string[], env = {}) {
  const relay =
    "import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])) % 256)";
  return new RunningCommand(["python3", "-c", relay, ...argv], {
    TERM: "xterm-256color",
    NO_COLOR: "",
    ...env,
  });
}

/** The processes below one, with their command lines. */
export function descendantsOf(pid: number) {
  const all = execFileSync("ps", ["-A", "-ww", "-o", "pid=,ppid=,args="], { encoding: "utf8" })
    .split("\n")
    .flatMap((line) => {
      const match = /^\s*(\d+)\s+(\d+) (.*)/.exec(line);
      return match ? { pid: Number(match[1]), parent: Number(match[2]), command: match[3] } : [];
    });
  const below = (parent: number): typeof all =>
    all.filter((each) => each.parent === parent).flatMap((each) => [each, ...below(each.pid)]);
  return below(pid);
}

/** A process that has ended but is not yet reaped does not count. */
export function isRunning(pid: number) {
  try {
    return !execFileSync("ps", ["-o", "stat=", "-p", `${pid}`], { encoding: "utf8" }).includes("Z");
  } catch {
    return false;
  }
}
