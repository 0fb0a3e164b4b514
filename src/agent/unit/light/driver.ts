import { createDriver, type Driver } from "../../../strip/index.js";
import type { StripConfig } from "../../config/index.js";
import type { World } from "../../world.js";

export function driverFor(
  strip: StripConfig,
  world: Pick<World, "virtualDriver" | "launch">,
): Driver {
  if (strip.driver === "virtual") return world.virtualDriver;
  return createDriver(strip, { resolveFrom: world.launch?.installRoot });
}
