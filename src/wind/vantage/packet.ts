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

/** In mph. For some time after a restart the console has none. */
function averageIn(packet: Buffer, type: number): number | undefined {
  if (type === 0) return packet.readUInt8(15) === NO_BYTE ? undefined : packet.readUInt8(15);
  const tenths = packet.readUInt16LE(18);
  return NO_WORD.includes(tenths) ? undefined : tenths / 10;
}

/**
 * By Davis's manual a speed that the console shows as dashes is sent as 0, though consoles are also
 * known to send 255. In a calm the vane or the outside thermometer still gives a value.
 */
function isSpeedDashed(packet: Buffer): boolean {
  const [speed, direction] = [packet.readUInt8(14), packet.readUInt16LE(16)];
  const hasNoDirection = direction === 0 || NO_WORD.includes(direction);
  const hasNoTemperature = packet.readUInt16LE(12) === 0x7fff;
  return speed === NO_BYTE || (speed === 0 && hasNoDirection && hasNoTemperature);
}

/** The 10-minute average, or until there is one the speed. Type 1 also has the 10-minute gust. */
export function readingIn(packet: Buffer): Reading {
  const type = packet.readUInt8(4);
  if (type > 1) throw new Failure("error", `the console sent a packet of unknown type ${type}`);
  const [speed, average] = [packet.readUInt8(14), averageIn(packet, type)];
  if (isSpeedDashed(packet)) {
    if (average === undefined || (average === 0 && speed === 0)) {
      throw new SensorLost("the console has lost its anemometer");
    }
    // The average lingers for minutes after the last sample.
    throw new Failure("noConnection", "the console does not hear its anemometer just now");
  }
  const direction = packet.readUInt16LE(16);
  return readingOf({
    knots: requiredKnots("the console's average", average ?? speed, "mph"),
    gustKnots: type === 0 ? undefined : knotsOf(packet.readUInt16LE(22), "mph"),
    // 0 means none, and north is 360.
    directionDegrees: direction >= 1 && direction <= 360 ? direction % 360 : undefined,
  });
}
