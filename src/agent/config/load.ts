import path from "node:path";
import { known } from "../../base/index.js";
import { defaultStateDir, rememberedStateDir } from "../../host/index.js";
import { resolveStrip, StripSchema } from "./display/strip.js";
import { glanceAt } from "./reading/document.js";
import { ConfigError, Findings } from "./reading/faults.js";
import { read } from "./reading/read.js";
import { valueAt } from "./reading/values.js";
import { copying, diskReader } from "./reading/files.js";
import { resolveDevice } from "./device.js";
import { readFile } from "./file.js";
import { resolveFirmware } from "./firmware.js";
import { resolveLink } from "./link.js";
import { resolveLwm2m } from "./lwm2m/resolve.js";
import { resolveMqtt } from "./mqtt.js";
import { Overrides } from "./overrides.js";
import { FilePath, Port } from "./reading/schema-parts.js";
import { LogFormat, LogLevel, type Blocks } from "./schema.js";
import type { Context } from "./secrets.js";
import type { Config, ConfigSources, LoadedConfig, StripConfig } from "./types.js";
import { resolveWind } from "./wind/resolve.js";

/**
 * Flags beat the environment, which beats the file.
 * @throws ConfigError with every fault.
 */
export function loadConfig(sources: ConfigSources, reader = diskReader): LoadedConfig {
  const { flags = {}, env, checking, replacing } = sources;
  const findings = new Findings();
  const file = fileOf(sources);
  const copies = new Map<string, Uint8Array>();
  const files = copying(reader, copies);
  const { written, blocks, strip, display, legacy } = readFile(file, findings, files);
  const directory = file ? path.dirname(file) : process.cwd();
  const context = { findings, env, checking, replacing, directory, files };
  const overrides = new Overrides(flags, env, findings);

  const stateDir = stateDirOf(blocks, overrides, context);
  const { page, log } = blocks;
  checkCommands(blocks, findings);
  const config = {
    lwm2m: resolveLwm2m(blocks.lwm2m, overrides, context),
    strip,
    wind: resolveWind(blocks.wind, stateDir, context),
    link: resolveLink(blocks.link, context),
    mqtt: resolveMqtt(blocks.mqtt, context),
    firmware: resolveFirmware(blocks.firmware, context),
    device: resolveDevice(blocks.device, findings),
    page: known({
      port: overrides.get("page", Port)?.value ?? page.port,
      host: page.host.toLowerCase(),
      allowedHosts: [...new Set(page.allowedHosts.map((host) => host.toLowerCase()))].sort(),
    }),
    log: {
      level: overrides.get("logLevel", LogLevel)?.value ?? log.level,
      format: overrides.get("logFormat", LogFormat)?.value ?? log.format,
    },
    stateDir,
  };
  return {
    config: { ...config, display: findings.vouchFor(display) },
    warnings: findings.warnings,
    file,
    legacy,
    origin: { written, directory, copies },
  };
}

/**
 * What `preview` needs. It opens no secret file, so it works away from the unit.
 * @throws ConfigError with every fault in the file itself.
 */
export function loadAppearance(
  sources: ConfigSources,
): Pick<Config, "strip" | "display"> & Pick<LoadedConfig, "warnings"> {
  const findings = new Findings();
  const { strip, display } = readFile(fileOf(sources), findings);
  return { strip, display: findings.vouchFor(display), warnings: findings.warnings };
}

/**
 * What `status` needs. It opens no secret file, so it works for any user.
 * @throws ConfigError with every fault in the file itself.
 */
export function loadStateDir(sources: ConfigSources): string {
  const { flags = {}, env } = sources;
  const findings = new Findings();
  const file = flags.stateDir || env.WINDSTRIP_STATE_DIR ? undefined : fileOf(sources);
  const context = {
    findings,
    env,
    files: diskReader,
    directory: file ? path.dirname(file) : process.cwd(),
  };
  const { blocks } = readFile(file, findings);
  return findings.vouchFor(stateDirOf(blocks, new Overrides(flags, env, findings), context));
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

/** The file's strip, whatever is wrong with its other blocks. */
export function loadStrip(sources: ConfigSources): StripConfig | undefined {
  const findings = new Findings();
  try {
    const { strip } = readFile(fileOf(sources), findings);
    return findings.hasError(["strip"]) ? undefined : strip;
  } catch (error) {
    if (error instanceof ConfigError) return undefined;
    throw error;
  }
}

/** A `strip` block by itself. */
export function checkStrip(value: unknown): StripConfig | undefined {
  const findings = new Findings();
  const given = read(StripSchema, value ?? null, ["strip"], findings);
  const strip = given && resolveStrip(given, findings);
  return findings.hasError([]) ? undefined : strip;
}

export function fileOf({ file, env }: ConfigSources): string | undefined {
  const name = file ?? (env.WINDSTRIP_CONFIG || undefined);
  return name === undefined ? undefined : path.resolve(name);
}

function stateDirOf(blocks: Blocks, overrides: Overrides, { directory, env }: Context): string {
  const given = overrides.get("stateDir", FilePath);
  if (given) return path.resolve(given.value);
  return blocks.stateDir ? path.resolve(directory, blocks.stateDir) : defaultStateDir(env);
}

function checkCommands({ firmware, device }: Blocks, findings: Findings): void {
  const commands = [
    [["firmware", "installCommand"], firmware.installCommand],
    [["device", "rebootCommand"], device.rebootCommand],
    [["device", "modemResetCommand"], device.modemResetCommand],
  ] as const;
  for (const [at, command] of commands) {
    if (command?.[0] !== "") continue;
    findings.error([...at, 0], "the program's name is empty", "Start the list with it.");
  }
}
