import { spawn } from "node:child_process";
import type { Writable } from "node:stream";

const KEPT_OUTPUT_CHARACTERS = 64 * 1024;

/**
 * The shell becomes the command, leaving behind a watcher on a pipe from us. If the pipe closes
 * without a word we have died, even by SIGKILL, and it ends the command and removes its folder ($0).
 */
const TETHER = `(read -r _ <&3 || { kill -KILL $$; rm -rf -- "$0"; }) >/dev/null 2>&1 &
exec "$@" 3<&-`;

export interface TetheredProcess {
  readonly pid: number | undefined;
  readonly exited: Promise<void>;
  hasExited(): boolean;
  /** Undefined while it runs, and if a signal ended it. */
  exitCode(): number | undefined;
  /** The end of what it printed, unless that went to our terminal. */
  output(): string;
  kill(signal?: NodeJS.Signals): void;
}

export interface TetherOptions {
  /** Default: this process's environment. */
  readonly env?: NodeJS.ProcessEnv;
  /** It prints where we do, and gets the terminal's signals with us. */
  readonly sharesTerminal?: boolean;
}

/** Runs a command that cannot outlive this process, in a folder made for it alone. */
export function spawnTethered(
  command: readonly string[],
  folder: string,
  { env, sharesTerminal = false }: TetherOptions = {},
): TetheredProcess {
  const printsTo = sharesTerminal ? "inherit" : "pipe";
  // In its own process group Ctrl-C passes it by, so a client can still de-register.
  const child = spawn("/bin/sh", ["-c", TETHER, folder, ...command], {
    cwd: folder,
    env,
    detached: !sharesTerminal,
    stdio: ["ignore", printsTo, printsTo, "pipe"],
  });
  let output = "";
  let hasExited = false;
  const keep = (text: string): void => {
    output = (output + text).slice(-KEPT_OUTPUT_CHARACTERS);
  };
  child.stdout?.setEncoding("utf8").on("data", keep);
  child.stderr?.setEncoding("utf8").on("data", keep);
  child.on("error", (error) => keep(error.message));

  const tether = child.stdio[3] as Writable;
  // A watcher that has already gone needs no word.
  tether.on("error", () => {});
  child.once("exit", () => tether.end("ended\n"));
  const exited = new Promise<void>((resolve) => {
    child.once("close", () => {
      hasExited = true;
      resolve();
    });
  });
  return {
    pid: child.pid,
    exited,
    hasExited: () => hasExited,
    exitCode: () => child.exitCode ?? undefined,
    output: () => output,
    kill: (signal = "SIGKILL") => void child.kill(signal),
  };
}
