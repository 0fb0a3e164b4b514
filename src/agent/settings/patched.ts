// The file under a patch, checked by the file's own rules.
import { isDeepStrictEqual } from "node:util";
import { Findings, type Checked, type Fault } from "../schema/faults.js";
import { copyReader } from "../schema/files.js";
import { marksOf } from "../schema/marks.js";
import { overlay } from "../schema/merge.js";
import { Overrides } from "../schema/overrides.js";
import { read } from "../schema/read.js";
import { isFileOnly, standardKeys } from "../schema/shape.js";
import { filtered, recordOf, type JsonObject } from "../schema/values.js";
import { checkPlace, readDisplay } from "../unit/display/resolve.js";
import {
  BLOCK_NAMES,
  BLOCKS,
  shapeOf,
  type BlockName,
  type Config,
  type SettingsPatch,
} from "./blocks.js";
import type { LoadedConfig } from "./file/types.js";
import { namesLostSecret } from "./lost-secrets.js";

export interface Patched {
  readonly file: LoadedConfig;
  readonly patch: SettingsPatch;
  /** What is in force. */
  readonly config: Config;
  /** The blocks whose changes are kept but are not in force, since a secret of theirs is lost. */
  readonly suspended: readonly BlockName[];
  /** Of the blocks that changed last. */
  readonly warnings: readonly Fault[];
}

export function unpatched(file: LoadedConfig): Patched {
  return { file, patch: {}, config: file.config, suspended: [], warnings: [] };
}

/** What a patch of a block is laid over. */
export function fileBlock({ config, origin }: LoadedConfig, block: BlockName): JsonObject {
  const shape = shapeOf(block);
  // The few keys that a server may set in such a block are as the file, flags and variables left them.
  if (marksOf(shape).fileOnly) {
    return filtered(recordOf(config[block]), (key) => !isFileOnly(shape, key));
  }
  const written = recordOf(standardKeys(shape, origin.written[block]));
  // A server reads each state whole, and may change one key of it.
  return block === "display" ? { ...written, states: config.display.states } : written;
}

/** A block as a file would give it that held the changes in force. */
export function writtenBlock(
  { file, patch, suspended }: Pick<Patched, "file" | "patch" | "suspended">,
  block: BlockName,
): JsonObject {
  const keys = suspended.includes(block) ? undefined : patch[block];
  return overlay(shapeOf(block), fileBlock(file, block), keys ?? {});
}

/** Checks another patch. Blocks that it leaves alone stay the same objects. */
export function withPatch(before: Patched, given: SettingsPatch): Checked<Patched> {
  const { file } = before;
  const patch: SettingsPatch = filtered(given, (_, keys) => Object.keys(recordOf(keys)).length > 0);
  const changed = BLOCK_NAMES.filter((name) => !isDeepStrictEqual(patch[name], before.patch[name]));
  const suspended = BLOCK_NAMES.filter((name) =>
    changed.includes(name) ? namesLostSecret(patch[name]) : before.suspended.includes(name),
  );
  const written = (block: BlockName): JsonObject => writtenBlock({ file, patch, suspended }, block);
  const findings = new Findings();
  let { config } = before;
  const take = (block: BlockName, value: unknown): void => {
    if (findings.hasError([block]) || isDeepStrictEqual(value, config[block])) return;
    config = { ...config, [block]: value };
  };

  for (const block of changed.filter((each) => each !== "display")) {
    const isPatched = patch[block] && !suspended.includes(block);
    take(
      block,
      isPatched ? resolveBlock(file, block, written(block), findings) : file.config[block],
    );
  }
  const { pixels } = config.strip;
  const mustFit = changed.includes("display") || pixels !== before.config.strip.pixels;
  if (mustFit && !findings.hasError(["strip"])) {
    take("display", readDisplay(written("display"), pixels, ["display"], findings));
  }
  if (!findings.hasError(["device"])) {
    checkPlace(config.display, config.device.latitude !== undefined, ["display"], findings);
  }
  return findings.verdict({ file, patch, config, suspended, warnings: findings.warnings });
}

function resolveBlock(
  file: LoadedConfig,
  block: BlockName,
  written: JsonObject,
  findings: Findings,
): unknown {
  const { schema, resolve } = BLOCKS[block];
  const given = read(schema, written, [block], findings);
  if (given === undefined) return undefined;
  const { directory, copies } = file.origin;
  const value = resolve(given, [block], {
    ...{ findings, directory, files: copyReader(copies), stateDir: file.config.stateDir },
    ...{ env: {}, overrides: new Overrides({}, {}, findings), peers: [] },
    unpatched: fileBlock(file, block),
  });
  const ofFile = filtered(recordOf(file.config[block]), (key) => isFileOnly(schema, key));
  return { ...value, ...ofFile };
}
