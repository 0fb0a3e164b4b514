import { isTcpUri } from "../../../base/index.js";
import { loadDiagnostics } from "../../../host/index.js";
import { STATE_NAMES } from "../../unit/display/types.js";
import type { BuiltInContext } from "../context.js";
import { connectivityObject, statisticsObject } from "./connectivity.js";
import { deviceObject } from "./device.js";
import { eventLogObject } from "./event-log.js";
import { segmentLights, stripLight } from "./lights.js";
import { segmentsObject } from "./segments.js";
import { directionObject, rateObject } from "./sensors.js";
import { stateObject } from "./states.js";
import { unitHealthObject } from "./unit-health.js";
import { unitSettingsObject } from "./unit-settings.js";
import { windDisplayObject } from "./wind-display.js";

/** Time, memory and on time change all the while. Observers hear of that this often at most. */
const DRIFT_MS = 60_000;

function namesTcp(
  peer: { readonly uri: string; readonly secondaryUri?: string } | undefined,
): boolean {
  return [peer?.uri, peer?.secondaryUri].some(isTcpUri);
}

/** Gives the client the unit's objects. */
export function startObjects(context: BuiltInContext): void {
  const { unit, client, troubles, keptLog, onStop } = context;
  const { clock, log } = unit.world;
  const usesTcp = (): boolean => {
    const { servers, bootstrap } = unit.config.lwm2m;
    return servers.some(namesTcp) || namesTcp(bootstrap) || client.servers.some(namesTcp);
  };
  const device = deviceObject(context, usesTcp);
  const diagnostics = loadDiagnostics(unit.config.stateDir, (message) => log.info(message));
  const eventLog = eventLogObject(keptLog, diagnostics);
  const light = stripLight(unit);
  const display = windDisplayObject(unit, () => troubles.lastError);
  client.add(device);
  client.add(connectivityObject(unit));
  client.add(statisticsObject(unit));
  client.add(eventLog);
  client.add(light);
  client.add(segmentLights(unit));
  client.add(rateObject(unit));
  client.add(display);
  client.add(segmentsObject(unit));
  STATE_NAMES.forEach((name, instanceId) => client.add(stateObject(unit, name), { instanceId }));
  client.add(unitSettingsObject(unit));
  client.add(unitHealthObject(context));

  let hasDirection = false;
  const addDirection = (): void => {
    if (hasDirection || !unit.wind.quantities.has("directionDegrees")) return;
    hasDirection = true;
    client.add(directionObject(unit));
  };
  addDirection();
  unit.on("quantities", addDirection);

  troubles.onChange(() => display.changed("lastError"));
  unit.on("time", () => display.changed("lastError"));
  onStop(log.onEntry(() => eventLog.changed("logData")));
  const drift = (): void => {
    device.changed();
    light.changed();
    cancelDrift = clock.after(DRIFT_MS, drift);
  };
  let cancelDrift = clock.after(DRIFT_MS, drift);
  onStop(() => cancelDrift());
}
