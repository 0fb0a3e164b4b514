import * as v from "valibot";
import { standardZone } from "../../host/index.js";
import { Findings, quote, type Path } from "./reading/faults.js";
import { Latitude, Longitude } from "./reading/place.js";
import { read } from "./reading/read.js";
import { block, Command, integer, line } from "./reading/schema-parts.js";
import type { Checked } from "./types.js";

const AT = ["device"];

export const DeviceBlock = block({
  manufacturer: v.optional(line(255)),
  modelNumber: v.optional(line(255)),
  serialNumber: v.optional(line(255)),
  timeZone: v.optional(line(64)),
  latitude: v.optional(Latitude),
  longitude: v.optional(Longitude),
  settingsTrialSeconds: v.optional(integer(1, 86_400), 300),
  rebootCommand: Command,
  modemResetCommand: Command,
  linkLossSeconds: v.optional(integer(0, 604_800), 1800),
});

/** `timeZone` is an IANA name or an offset such as `+02:00`. The place is given whole or not at all. */
export type DeviceConfig = Readonly<v.InferOutput<typeof DeviceBlock>>;

/** Checks what a server writes as an Application Type. */
export function checkLabel(text: string): Checked<string> {
  const findings = new Findings();
  return findings.verdict(read(line(255, 0), text, ["Application-Type"], findings));
}

/** The standard spelling of the time zone that the key at `at` gives. */
export function readZone(text: string, at: Path, findings: Findings): string | undefined {
  const zone = standardZone(text);
  if (zone === undefined) {
    const remedy = "Write a name such as Europe/Prague, or an offset such as +02:00.";
    findings.error(at, `${quote(text)} is not a time zone`, remedy);
  }
  return zone;
}

export function resolveDevice(device: DeviceConfig, findings: Findings): DeviceConfig {
  const { latitude, longitude, timeZone } = device;
  if ((latitude === undefined) !== (longitude === undefined)) {
    const at = [...AT, latitude === undefined ? "latitude" : "longitude"];
    const remedy = "Give both latitude and longitude, or neither.";
    if (!findings.hasError(at)) findings.error(at, "this key is missing", remedy);
  }
  if (timeZone === undefined) return device;
  return { ...device, timeZone: readZone(timeZone, [...AT, "timeZone"], findings) };
}
