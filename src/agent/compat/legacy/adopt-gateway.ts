import { isDeepStrictEqual } from "node:util";
import { omitUndefined, messageOf } from "../../../base/index.js";
import { checksum } from "../../../host/index.js";
import { OperationError, type Client } from "../../../lwm2m/index.js";
import type { BuiltInContext } from "../../modules/context.js";
import type { Fault } from "../../schema/faults.js";
import { ageLimitFollows } from "../../settings/apply.js";
import type { SentPatch } from "../../settings/blocks.js";
import type { Patched } from "../../settings/patched.js";
import { displayPatch, tuningPatch } from "../../settings/resource-patches.js";
import { accepted } from "../../settings/store.js";
import { tuningOf } from "../../sources/keys.js";
import type { Unit } from "../../unit/unit.js";
import { checkGateway, type GatewaySettings } from "./gateway.js";

interface Gateway {
  readonly moduleTimers?: unknown;
  readonly windSurfGuru?: { readonly weatherStationCode?: unknown } | null;
}

export function followGateway({ unit, client, onStop }: BuiltInContext): void {
  onStop(unit.onConfiguration((json) => void adoptGateway(json, unit, client)));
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
    const gatewayChecksum = checksum(JSON.stringify([moduleTimers, windSurfGuru]));
    if (gatewayChecksum === unit.config.controls.gatewayChecksum) return;
    await client.transact(settings, () => {
      const { display, wind, strip } = unit.config;
      const current = { display, tuning: tuningOf(wind) };
      const given = accepted(checkGateway(json, strip.pixels, current, warn));
      const patch = patchFor(settings.document, given, windSurfGuru?.weatherStationCode);
      settings.stage({
        patch: { ...patch, controls: { gatewayChecksum } },
        by: "uuApp",
        isFromSource: true,
      });
    });
    log.info("a new configuration from uuApp is in force");
  } catch (error) {
    const outcome = error instanceof OperationError ? "is refused" : "waits for the next request";
    log.warn(`the configuration from uuApp ${outcome}: ${messageOf(error)}`);
  }
}

function patchFor(
  patched: Patched,
  { display, tuning }: GatewaySettings,
  code: unknown,
): SentPatch {
  const { wind } = patched.config;
  const { pollIntervalSeconds, stationCode } = tuning;
  // uuApp names no age limit, so one that follows the poll interval goes on doing so.
  const chosen = ageLimitFollows(patched) ? { pollIntervalSeconds, stationCode } : tuning;
  // The code goes back to uuApp as it came, as a number or as text.
  const isNumeric = typeof code === "number";
  const changesType =
    wind.source === "uuapp" && (code ?? null) !== null && isNumeric !== !!wind.numericStationCode;
  const keys = omitUndefined({
    ...(!isDeepStrictEqual(tuning, tuningOf(wind)) && tuningPatch(patched, chosen).wind),
    numericStationCode: changesType ? isNumeric : undefined,
  });
  return {
    ...(!isDeepStrictEqual(display, patched.config.display) && displayPatch(patched, display)),
    ...(Object.keys(keys).length > 0 && { wind: keys }),
  };
}
