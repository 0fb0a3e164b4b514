// Whether rpi-ws281x-native can light LEDs on this board. It refuses any that is not in its table.
import type { StripConfig } from "../../agent/index.js";
import { readDeviceIdentity } from "../../host/index.js";
import { bytesOn, type Machine } from "./machine.js";

/** The revision codes that version 1.0.4 knows. A test compares them with its source. */
export const PWM_DRIVER_REVISIONS: readonly number[] = Object.values({
  "1": [0x02, 0x03, 0x04, 0x05, 0x06, 0x07, 0x08, 0x09, 0x0d, 0x0e, 0x0f],
  "1+": [0x10, 0x12, 0x13, 0x15, 0x900021, 0x900032],
  "2": [0xa01040, 0xa01041, 0xa21041, 0xa22042],
  "3": [0xa02082, 0xa02083, 0xa22082, 0xa22083],
  "3+": [0x9020e0, 0xa020d3],
  "4 revision 1.1": [0xa03111, 0xb03111, 0xc03111],
  "4 revision 1.2": [0xa03112, 0xb03112, 0xc03112],
  "4 revision 1.4": [0xb03114, 0xc03114, 0xd03114],
  "400": [0xc03130],
  Zero: [0x900092, 0x900093, 0x920093, 0x9000c1, 0x9200c1],
  "Compute Module": [0x11, 0x14, 0xa020a0, 0xa02100, 0xa03140, 0xb03140, 0xc03140],
}).flat();

/** The manufacturer and the warranty, which only the driver's 32-bit build disregards. */
const IGNORED_BY_32_BIT_BUILD = 0x030f_0000;
/** For a Pi that states no revision code: the names under which the table has none. */
const UNKNOWN_MODELS = /(Pi|Module) 5|Zero 2|4 Model B Rev 1\.5|B Plus Rev 1\.4/;

export const MOVE_TO_SPI =
  "Move the data wire to GPIO 10 (header pin 19), then: sudo windstrip setup --gpio 10 --set strip.via=spi";

export function usesPwmDriver(strip: StripConfig): boolean {
  return strip.driver === "neopixel" && strip.via === "native";
}

/** Why these LEDs would stay dark on this machine, if it is for want of the PWM driver. */
export function pwmDriverFault(machine: Machine, strip: StripConfig): string | undefined {
  if (!usesPwmDriver(strip)) return undefined;
  const { model = "an unknown board", hardwareRevision } = readDeviceIdentity(machine.root);
  const fault = `the PWM driver does not know ${model}`;
  if (!model.startsWith("Raspberry Pi")) return fault;
  const inTree = bytesOn(machine, "/proc/device-tree/system/linux,revision");
  const revision = inTree?.length === 4 ? inTree.readUInt32BE() : Number(`0x${hardwareRevision}`);
  if (Number.isNaN(revision)) return UNKNOWN_MODELS.test(model) ? fault : undefined;
  const compared = machine.architecture === "arm" ? ~IGNORED_BY_32_BIT_BUILD : ~0;
  const isKnown = PWM_DRIVER_REVISIONS.some((each) => ((each ^ revision) & compared) === 0);
  return isKnown ? undefined : `${fault} (revision code ${revision.toString(16)})`;
}
