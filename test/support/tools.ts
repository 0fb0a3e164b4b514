import { spawnSync } from "node:child_process";

/** Whether a suite can run. A missing tool skips it loudly, and fails it in CI. */
export function haveTools(...commands: string[]) {
  const missing = commands.filter((command) => spawnSync("which", [command]).status !== 0);
  if (missing.length === 0) return true;
  const message = `${missing.join(" and ")} not found`;
  if (process.env.CI) throw new Error(`${message}: CI skips nothing`);
  process.stderr.write(`\n!!! SKIPPING tests: ${message} on PATH\n\n`);
  return false;
}
