import { spawnSync } from "node:child_process";

const LONGEST_STEP_MS = 30 * 60_000;

/** Runs one step of the build quietly, and gives its output. A failure shows the end of that. */
export function run(
  [command = "", ...args]: readonly string[],
  cwd: string,
  env: NodeJS.ProcessEnv = {},
): string {
  const { status, error, stdout, stderr } = spawnSync(command, args, {
    cwd,
    env: { ...process.env, ...env },
    encoding: "utf8",
    timeout: LONGEST_STEP_MS,
    maxBuffer: Infinity,
  });
  if (status === 0) return stdout;
  const reason = error?.message ?? (stdout + stderr).split("\n").slice(-30).join("\n");
  throw new Error(`${command} ${args.join(" ")} failed:\n${reason}`);
}
