import { isDeepStrictEqual } from "node:util";
import { messageOf } from "../../base/index.js";
import { checksum } from "../../host/index.js";
import { OperationError, type Client } from "../../lwm2m/index.js";
import { checkGateway, type Fault } from "../config/index.js";
import type { Unit } from "../unit/unit.js";
import { accepted } from "./objects/written.js";

interface Gateway {
  readonly moduleTimers?: unknown;
  readonly windSurfGuru?: { readonly weatherStationCode?: unknown } | null;
}

/** Within a transaction: the code goes back to uuApp as it came, as a number or as text. */
function stageCodeType({ config, settings }: Unit, code: unknown): void {
  if (config.wind.source !== "uuapp" || code === undefined || code === null) return;
  const numericStationCode = typeof code === "number";
  if (numericStationCode === (config.wind.numericStationCode ?? false)) return;
  settings.stageKeys({ wind: { numericStationCode } });
}

/**
 * Takes a configuration from uuApp as a remote change like a server's. uuApp repeats it at every
 * request, so each counts only once, and what a server or the user changes afterwards stands.
 */
export async function adoptGateway(json: string, unit: Unit, client: Client): Promise<void> {
  const { settings } = unit;
  const log = unit.world.log.part("wind");
  const warn = ({ path, cause }: Fault): void =>
    settings.afterwards(() => log.warn(`the configuration from uuApp, at ${path}: ${cause}`));
  try {
    // The rest of the reply, such as uuAppErrorMap, may differ each time.
    const { moduleTimers, windSurfGuru } = JSON.parse(json) as Gateway;
    const mark = checksum(JSON.stringify([moduleTimers, windSurfGuru]));
    if (mark === settings.gatewayMark) return;
    await client.transact(settings, () => {
      const current = { display: settings.current.display.layout, tuning: settings.current.wind };
      const checked = checkGateway(json, unit.config.strip.pixels, current, warn);
      const { display, tuning } = accepted(checked);
      if (!isDeepStrictEqual(display, current.display)) settings.editLayout(display);
      if (!isDeepStrictEqual(tuning, current.tuning)) {
        const { pollIntervalSeconds, stationCode } = tuning;
        // uuApp names no age limit, so one that follows the poll interval goes on doing so.
        settings.edit(
          "wind",
          settings.ageLimitFollows ? { pollIntervalSeconds, stationCode } : tuning,
        );
      }
      stageCodeType(unit, windSurfGuru?.weatherStationCode);
      settings.stageGatewayMark(mark);
    });
    log.info("a new configuration from uuApp is in force");
  } catch (error) {
    const outcome = error instanceof OperationError ? "is refused" : "waits for the next request";
    log.warn(`the configuration from uuApp ${outcome}: ${messageOf(error)}`);
  }
}
