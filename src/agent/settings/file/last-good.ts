// A file that goes bad must not end a unit that nobody visits. So the file that worked is copied,
// with every file that it names, and can be read again from those copies.
import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import { ignore, isRecord, parseJson, type Environment } from "../../../base/index.js";
import {
  checksum,
  readTextNow,
  rememberStateDir,
  SECRETS_FOLDER,
  writeFileAtomic,
} from "../../../host/index.js";
import { loadConfigToRun } from "./loading.js";
import { fileOf, stateDirsOf } from "./locations.js";
import { ConfigError } from "../../schema/faults.js";
import { diskReader, type FileReader } from "../../schema/files.js";
import type { ConfigSources, LoadedConfig } from "./types.js";

function copyFile(stateDir: string, file: string): string {
  return path.join(stateDir, SECRETS_FOLDER, `configuration-${checksum(file)}.json`);
}

/** Notes a configuration as the one that worked. It writes only what has changed. */
export async function keepAsLastGood(
  { file, config, origin }: LoadedConfig,
  env: Environment,
): Promise<void> {
  if (file === undefined) return;
  const copies = [...origin.copies].map(([name, bytes]) => [
    name,
    Buffer.from(bytes).toString("base64"),
  ]);
  const text = JSON.stringify({ format: 1, file, copies: Object.fromEntries(copies) as object });
  const target = copyFile(config.stateDir, file);
  if (readTextNow(target) !== text) await writeFileAtomic(target, text);
  const isFromFile =
    typeof origin.written.stateDir === "string" &&
    path.resolve(origin.directory, origin.written.stateDir.trim()) === config.stateDir;
  // The default folder may be closed to a service that has its own; most faults leave the key legible.
  await rememberStateDir(file, isFromFile ? config.stateDir : undefined, env).catch(ignore);
}

/** The last configuration from the same path that worked, under today's flags and variables. */
export async function loadLastGood(sources: ConfigSources): Promise<LoadedConfig | undefined> {
  const file = fileOf(sources);
  if (file === undefined) return undefined;
  for (const stateDir of stateDirsOf(sources)) {
    const kept = parseJson(readTextNow(copyFile(stateDir, file)) ?? "");
    if (!isRecord(kept) || kept.format !== 1 || kept.file !== file || !isRecord(kept.copies))
      continue;
    const { copies } = kept;
    const reader: FileReader = {
      read(name) {
        const copy = copies[name];
        return typeof copy === "string"
          ? new Uint8Array(Buffer.from(copy, "base64"))
          : diskReader.read(name);
      },
      exists: (name) => name in copies || diskReader.exists(name),
    };
    const loaded = await attempt(sources, reader);
    if (!(loaded instanceof ConfigError)) return loaded;
  }
  return undefined;
}

/**
 * The file's configuration, or else the last that worked, with the file's fault.
 * @throws ConfigError if there is neither.
 */
export async function loadForStart(
  sources: ConfigSources,
): Promise<{ loaded: LoadedConfig; fault?: Error }> {
  const loaded = await attempt(sources);
  if (loaded instanceof ConfigError) {
    const lastGood = await loadLastGood(sources);
    if (!lastGood) throw loaded;
    return { loaded: lastGood, fault: loaded };
  }
  if (loaded.warnings.length === 0) return { loaded };
  // Some things, such as an expired certificate, are faults only beside a configuration without them.
  const strict = { ...sources, replacing: true };
  const lastGood = await loadLastGood(strict);
  if (!lastGood || isSame(lastGood, loaded)) return { loaded };
  const fault = await attempt(strict);
  return fault instanceof ConfigError ? { loaded: lastGood, fault } : { loaded };
}

export function isSame(a: LoadedConfig, b: LoadedConfig): boolean {
  return isDeepStrictEqual(a.origin.copies, b.origin.copies);
}

async function attempt(
  sources: ConfigSources,
  reader?: FileReader,
): Promise<LoadedConfig | ConfigError> {
  try {
    return await loadConfigToRun(sources, reader);
  } catch (error) {
    if (error instanceof ConfigError) return error;
    throw error;
  }
}
