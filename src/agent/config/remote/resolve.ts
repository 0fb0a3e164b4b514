import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import { checksum } from "../../../host/index.js";
import { resolveDevice } from "../device.js";
import { refitDisplay } from "../display/defaults.js";
import { checkPlace, readDisplay } from "../display/resolve.js";
import { resolveStrip } from "../display/strip.js";
import { resolveLink } from "../link.js";
import { resolveMqtt } from "../mqtt.js";
import { Findings } from "../reading/faults.js";
import { copyReader } from "../reading/files.js";
import { read } from "../reading/read.js";
import { valueAt, type JsonObject } from "../reading/values.js";
import { FileSchema, type Blocks } from "../schema.js";
import type { Context } from "../secrets.js";
import type { Checked, Config, Display, Fault, LoadedConfig } from "../types.js";
import { resolveWind } from "../wind/resolve.js";
import { BLOCK_NAMES, blockShape, filtered, recordOf, SETTABLE, standardKeys } from "./keys.js";
import type { BlockName, Patch } from "./keys.js";
import { amend, destinations, difference, hasMoved, overlay } from "./merge.js";
import type { SentPatch } from "./request.js";

/** The file under what servers have changed. */
export interface Patched {
  readonly file: LoadedConfig;
  readonly patch: Patch;
  /** What is in force. */
  readonly config: Config;
  /** Of the blocks that changed last. */
  readonly warnings: readonly Fault[];
}

export function unpatched(file: LoadedConfig): Patched {
  return { file, patch: {}, config: file.config, warnings: [] };
}

/** What a patch of a block is laid over. */
export function fileBlock({ config, origin }: LoadedConfig, block: BlockName): JsonObject {
  const keys: readonly string[] | undefined = SETTABLE[block];
  if (keys) return filtered(recordOf(config[block]), (key) => keys.includes(key));
  const written = recordOf(standardKeys(blockShape(block), origin.written[block]));
  // A server reads each state whole, and may change one key of it.
  return block === "display" ? { ...written, states: config.display.states } : written;
}

/** A block as a file would give it that held the servers' changes. */
export function writtenBlock(file: LoadedConfig, patch: Patch, block: BlockName): JsonObject {
  return overlay(blockShape(block), fileBlock(file, block), patch[block] ?? {});
}

/** Checks another patch by the file's own rules. Blocks that it leaves alone stay the same objects. */
export function withPatch(before: Patched, given: Patch): Checked<Patched> {
  const { file } = before;
  const patch: Patch = filtered(given, (_, keys) => Object.keys(recordOf(keys)).length > 0);
  const findings = new Findings();
  const { directory, copies } = file.origin;
  const context = { findings, env: {}, directory, files: copyReader(copies) };
  const changed = (block: BlockName): boolean =>
    !isDeepStrictEqual(patch[block], before.patch[block]);

  let { config } = before;
  for (const block of BLOCK_NAMES) {
    if (block === "display" || !changed(block)) continue;
    const value = patch[block] ? resolveBlock(file, patch, block, context) : file.config[block];
    if (findings.hasError([block]) || isDeepStrictEqual(value, config[block])) continue;
    config = { ...config, [block]: value };
  }
  const { pixels } = config.strip;
  if (
    !findings.hasError(["strip"]) &&
    (changed("display") || pixels !== before.config.strip.pixels)
  ) {
    const display = readDisplay(
      writtenBlock(file, patch, "display"),
      pixels,
      ["display"],
      findings,
    );
    if (display && !isDeepStrictEqual(display, config.display)) config = { ...config, display };
  }
  if (!findings.hasError(["device"])) {
    checkPlace(config.display, config.device.latitude !== undefined, ["display"], findings);
  }
  return findings.verdict({ file, patch, config, warnings: findings.warnings });
}

/** As `withPatch`, for what a server sends. */
export function withSent(before: Patched, sent: SentPatch): Checked<Patched> {
  const after = withAll(before, sent);
  if (!after.ok || !echoesAgeLimit(before, sent, after.value.config)) return after;
  const wind = filtered(recordOf(sent.wind), (key) => key !== "ageLimitSeconds");
  return withAll(before, { ...sent, wind });
}

/** Whether the age limit is left to follow the poll interval, since nobody has set it. */
export function ageLimitFollows({ file, patch }: Patched): boolean {
  return (writtenBlock(file, patch, "wind").ageLimitSeconds ?? undefined) === undefined;
}

/**
 * A server that writes back what it has read has not chosen the age limit in it. To pin that one
 * would let every reading expire before the next poll, now or at the next longer interval.
 */
function echoesAgeLimit(before: Patched, sent: SentPatch, { wind }: Config): boolean {
  const { source, pollIntervalSeconds, ageLimitSeconds } = before.config.wind;
  return (
    sent.wind?.ageLimitSeconds === ageLimitSeconds &&
    "pollIntervalSeconds" in sent.wind &&
    ageLimitFollows(before) &&
    (wind.pollIntervalSeconds >= ageLimitSeconds ||
      (wind.source === source && wind.pollIntervalSeconds === pollIntervalSeconds))
  );
}

