import { isDeepStrictEqual } from "node:util";
import { checksum } from "../../host/index.js";
import { OperationError, type Client } from "../../lwm2m/index.js";
import { checkGateway } from "../config/index.js";
import type { Unit } from "../unit/unit.js";
import { accepted } from "./objects/written.js";

/** Leaves out the rest of the reply, such as uuAppErrorMap, which may differ each time. */
function markOf(json: string): string {
  const { moduleTimers, windSurfGuru } = JSON.parse(json) as Record<string, unknown>;
  return checksum(JSON.stringify([moduleTimers, windSurfGuru]));
}

/**
 * Takes a configuration from uuApp as a remote change like a server's. uuApp repeats it at every
 * request, so each counts only once, and what a server or the user changes afterwards stands.
 */
export async function adoptGateway(json: string, unit: Unit, client: Client): Promise<void> {
  const { settings } = unit;
  const log = unit.world.log.part("wind");
  try {
    const mark = markOf(json);
    if (mark === settings.gatewayMark) return;
    await client.transact(settings, () => {
      const current = { display: settings.current.display.layout, tuning: settings.current.wind };
      const { display, tuning } = accepted(checkGateway(json, unit.config.strip.pixels, current));
      if (!isDeepStrictEqual(display, current.display)) settings.editLayout(display);
      if (!isDeepStrictEqual(tuning, current.tuning)) settings.edit("wind", tuning);
      settings.stageGatewayMark(mark);
    });
    log.info("a new configuration from uuApp is in force");
  } catch (error) {
    const outcome = error instanceof OperationError ? "is refused" : "waits for the next request";
    log.warn(`the configuration from uuApp ${outcome}: ${(error as Error).message}`);
  }
}
