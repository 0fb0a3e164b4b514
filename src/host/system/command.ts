import { type Environment, errnoOf, messageOf } from "../../base/index.js";
import { HostError } from "../errors.js";

/** How long output is awaited after the exit, since a daemon may have inherited the pipes. */
const OUTPUT_GRACE_MS = 1000;

export interface CommandOptions {
  /** Past this, the command and what it started are killed. Default: 30 seconds. */
  readonly timeoutMs?: number;
  /** Of each output, this many bytes from its end are kept. Default: 64 KiB. */
  readonly maxOutputBytes?: number;
  /** Default: our own, without windstrip's settings and systemd's notification socket. */
  readonly env?: Environment;
  /** Kills the command and what it started. */
  readonly signal?: AbortSignal;
}

export interface CommandOutput {
  readonly stdout: string;
  readonly stderr: string;
}

/**
 * Runs a program with its arguments, without a shell, and resolves if it exits with 0.
 * @throws HostError `command-failed`, which gives the cause and the end of the error output. It
 * names the program but not its arguments, which may be secret.
 */
export async function runCommand(
  command: readonly string[],
  options: CommandOptions = {},
): Promise<CommandOutput> {
  const { timeoutMs = 30_000, maxOutputBytes = 64 * 1024, signal } = options;
  const [program = "", ...args] = command;
  const { spawn } = await import("node:child_process");
  const output = { stdout: Buffer.alloc(0), stderr: Buffer.alloc(0) };
  let timer: NodeJS.Timeout | undefined;
  let abort = (): void => undefined;

  const fault = await new Promise<string | undefined>((resolve, reject) => {
    if (signal?.aborted) return resolve("was cancelled");
    const child = spawn(program, args, {
      stdio: ["ignore", "pipe", "pipe"],
      env: options.env ?? inheritedEnvironment(),
      // A process group of its own, so that a kill reaches its children.
      detached: true,
    });
    child.on("error", reject);
    const { pid } = child;
    if (pid === undefined) return;

    const end = (outcome: string | undefined): void => {
      child.stdout.destroy();
      child.stderr.destroy();
      child.unref();
      resolve(outcome);
    };
    const kill = (reason: string): void => {
      try {
        process.kill(-pid, "SIGKILL");
      } catch {
        // It has just ended, or has become another user's.
      }
      end(reason);
    };
    for (const name of ["stdout", "stderr"] as const) {
      child[name].on("error", reject).on("data", (chunk: Buffer) => {
        const all = Buffer.concat([output[name], chunk]);
        output[name] = all.subarray(Math.max(0, all.length - maxOutputBytes));
      });
    }
    abort = () => kill("was cancelled");
    signal?.addEventListener("abort", abort);
    timer = setTimeout(
      kill,
      Math.min(timeoutMs, 2 ** 31 - 1),
      `did not end within ${timeoutMs} ms`,
    );
    child.on("exit", (code, killedBy) => {
      const outcome =
        code === 0 ? undefined : killedBy ? `was ended by ${killedBy}` : `exited with code ${code}`;
      clearTimeout(timer);
      timer = setTimeout(end, OUTPUT_GRACE_MS, outcome).unref();
      child.on("close", () => end(outcome));
    });
  }).catch(whyNotStarted);

  clearTimeout(timer);
  signal?.removeEventListener("abort", abort);
  const [stdout, stderr] = [output.stdout.toString(), output.stderr.toString()];
  if (fault === undefined) return { stdout, stderr };
  const detail = stderr.trim().slice(-300);
  const name = program || "an empty command";
  throw new HostError("command-failed", `${name} ${fault}${detail && `: ${detail}`}`);
}

function whyNotStarted(error: unknown): string {
  const code = errnoOf(error);
  if (code === "ENOENT") return "was not found";
  if (code === "EACCES") return "may not be run by this user";
  return `could not be started (${code ?? messageOf(error)})`;
}

function inheritedEnvironment(): Environment {
  const ours = /^(WINDSTRIP_|WATCHDOG_|NOTIFY_SOCKET$)/;
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !ours.test(name)));
}
