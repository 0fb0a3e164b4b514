import { homedir } from "node:os";
import path from "node:path";
import type { Environment } from "../../base/index.js";

/**
 * systemd's `STATE_DIRECTORY`, else `windstrip` in the XDG state home (`~/.local/state`). This
 * only names the folder: `claimStateDir`, or the first write, creates it with mode 0700.
 */
export function defaultStateDir(env: Environment = process.env): string {
  const fromSystemd = env.STATE_DIRECTORY?.split(":")[0];
  if (fromSystemd) return fromSystemd;
  // The XDG specification has a relative path ignored.
  const stateHome =
    env.XDG_STATE_HOME && path.isAbsolute(env.XDG_STATE_HOME)
      ? env.XDG_STATE_HOME
      : path.join(env.HOME || homedir(), ".local", "state");
  return path.join(stateHome, "windstrip");
}
