// Which modules a unit has. A unit without any loads nothing else from this folder.
import { existsSync } from "node:fs";
import path from "node:path";
import * as v from "valibot";
import { thisInstallation } from "../installation.js";
import { FilePath, pattern } from "../schema/parts.js";
import type { UserModules } from "./types.js";

/** In the root of a firmware package: `{ format: 1, modules: { NAME: its file, from there } }`. */
export const PACKAGED_INDEX = "modules/index.json";
export const MODULE_NAME = /^[A-Za-z][\w-]{0,39}$/;

export const ModuleName = pattern(MODULE_NAME, "a name of up to 40 letters, digits, - and _");

/** Each module's other keys are checked once its code has declared them. */
export const ModulesSchema = v.optional(
  v.record(ModuleName, v.looseObject({ path: v.optional(FilePath) })),
);

export function packagedIndex(): string | undefined {
  const { root } = thisInstallation();
  const file = root && path.join(root, PACKAGED_INDEX);
  return file && existsSync(file) ? file : undefined;
}

export function haveSameModules(...files: { readonly modules?: UserModules }[]): boolean {
  const [first = [], second = []] = files.map(({ modules }) => modules?.list);
  return (
    first.length === second.length &&
    first.every(({ name, code, fault }, index) => {
      const other = second[index];
      return name === other?.name && code === other.code && fault === other.fault;
    })
  );
}
