import type { Driver } from "../../../strip/index.js";
import { loadDriver, type StripConfig } from "../../drivers/keys.js";
import type { World } from "../../world.js";
import type { ModuleParts } from "../module-parts.js";

/** Its code loads when it opens, so that a failure to load is reported and retried like any other. */
export function driverFor(
  strip: StripConfig,
  world: Pick<World, "virtualDriver" | "launch"> & ModuleParts,
): Driver {
  if (strip.driver === "virtual") return world.virtualDriver;
  let loaded: Driver | undefined;
  return {
    async open(pixels) {
      loaded ??= await loadDriver(strip, {
        resolveFrom: world.launch?.installRoot,
        createModuleDriver: world.createModuleDriver,
      });
      await loaded?.open(pixels);
    },
    write: (frame) => loaded?.write(frame),
    close: () => loaded?.close(),
    get repaintMs() {
      return loaded?.repaintMs;
    },
    get trouble() {
      return loaded?.trouble;
    },
    get warning() {
      return loaded?.warning;
    },
  };
}
