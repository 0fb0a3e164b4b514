import { Failure, SensorLost } from "../failure.js";
import { knotsOf, readingOf, requiredKnots } from "../figures/reading.js";
import type { Reading } from "../source.js";

export const PACKET_BYTES = 99;

/** CRC-CCITT, which comes to 0 over a packet together with its own CRC. */
function crcOf(bytes: Buffer): number {
  let crc = 0;
  for (const byte of bytes) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return crc;
}

/** The first whole and undamaged packet among the bytes. */
export function packetIn(bytes: Buffer): Buffer | undefined {
  for (let at = bytes.indexOf("LOO"); at >= 0; at = bytes.indexOf("LOO", at + 1)) {
    const packet = bytes.subarray(at, at + PACKET_BYTES);
    if (packet.length === PACKET_BYTES && crcOf(packet) === 0) return packet;
  }
  return undefined;
}

/** The console's marks for no data. 255 mph would pass for a wind of 222 kn. */
const NO_BYTE = 0xff;
const NO_WORD = [0x7fff, 0xffff];

/** The 10-minute average and, in a packet of type 1, the 10-minute gust. */
export function readingIn(packet: Buffer): Reading {
  const type = packet.readUInt8(4);
  if (type > 1) throw new Failure("error", `the console sent a packet of unknown type ${type}`);
  const average = type === 0 ? packet.readUInt8(15) : packet.readUInt16LE(18);
  if (type === 0 ? average === NO_BYTE : NO_WORD.includes(average)) {
    throw new SensorLost("the console has lost its anemometer");
  }
  // The average lingers for minutes after the last sample.
  if (packet.readUInt8(14) === NO_BYTE) {
    throw new Failure("noConnection", "the console does not hear its anemometer just now");
  }
  const gust = type === 0 ? NO_BYTE : packet.readUInt16LE(22);
  const direction = packet.readUInt16LE(16);
  return readingOf({
    knots: requiredKnots("the console's average", type === 0 ? average : average / 10, "mph"),
    gustKnots: gust === NO_BYTE ? undefined : knotsOf(gust, "mph"),
    // 0 means none, and north is 360.
    directionDegrees: direction >= 1 && direction <= 360 ? direction % 360 : undefined,
  });
}
