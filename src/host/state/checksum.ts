// By half bytes: filling a table of 256 is enough work to wake the optimising compiler at start.
const CRC_TABLE = Int32Array.from({ length: 16 }, (_, half) => {
  let crc = half;
  for (let bit = 0; bit < 4; bit++) crc = crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1;
  return crc;
});

/**
 * The CRC-32 of a text's UTF-8, as eight hex digits. It finds damage, not tampering. Node has its
 * own only from 20.15 on, and at the price of loading zlib.
 */
export function checksum(text: string): string {
  let crc = -1;
  for (const byte of Buffer.from(text)) {
    crc = (CRC_TABLE[(crc ^ byte) & 15] ?? 0) ^ (crc >>> 4);
    crc = (CRC_TABLE[(crc ^ (byte >> 4)) & 15] ?? 0) ^ (crc >>> 4);
  }
  return (~crc >>> 0).toString(16).padStart(8, "0");
}
