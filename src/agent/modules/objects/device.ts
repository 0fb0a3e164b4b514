import { Device } from "../../../../generated/device.js";
import { formatOffset, readDeviceIdentity, readMemory, readTimeZone } from "../../../host/index.js";
import { standardOffset, type DeviceIdentity } from "../../../host/index.js";
import { badRequest, implement, notYet, type Implementation } from "../../../lwm2m/index.js";
import type { Unit } from "../../unit/unit.js";
import type { BuiltInContext } from "../context.js";
import { stagePatch, writtenOf } from "./written.js";

const LATEST_TIME_MS = Date.UTC(9999, 0, 1);

/** A Write changes the agent's own time and zone, never the machine's. */
export function deviceObject(
  context: BuiltInContext,
  usesTcp: () => boolean,
): Implementation<typeof Device> {
  const { unit, version, troubles } = context;
  const { time, settings } = unit;
  let remembered: DeviceIdentity | undefined;
  const identity = (): DeviceIdentity => (remembered ??= readDeviceIdentity());
  const device = implement(Device, {
    participant: settings,
    read: {
      manufacturer: () => unit.config.device.manufacturer ?? identity().manufacturer,
      modelNumber: () => unit.config.device.modelNumber ?? identity().model,
      serialNumber: () => unit.config.device.serialNumber ?? identity().serialNumber,
      hardwareVersion: () => identity().hardwareRevision,
      softwareVersion: () => identity().osVersion,
      firmwareVersion: () => version,
      deviceType: () => "windstrip",
      memoryFree: () => readMemory().freeKiB,
      memoryTotal: () => readMemory().totalKiB,
      errorCode: () => troubles.errorCodes,
      currentTime(): Date {
        if (time.clockState() === "unset") throw notYet("the clock is not set");
        return new Date(time.wallMs());
      },
      utcOffset: () => formatOffset(time.offsetAt(time.wallMs())),
      timezone: () => time.zone ?? readTimeZone(),
      supportedBindingAndModes: (): string => (usesTcp() ? "UT" : "U"),
    },
    write: {
      stage(values, change) {
        const { currentTime, utcOffset, timezone } = writtenOf(values, change);
        if (currentTime !== undefined) stageTime(unit, currentTime.getTime());
        const offset = utcOffset === undefined ? undefined : offsetOf(utcOffset);
        // Of the two, the one that a server changed counts: it may write the other back as it was.
        const isNewOffset = offset !== undefined && offset !== change.previous.utcOffset;
        const timeZone =
          isNewOffset && timezone === change.previous.timezone ? offset : (timezone ?? offset);
        if (timeZone !== undefined)
          stagePatch(unit, change, { device: { timeZone: timeZone || null } });
      },
    },
    execute: {
      reboot: (call) => call.afterResponse(context.reboot),
      factoryReset: async (call) => call.afterResponse(await context.orderFactoryReset()),
    },
  });
  troubles.onChange(() => device.changed("errorCode"));
  for (const topic of ["settings", "time"] as const) unit.on(topic, () => device.changed());
  return device;
}

/** Empty, like an empty Timezone, returns to the file's zone. */
function offsetOf(text: string): string {
  const offset = text.trim() && standardOffset(text.trim());
  if (offset === undefined) throw badRequest("UTC Offset", "expected an offset such as +02:00");
  return offset;
}

function stageTime({ time, settings, world }: Unit, wallMs: number): void {
  if (!(wallMs >= 0 && wallMs < LATEST_TIME_MS)) {
    throw badRequest("Current Time", "expected a time from 1970 to 9998");
  }
  if (time.clockState() === "synchronised") {
    return settings.afterwards(() => {
      world.log.info("the machine's clock is synchronised, so it stands against Current Time");
    });
  }
  const { sections, take } = time.prepare(wallMs);
  settings.stageSections(sections);
  settings.afterwards(take);
}
