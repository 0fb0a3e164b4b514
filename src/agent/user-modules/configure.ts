// Gives each module that has been found its block of the configuration.
import type { BlockContext, ConfigBlock } from "../schema/block.js";
import { Findings, reasonOf } from "../schema/faults.js";
import { read } from "../schema/read.js";
import { filtered, recordOf, type JsonObject } from "../schema/values.js";
import { moduleBlock, type Blocks, type ModuleBlock } from "../settings/blocks.js";
import { blocksWith, type ForeignChoices } from "../settings/foreign-choices.js";
import { blockOf, missingKeys, UNCHECKED_BLOCK } from "./keys.js";
import { partNames, userModules } from "./parts.js";
import type { UserModule, UserModules } from "./types.js";

export interface ConfiguredModules {
  readonly modules: UserModules;
  readonly blocks: Blocks;
  /** What the file makes of each module's keys. */
  readonly settings: Readonly<Record<ModuleBlock, JsonObject | undefined>>;
}

/**
 * With nothing to fall back on, a fault in a module's keys only leaves that module out.
 * @param named The file's `modules` block.
 * @param chosen What the file's other blocks expect of modules.
 */
export function configureModules(
  found: readonly UserModule[],
  named: JsonObject,
  context: BlockContext,
  chosen: ForeignChoices,
): ConfiguredModules {
  const { findings, checking, replacing } = context;
  const list: UserModule[] = [];
  const blocks: Record<ModuleBlock, ConfigBlock> = {};
  const settings: Record<ModuleBlock, JsonObject | undefined> = {};
  for (const module of found) {
    const { name, isPackaged, code } = module;
    const [at, block] = [["modules", name], moduleBlock(name)];
    const own = Object.assign(new Findings(), { locate: findings.locate });
    const keys = blockOf(code?.definition.config);
    const given = read(
      keys.schema,
      filtered(recordOf(named[name]), (key) => key !== "path"),
      at,
      own,
    );
    const values = keys.resolve(given ?? {}, at, { ...context, findings: own });
    for (const key of missingKeys(code?.definition.config, values)) {
      const isServers = code?.definition.config?.[key]?.remote !== undefined;
      if (!Object.hasOwn(named, name) || own.hasError([...at, key])) continue;
      const remedy = isServers ? "Add it, or have a server set it." : "Add it.";
      own[isServers ? "warn" : "error"]([...at, key], "this key is missing", remedy);
    }
    const severity = (checking ?? replacing) ? "error" : "warning";
    for (const fault of own.errors) findings.add({ ...fault, severity });
    for (const fault of own.warnings) findings.add(fault);
    const unloaded = module.fault ?? clashOf(module, list);
    if (unloaded !== undefined && checking) {
      // The firmware that brings it may be in a slot, which only the agent runs.
      const mayBeInSlot = !isPackaged && recordOf(named[name]).path === undefined;
      if (mayBeInSlot)
        findings.warn(at, unloaded, "Give its path, unless the unit's firmware brings it.");
      else
        findings.error(
          at,
          `the module cannot be loaded: ${unloaded}`,
          "Mend it, or remove it here.",
        );
    }
    const fault = unloaded ?? (own.hasError([]) ? reasonOf(own.errors) : undefined);
    list.push(fault === undefined ? module : { name, isPackaged, fault });
    blocks[block] = fault === undefined ? keys : UNCHECKED_BLOCK;
    settings[block] = fault === undefined ? values : undefined;
  }
  const offered = { sources: partNames(list, "sources"), drivers: partNames(list, "drivers") };
  // What a module fails to bring shows as a fault of the source or the driver, and the unit runs.
  const isSure = (checking ?? replacing) && list.every(({ code }) => code);
  const own = isSure ? blocksWith(offered) : blocksWith(offered, chosen);
  const isLacking = (kind: keyof ForeignChoices): boolean =>
    chosen[kind].some((name) => !offered[kind].includes(name));
  if (!isSure && (isLacking("sources") || isLacking("drivers"))) {
    const cause = "the file names a source or a driver that no module in use has";
    findings.warn(["modules"], cause, "Check its spelling, and that its module loads.");
  }
  return { modules: userModules(list), blocks: { ...own, ...blocks }, settings };
}

function clashOf(module: UserModule, earlier: readonly UserModule[]): string | undefined {
  for (const kind of ["sources", "drivers"] as const) {
    const taken = partNames([module], kind).find((name) => partNames(earlier, kind).includes(name));
    if (taken !== undefined) return `another module has "${taken}" among its ${kind}`;
  }
  return undefined;
}
