import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { hostname } from "node:os";

/** A Pi's serial number comes first: it outlives the SD card, and cloned cards share a machine ID. */
const IDENTITY_FILES = ["/sys/firmware/devicetree/base/serial-number", "/etc/machine-id"];

function machineIdentity(): string {
  for (const file of IDENTITY_FILES) {
    try {
      const identity = readFileSync(file, "latin1").replaceAll("\0", "").trim();
      if (/[^0]/.test(identity)) return identity;
    } catch {
      // Not every machine has each file.
    }
  }
  return hostname();
}

/** A name that is stable for this machine and does not give away its ID: a version 8 UUID (RFC 9562). */
export function defaultEndpointName(identity = machineIdentity()): string {
  const hex = createHash("sha256").update(`windstrip endpoint ${identity}`).digest("hex");
  const groups = [
    hex.slice(0, 8),
    hex.slice(8, 12),
    `8${hex.slice(13, 16)}`,
    `a${hex.slice(17, 20)}`,
    hex.slice(20, 32),
  ];
  return `urn:uuid:${groups.join("-")}`;
}
