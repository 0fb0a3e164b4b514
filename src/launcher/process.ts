// How a new process takes the place of this one.
import { writeSync } from "node:fs";

/** EX_TEMPFAIL. Not 0, so that `Restart=on-failure` restarts too. */
export const EXIT_RESTART = 75;
export const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGUSR1", "SIGUSR2"] as const;
const PREDECESSOR = "WINDSTRIP_PREDECESSOR";
const PREDECESSOR_WAIT_MS = 10_000;

type Execve = (file: string, args: string[], env: NodeJS.ProcessEnv) => never;
type Spawn = typeof import("node:child_process").spawn;

/** The command that started this process. A worker thread has its own `process.argv`. */
export function ownArguments(): string[] {
  return [...process.execArgv, ...process.argv.slice(1)];
}

/** Every process of a desktop inherits systemd's variables, so these must name this one. */
export function underSystemd(): boolean {
  const { SYSTEMD_EXEC_PID, INVOCATION_ID, NOTIFY_SOCKET } = process.env;
  if (SYSTEMD_EXEC_PID === String(process.pid)) return true;
  return Boolean(NOTIFY_SOCKET || INVOCATION_ID) && process.ppid === 1;
}

/** Whether a new process can be had without losing the terminal. Else restarts stay in this one. */
export function restartsAfresh(): boolean {
  return underSystemd() || execveOf() !== undefined;
}

export async function replaceProcess(): Promise<never> {
  handOver((await import("node:child_process")).spawn);
  process.exit(EXIT_RESTART);
}

/** If this returns, the caller ends the process. */
export function handOver(spawn: Spawn): void {
  if (underSystemd()) return;
  execveOf()?.(process.execPath, [process.execPath, ...ownArguments()], process.env);
  startSuccessor(spawn, ownArguments());
}

/** The last resort, since whoever started this process sees it end. */
export function startSuccessor(spawn: Spawn, args: readonly string[]): void {
  const successor = spawn(process.execPath, args, {
    stdio: ["ignore", "inherit", "inherit"],
    env: { ...process.env, [PREDECESSOR]: String(process.pid) },
  });
  successor.on("error", () => undefined).unref();
  const { pid } = successor;
  if (pid === undefined) return;
  say(`windstrip goes on in the background as process ${pid}; "kill ${pid}" stops it`);
}

/** A successor waits until the state folder and the strip are free. */
export async function awaitPredecessor(): Promise<void> {
  const predecessor = Number(process.env[PREDECESSOR]);
  delete process.env[PREDECESSOR];
  for (let waited = 0; process.ppid === predecessor && waited < PREDECESSOR_WAIT_MS; waited += 20) {
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
}

/** Writes at once, from any thread, and with no event loop. */
export function say(line: string): void {
  try {
    writeSync(2, `${line}\n`);
  } catch {
    // Nobody is listening.
  }
}

/** From Node 22.15. */
function execveOf(): Execve | undefined {
  return process.platform === "win32" ? undefined : (process as { execve?: Execve }).execve;
}
