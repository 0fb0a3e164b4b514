import { Device } from "../../../../generated/device.js";
import {
  readDeviceIdentity,
  readMemory,
  readTimeZone,
  utcOffset,
  type DeviceIdentity,
} from "../../../host/index.js";
import { implement, type Implementation } from "../../../lwm2m/index.js";
import type { Unit } from "../../unit/unit.js";

const ERROR_CODES = { none: 0, peripheralMalfunction: 8 };

export interface DeviceActions {
  reboot(): unknown;
  factoryReset(): unknown;
}

/** The machine's clock belongs to NTP and its zone to the owner, so neither takes a Write. */
export function deviceObject(
  unit: Unit,
  version: string,
  actions: DeviceActions,
): Implementation<typeof Device> {
  const { clock, time } = unit.world;
  let known: DeviceIdentity | undefined;
  const identity = (): DeviceIdentity => (known ??= readDeviceIdentity());
  const device = implement(Device, {
    read: {
      manufacturer: () => identity().manufacturer,
      modelNumber: () => identity().model,
      serialNumber: () => identity().serialNumber,
      hardwareVersion: () => identity().hardwareRevision,
      softwareVersion: () => identity().osVersion,
      firmwareVersion: () => version,
      deviceType: () => "windstrip",
      memoryFree: () => readMemory().freeKiB,
      memoryTotal: () => readMemory().totalKiB,
      errorCode: () => [ERROR_CODES[unit.lamp.fault ? "peripheralMalfunction" : "none"]],
      currentTime: () => (time.clockState() === "unset" ? undefined : new Date(clock.wallMs())),
      utcOffset: () => utcOffset(clock.wallMs()),
      timezone: () => readTimeZone(),
      supportedBindingAndModes: () => "U",
    },
    execute: {
      reboot: (call) => call.afterResponse(() => actions.reboot()),
      factoryReset: (call) => call.afterResponse(() => actions.factoryReset()),
    },
  });
  unit.on("strip", () => device.changed("errorCode"));
  return device;
}
