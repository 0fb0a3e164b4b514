// The seam to coap-packet, node-coap's codec. It knows only the UDP header (RFC 7252 section 3).
import { parse, type OptionName, type ParsedPacket } from "coap-packet";
import { NO_BYTES } from "./bytes.js";
import { MAX_TOKEN_BYTES, OPTION } from "./message.js";

export const HEADER_BYTES = 4;
export const VERSION_BITS = 0x40;

const MAX_OPTIONS = 128;
/** The payload marker, and a payload of one byte. */
const TRAILER = Buffer.of(0xff, 0);

/** coap-packet gives a name in place of each number that it knows. */
const OPTION_NUMBERS: ReadonlyMap<string | number, number> = new Map(
  Object.entries({
    "If-Match": 1,
    "Uri-Host": OPTION.host,
    ETag: OPTION.etag,
    "If-None-Match": 5,
    Observe: OPTION.observe,
    "Uri-Port": OPTION.port,
    "Location-Path": OPTION.locationPath,
    OSCORE: 9,
    "Uri-Path": OPTION.path,
    "Content-Format": OPTION.contentFormat,
    "Max-Age": OPTION.maxAge,
    "Uri-Query": OPTION.query,
    "Hop-Limit": 16,
    Accept: OPTION.accept,
    "Q-Block1": 19,
    "Location-Query": OPTION.locationQuery,
    Block2: OPTION.block2,
    Block1: OPTION.block1,
    Size2: OPTION.size2,
    "Q-Block2": 31,
    "Proxy-Uri": OPTION.proxyUri,
    "Proxy-Scheme": OPTION.proxyScheme,
    Size1: OPTION.size1,
    "No-Response": 258,
    "OCF-Accept-Content-Format-Version": 2049,
    "OCF-Content-Format-Version": 2053,
  } satisfies Record<OptionName, number>),
);

export function optionNumber(name: string | number): number {
  return OPTION_NUMBERS.get(name) ?? Number(name);
}

/** Undefined for a message format error. The result shares no memory with `datagram`. */
export function parsePacket(datagram: Uint8Array): ParsedPacket | undefined {
  try {
    const isEmpty = datagram[1] === 0;
    const packet = isEmpty ? parse(Buffer.from(datagram)) : parseWhole(datagram);
    const tokenBytes = (datagram[0] ?? 0) & 15;
    if (!packet || packet.token.length !== tokenBytes) return undefined;
    return tokenBytes > MAX_TOKEN_BYTES || packet.options.length > MAX_OPTIONS ? undefined : packet;
  } catch {
    return undefined;
  }
}

/**
 * coap-packet takes a token or an option that is cut short for a whole one, and a marker without a
 * payload for no marker. A trailer shows both: what is cut short swallows the trailer's marker, and
 * a lone marker has the whole trailer for its payload.
 */
function parseWhole(datagram: Uint8Array): ParsedPacket | undefined {
  const packet = parse(Buffer.concat([datagram, TRAILER]));
  const { length } = packet.payload;
  if (length === 0 || length === TRAILER.length) return undefined;
  packet.payload = length === 1 ? NO_BYTES : packet.payload.subarray(0, -TRAILER.length);
  return packet;
}
