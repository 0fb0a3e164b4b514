import { createSocket, type RemoteInfo, type Socket } from "node:dgram";
import { lookup } from "node:dns/promises";
import { EventEmitter, once } from "node:events";
import { isIPv6 } from "node:net";
import { createServer, type IncomingMessage, type OutgoingMessage } from "coap";
import { generate, parse, type ParsedPacket } from "coap-packet";
import { errnoOf, ignore, messageOf } from "../../base/index.js";

/** Holds a request from each of some thousand units, where the system allows that much. */
const RECEIVE_BUFFER_BYTES = 1024 * 1024;
/** node-coap keeps a timer and a stream with each reply that it caches, but counts only the reply. */
const REPLY_CACHE_BYTES = 16 * 1024;
const MAX_REQUEST_BYTES = 2048;
const MAX_TOKEN_BYTES = 8;

/** The options that reach node-coap. It would also act on Observe, and keep any Block1 for minutes. */
const SERVED_OPTIONS = ["Uri-Path", "Uri-Query", "Content-Format", "Accept", "Block2", "Size2"];
const IGNORED_OPTIONS = [
  ...["Uri-Host", "Uri-Port", "ETag", "Observe", "Location-Path", "Location-Query"],
  ...["Max-Age", "Hop-Limit", "Size1", "No-Response"],
];

const LISTEN_FAULTS: Readonly<Record<string, string>> = {
  EADDRINUSE: "the port is in use",
  EADDRNOTAVAIL: "it is no address of this machine",
  EACCES: "this user may not use that port",
  ENOTFOUND: "the name is unknown",
};

export interface ListenAddress {
  /** A name or an IP address, without brackets. */
  readonly host: string;
  /** 0 for any free one. */
  readonly port: number;
}

export interface CoapListener {
  readonly socket: Socket;
  /** Such as coap://192.0.2.1:5685, with the port that was taken. */
  readonly origin: string;
  close(): void;
}

/** It gets a duplicate again, and must end the response before it returns. */
export type CoapHandler = (request: IncomingMessage, response: OutgoingMessage) => void;

/**
 * Runs node-coap's server on one address. It stands behind a filter, not on the socket itself, where
 * it would also send its answer to a malformed datagram to this machine rather than to the sender.
 */
export async function listenForCoap(
  address: ListenAddress,
  handler: CoapHandler,
): Promise<CoapListener> {
  const socket = await bind(address);
  const filtered = Object.assign(new EventEmitter(), { send: socket.send.bind(socket) });
  const server = createServer({ cacheSize: REPLY_CACHE_BYTES }, (request, response) => {
    // A reply that cannot be sent is a lost one, and the peer asks again.
    response.on("error", ignore);
    handler(request, response);
  }).listen(filtered);
  socket.on("error", ignore).on("message", (datagram, from) => {
    try {
      const request = admit(parse(datagram), from, socket);
      if (request) filtered.emit("message", generate(request, MAX_REQUEST_BYTES), from);
    } catch {
      // It is malformed or too large.
    }
  });
  return {
    socket,
    origin: `coap://${authorityOf({ host: address.host, port: socket.address().port })}`,
    close() {
      server.close();
      socket.close();
    },
  };
}

/** The request as node-coap may see it. Undefined for what is dropped or has been answered here. */
function admit(packet: ParsedPacket, from: RemoteInfo, socket: Socket): ParsedPacket | undefined {
  const { code, confirmable, messageId, token } = packet;
  if (packet.ack || packet.reset || !code.startsWith("0.")) return undefined;
  if (token.length > MAX_TOKEN_BYTES) return undefined;
  const isServed = ({ name }: { name: string | number }): boolean =>
    SERVED_OPTIONS.includes(String(name));
  // An option with an even number is elective (RFC 7252 section 5.4.6).
  const isUnderstood = packet.options.every(
    ({ name }) =>
      isServed({ name }) || IGNORED_OPTIONS.includes(String(name)) || Number(name) % 2 === 0,
  );
  const isPing = code === "0.00";
  if (isUnderstood && !isPing) return { ...packet, options: packet.options.filter(isServed) };
  const refusal = isPing ? { reset: true, code } : { ack: true, code: "4.02", token };
  if (confirmable) socket.send(generate({ ...refusal, messageId }), from.port, from.address);
  return undefined;
}

async function bind({ host, port }: ListenAddress): Promise<Socket> {
  let socket: Socket | undefined;
  try {
    const { address, family } = await lookup(host);
    socket = createSocket(family === 6 ? { type: "udp6", ipv6Only: true } : { type: "udp4" });
    await once(socket.bind(port, address), "listening");
    socket.setRecvBufferSize(RECEIVE_BUFFER_BYTES);
    return socket;
  } catch (cause) {
    socket?.close();
    const reason = LISTEN_FAULTS[errnoOf(cause) ?? ""] ?? messageOf(cause);
    throw new Error(`cannot listen on ${authorityOf({ host, port })}: ${reason}`, { cause });
  }
}

function authorityOf({ host, port }: ListenAddress): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}
