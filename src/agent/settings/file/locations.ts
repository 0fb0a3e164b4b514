// Where the configuration and the state folder are.
import path from "node:path";
import { defaultStateDir, rememberedStateDir } from "../../../host/index.js";
import type { BlockContext } from "../../schema/block.js";
import { glanceAt } from "../../schema/document.js";
import { FilePath } from "../../schema/parts.js";
import { valueAt, type JsonObject } from "../../schema/values.js";
import type { ConfigSources } from "./types.js";

export function fileOf({ file, env }: ConfigSources): string | undefined {
  const name = file ?? (env.WINDSTRIP_CONFIG || undefined);
  return name === undefined ? undefined : path.resolve(name);
}

export function stateDirOf(
  { stateDir }: JsonObject,
  { directory, env, overrides }: Pick<BlockContext, "directory" | "env" | "overrides">,
): string {
  const given = overrides.get("stateDir", FilePath);
  if (given) return path.resolve(given.value);
  return typeof stateDir === "string" ? path.resolve(directory, stateDir) : defaultStateDir(env);
}

/** Where an agent of this file may have its state, the likeliest first. The file may be bad. */
export function stateDirsOf(sources: ConfigSources): string[] {
  const { flags = {}, env } = sources;
  const given = flags.stateDir || env.WINDSTRIP_STATE_DIR;
  if (given) return [path.resolve(given.trim())];
  const file = fileOf(sources);
  if (file === undefined) return [defaultStateDir(env)];
  const written = valueAt(glanceAt(file), ["stateDir"]);
  const named = typeof written === "string" ? path.resolve(file, "..", written.trim()) : undefined;
  const folders = [named, rememberedStateDir(file, env), defaultStateDir(env)];
  return [...new Set(folders)].filter((folder) => folder !== undefined);
}
