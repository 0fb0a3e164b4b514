// The configuration for commands, which may as well load all that any file needs.
import { translateFile } from "../../compat/legacy/translate.js";
import { checkPeer } from "../../core/accounts/check-credentials.js";
import type { StripConfig } from "../../drivers/keys.js";
import { ConfigError } from "../../schema/faults.js";
import type { FileReader } from "../../schema/files.js";
import type { Config } from "../blocks.js";
import { Loading } from "./loading.js";
import type { ConfigSources, LoadedConfig } from "./types.js";

/**
 * Flags beat the environment, which beats the file.
 * @throws ConfigError with every fault.
 */
export function loadConfig(sources: ConfigSources, reader?: FileReader): LoadedConfig {
  const loading = new Loading(sources, reader);
  const finish = loading.resolve(translateFile);
  loading.peers.forEach(checkPeer);
  return finish();
}

/**
 * What `preview` needs. It opens no secret file, so it works away from the unit.
 * @throws ConfigError with every fault in the file itself.
 */
export function loadAppearance(
  sources: ConfigSources,
): Pick<Config, "strip" | "display"> & Pick<LoadedConfig, "warnings"> {
  const loading = new Loading(sources);
  const { strip, display } = loading.content(translateFile);
  const { findings } = loading;
  return { strip, display: findings.valueOrThrow(display), warnings: findings.warnings };
}

/**
 * What `status` needs. It opens no secret file, so it works for any user.
 * @throws ConfigError with every fault in the file itself.
 */
export function loadStateDir(sources: ConfigSources): string {
  const { flags = {}, env } = sources;
  const isGiven = flags.stateDir || env.WINDSTRIP_STATE_DIR;
  const loading = new Loading(isGiven ? { flags, env: { ...env, WINDSTRIP_CONFIG: "" } } : sources);
  return loading.findings.valueOrThrow(loading.stateDir(loading.content(translateFile)));
}

/** The file's strip, whatever is wrong with its other blocks. */
export function loadStrip(sources: ConfigSources): StripConfig | undefined {
  try {
    const loading = new Loading(sources);
    const { strip } = loading.content(translateFile);
    return loading.findings.hasError(["strip"]) ? undefined : strip;
  } catch (error) {
    if (error instanceof ConfigError) return undefined;
    throw error;
  }
}
