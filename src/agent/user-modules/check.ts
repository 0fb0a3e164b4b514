// Names the slips in what a module's file exports, as the library does for its own callers.
import { isRecord, kindOf, remedy } from "../../base/index.js";
import { DRIVERS } from "../drivers/catalogue.js";
import type { Module } from "../module.js";
import { SOURCES } from "../sources/catalogue.js";
import { checkKeys } from "./keys.js";
import { MODULE_NAME } from "./list.js";
import { expectKind, refuseOthers } from "./slips.js";

const NATURES = ["measured", "forecast", "simulated"];

/** @throws Error that names the slip. */
export function checkedModule(exported: unknown): Module {
  if (!isRecord(exported)) {
    throw new Error(`its default export must be an object, not ${kindOf(exported)}`);
  }
  refuseOthers("", exported, ["config", "sources", "drivers", "start"]);
  const { config, sources, drivers, start } = exported;
  if (start !== undefined) expectKind("start", start, "function");
  if (config !== undefined) checkKeys(config);
  for (const [at, source] of partsOf("sources", sources, SOURCES)) {
    refuseOthers(`${at}.`, source, ["name", "nature", "read", "create"]);
    const form = source.create === undefined ? "read" : "create";
    expectKind(`${at}.${form}`, source[form], "function");
    const { nature = "measured" } = source;
    if (!NATURES.some((each) => each === nature)) {
      throw new Error(`${at}.nature is not known; ${remedy(String(nature), NATURES)}`);
    }
  }
  for (const [at, driver] of partsOf("drivers", drivers, DRIVERS)) {
    refuseOthers(`${at}.`, driver, ["name", "create"]);
    expectKind(`${at}.create`, driver.create, "function");
  }
  return exported;
}

function partsOf(
  key: string,
  parts: unknown,
  builtIn: readonly { readonly name: string }[],
): [string, Record<string, unknown>][] {
  if (parts === undefined) return [];
  if (!Array.isArray(parts)) throw new Error(`${key} must be an array, not ${kindOf(parts)}`);
  return parts.map((part: unknown, index) => {
    const at = `${key}[${index}]`;
    if (!isRecord(part)) throw new Error(`${at} must be an object, not ${kindOf(part)}`);
    if (typeof part.name !== "string" || !MODULE_NAME.test(part.name)) {
      throw new Error(`${at}.name must be up to 40 letters, digits, - and _`);
    }
    if (builtIn.some(({ name }) => name === part.name)) {
      throw new Error(`${at}.name is "${part.name}", which is built in`);
    }
    return [at, part];
  });
}