function withAll(before: Patched, sent: SentPatch): Checked<Patched> {
  const patch: { [B in BlockName]?: JsonObject } = { ...before.patch };
  for (const block of BLOCK_NAMES) {
    const keys = block === "display" ? newsOf(sent.display, before.config.display) : sent[block];
    if (keys === undefined) continue;
    const file = fileBlock(before.file, block);
    patch[block] = keys ? amend(blockShape(block), file, patch[block] ?? {}, keys) : undefined;
  }
  // LED numbers that only came from the defaults follow the strip, also once a colour was written.
  const { segments } = patch.display ?? {};
  const mayResize =
    sent.strip === null || Object.keys(sent.strip ?? {}).some((key) => key !== "brightness");
  if (mayResize && segments && segments === before.patch.display?.segments) {
    const alone = withPatch(unpatched(before.file), {
      strip: patch.strip,
      display: { segments: null },
    });
    const { display, strip } = before.config;
    if (alone.ok && alone.value.config.strip.pixels !== strip.pixels) {
      const refitted = refitDisplay(display, strip.pixels, alone.value.config.strip.pixels);
      patch.display = { ...patch.display, segments: refitted.segments };
    }
  }
  return withPatch(before, patch);
}

/** As `withPatch`, for a whole checked display. Its keys that are the file's go on following it. */
export function withDisplay(before: Patched, display: Display): Checked<Patched> {
  const { file, config } = before;
  const whole = recordOf(difference(fileBlock(file, "display"), display));
  const differs = (key: string, from: Display): boolean =>
    !isDeepStrictEqual(valueAt(display, [key]), valueAt(from, [key]));
  const needed = filtered(
    whole,
    (key) =>
      differs(key, file.config.display) &&
      (differs(key, config.display) || key in (before.patch.display ?? {})),
  );
  const least = withPatch(before, { ...before.patch, display: needed });
  if (least.ok && isDeepStrictEqual(least.value.config.display, display)) return least;
  return withPatch(before, { ...before.patch, display: whole });
}

/** Segments that are only written back as they were read must not be pinned to today's strip. */
function newsOf(sent: SentPatch["display"], display: Display): SentPatch["display"] {
  if (!sent || !isDeepStrictEqual(sent.segments, display.segments)) return sent;
  const keepsUnit = !("unit" in sent) || sent.unit === valueAt(display, ["unit"]);
  return keepsUnit ? filtered(sent, (key) => key !== "segments") : sent;
}

function resolveBlock(
  file: LoadedConfig,
  patch: Patch,
  block: Exclude<BlockName, "display">,
  context: Context,
): unknown {
  const { findings } = context;
  const { config } = file;
  const written = writtenBlock(file, patch, block);
  const checked = <B extends BlockName>(name: B): Blocks[B] | undefined =>
    read(FileSchema.entries[name], written, [name], findings) as Blocks[B] | undefined;
  const resolved = <B extends BlockName>(
    name: B,
    resolve: (given: NonNullable<Blocks[B]>) => unknown,
  ): unknown => {
    const given = checked(name);
    return given && resolve(given);
  };
  switch (block) {
    case "strip":
      return resolved(block, (strip) => resolveStrip(strip, findings));
    case "wind":
      keepTokensApart(file, written);
      return resolved(block, (wind) => resolveWind(wind, config.stateDir, context));
    case "link":
      return resolved(block, (link) => resolveLink(link, context));
    case "mqtt":
      return resolved(block, (mqtt) => resolveMqtt(mqtt, context));
    case "device":
      return resolved(block, (device) => resolveDevice({ ...config.device, ...device }, findings));
    case "log":
      return resolved(block, ({ level }) => ({ ...config.log, level }));
    case "lwm2m":
      return resolved(block, ({ history, keepAliveSeconds }) => ({
        ...config.lwm2m,
        history,
        ...(keepAliveSeconds !== undefined && { keepAliveSeconds }),
      }));
  }
}

/** A uuApp's token is a secret too, so each further host gets a file of its own. */
function keepTokensApart(file: LoadedConfig, wind: JsonObject): void {
  const shape = blockShape("wind");
  const sources = (block: JsonObject): JsonObject[] => [block, recordOf(block.fallback)];
  const originals = sources(fileBlock(file, "wind"));
  sources(wind).forEach((source, index) => {
    if (!source.oidc || !hasMoved(shape, originals[index] ?? {}, source)) return;
    const name = `oidc-token-${checksum(destinations(shape, source).join())}`;
    source.oidc = { ...recordOf(source.oidc), tokenPath: path.join(file.config.stateDir, name) };
  });
}
