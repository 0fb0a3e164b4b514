// The file under a patch, checked by the file's own rules.
import { isDeepStrictEqual } from "node:util";
import { Findings, type Checked, type Fault } from "../schema/faults.js";
import { copyReader } from "../schema/files.js";
import { marksOf } from "../schema/marks.js";
import { overlay } from "../schema/merge.js";
import { Overrides } from "../schema/overrides.js";
import { read } from "../schema/read.js";
import { isFileOnly, marksAt, standardKeys } from "../schema/shape.js";
import { filtered, recordOf, valueAt, type JsonObject } from "../schema/values.js";
import { checkPlace, readDisplay } from "../unit/display/resolve.js";
import { blockNames, isModuleBlock, moduleBlock, pathOf, shapeOf } from "./blocks.js";
import type { BlockName, Config, SettingsPatch } from "./blocks.js";
import { foreignChoicesIn } from "./foreign-choices.js";
import type { LoadedConfig } from "./file/types.js";
import { namesLostSecret } from "./lost-secrets.js";

export interface Patched {
  readonly file: LoadedConfig;
  readonly patch: SettingsPatch;
  /** What is in force. */
  readonly config: Config;
  /** The blocks whose changes are kept but are not in force, since they lack a secret or a module. */
  readonly suspended: readonly BlockName[];
  /** Of the blocks that changed last. */
  readonly warnings: readonly Fault[];
}

export function unpatched(file: LoadedConfig): Patched {
  return { file, patch: {}, config: file.config, suspended: [], warnings: [] };
}

export function writtenInFile({ origin }: LoadedConfig, block: BlockName): JsonObject {
  const written = recordOf(valueAt(origin.written, pathOf(block)));
  return isModuleBlock(block) ? filtered(written, (key) => key !== "path") : written;
}

/** Whether the changes to a block are for a module that is left out, or may be. */
export function lacksModule(file: LoadedConfig, block: BlockName, patch: SettingsPatch): boolean {
  const absent = file.modules?.list.filter(({ code }) => !code) ?? [];
  if (absent.length === 0 || !patch[block]) return false;
  const { sources, drivers } = foreignChoicesIn({ [block]: patch[block] }, file.blocks);
  return (
    sources.length + drivers.length > 0 || absent.some(({ name }) => moduleBlock(name) === block)
  );
}

/** What a patch of a block is laid over. */
export function fileBlock(file: LoadedConfig, block: BlockName): JsonObject {
  const { config } = file;
  const shape = shapeOf(file, block);
  // The few keys that a server may set in such a block are as the file, flags and variables left them.
  if (marksOf(shape).fileOnly) {
    return filtered(recordOf(config[block]), (key) => !isFileOnly(shape, key));
  }
  const written = recordOf(standardKeys(shape, writtenInFile(file, block)));
  // A secret is bound to a module's default address too, which a server may write back.
  if (isModuleBlock(block)) {
    const isAddress = (key: string): boolean => marksAt(shape, key).address === true;
    return { ...filtered(recordOf(config[block]), isAddress), ...written };
  }
  // A server reads each state whole, and may change one key of it.
  return block === "display" ? { ...written, states: config.display.states } : written;
}

/** A block as a file would give it that held the changes in force. */
export function writtenBlock(
  { file, patch, suspended }: Pick<Patched, "file" | "patch" | "suspended">,
  block: BlockName,
): JsonObject {
  const keys = suspended.includes(block) ? undefined : patch[block];
  return overlay(shapeOf(file, block), fileBlock(file, block), keys ?? {});
}

/** Checks another patch. Blocks that it leaves alone stay the same objects. */
export function withPatch(before: Patched, given: SettingsPatch): Checked<Patched> {
  const { file } = before;
  const patch = filtered(
    given,
    (_, keys) => Object.keys(recordOf(keys)).length > 0,
  ) as SettingsPatch;
  const changed = blockNames(file).filter(
    (name) => !isDeepStrictEqual(patch[name], before.patch[name]),
  );
  const suspended = blockNames(file).filter((name) =>
    changed.includes(name)
      ? namesLostSecret(patch[name]) || lacksModule(file, name, patch)
      : before.suspended.includes(name),
  );
  const written = (block: BlockName): JsonObject => writtenBlock({ file, patch, suspended }, block);
  const findings = new Findings();
  let { config } = before;
  const take = (block: BlockName, value: unknown): void => {
    if (findings.hasError(pathOf(block)) || isDeepStrictEqual(value, config[block])) return;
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
  const keys = file.blocks[block];
  const given = keys && read(keys.schema, written, pathOf(block), findings);
  if (!keys || given === undefined) return undefined;
  const { schema, resolve } = keys;
  const { directory, copies } = file.origin;
  const value = resolve(given, pathOf(block), {
    ...{ findings, directory, files: copyReader(copies), stateDir: file.config.stateDir },
    ...{ env: {}, overrides: new Overrides({}, {}, findings), peers: [] },
    unpatched: fileBlock(file, block),
  });
  // A module's block has been read whole, less any secret that was given for another host.
  if (isModuleBlock(block)) return value;
  const ofFile = filtered(recordOf(file.config[block]), (key) => isFileOnly(schema, key));
  return { ...recordOf(value), ...ofFile };
}
