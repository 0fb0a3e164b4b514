import type { DriverSurroundings } from "../drivers/definition.js";
import { moduleBlock } from "../settings/blocks.js";
import type { LoadedConfig } from "../settings/file/types.js";
import type { SourceSurroundings } from "../sources/definition.js";
import type { PartSurroundings } from "../user-modules/types.js";

export type ModuleParts = Pick<SourceSurroundings, "createModuleSource"> &
  Pick<DriverSurroundings, "createModuleDriver">;

/** What makes the sources and drivers of a configuration's modules. By default they get the file's keys. */
export function modulePartsOf(
  { modules, config }: Pick<LoadedConfig, "modules" | "config">,
  given: Omit<PartSurroundings, "settingsOf"> & Partial<PartSurroundings>,
): ModuleParts {
  if (!modules) return {};
  const around = { settingsOf: (name: string) => config[moduleBlock(name)], ...given };
  return {
    createModuleSource: (name, context) => modules.createSource(name, context, around),
    createModuleDriver: (name) => modules.createDriver(name, around),
  };
}
