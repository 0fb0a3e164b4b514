import { rm } from "node:fs/promises";
import { homedir } from "node:os";
import path from "node:path";
import type { Environment } from "../../base/index.js";
import { readTextNow } from "../values.js";
import { checksum } from "./checksum.js";
import { writeFileAtomic } from "./files.js";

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

/** In the state folder: the secrets that are not the LwM2M client's. */
export const SECRETS_FOLDER = "secrets";

function noteOf(configFile: string, env: Environment): string {
  return path.join(defaultStateDir(env), `state-dir-${checksum(path.resolve(configFile))}`);
}

/** The state folder that a configuration file named when it last worked, for when it is illegible. */
export function rememberedStateDir(configFile: string, env: Environment): string | undefined {
  const folder = readTextNow(noteOf(configFile, env));
  return folder && path.isAbsolute(folder) ? folder : undefined;
}

/** Notes it in the default folder. Undefined: the file names none. */
export async function rememberStateDir(
  configFile: string,
  folder: string | undefined,
  env: Environment,
): Promise<void> {
  const wanted = folder === defaultStateDir(env) ? undefined : folder;
  if (wanted === rememberedStateDir(configFile, env)) return;
  const note = noteOf(configFile, env);
  await (wanted === undefined ? rm(note, { force: true }) : writeFileAtomic(note, wanted));
}
