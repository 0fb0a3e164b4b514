import { generate, parse } from "coap-packet";
import { systemClock } from "../../src/base/index.js";
import { DEFAULT_PARAMETERS, Endpoint, UdpTransport } from "../../src/coap/index.js";
import { seededRandom } from "../support/seeded.js";
import { VirtualClock, settle } from "../support/virtual-clock.js";

export const pattern = (length, seed = 0) =>
  Buffer.from(Array.from({ length }, (_, i) => (i * 7 + (i >> 8) + seed) % 251));

export const block = (number, more, size) => number * 16 + (more ? 8 : 0) + Math.log2(size / 16);

function bytesOf(value) {
  if (typeof value !== "number") return Buffer.from(value);
  const bytes = [];
  for (let rest = value; rest > 0; rest = Math.floor(rest / 256)) bytes.unshift(rest % 256);
  return Buffer.from(bytes);
}

/** Options are written by name, such as `Block1: block(0, true, 16)`. */
export function packet({ type = "CON", code, id, token = "", path = "", payload = "", ...named }) {
  const options = Object.entries({ "Uri-Path": path.split("/").filter(Boolean), ...named })
    .filter(([, values]) => values !== undefined)
    .flatMap(([name, values]) => [values].flat().map((value) => ({ name, value: bytesOf(value) })));
  const kind = { confirmable: type === "CON", ack: type === "ACK", reset: type === "RST" };
  const body = { token: Buffer.from(token), payload: Buffer.from(payload) };
  return generate({ ...kind, ...body, code, messageId: id, options }, Infinity);
}

export function unpack(datagram) {
  const { confirmable, ack, reset, code, messageId, token, payload, options } = parse(datagram);
  const type = confirmable ? "CON" : ack ? "ACK" : reset ? "RST" : "NON";
  const message = { type, code, id: messageId, token, payload, text: String(payload), datagram };
  for (const { name, value } of options) {
    if (/Path|Query/.test(name)) (message[name] ??= []).push(String(value));
    else message[name] = name === "ETag" ? value : value.reduce((n, byte) => n * 256 + byte, 0);
  }
  return message;
}

/** An endpoint on virtual time, with the test playing its peer packet by packet. */
export function lockstep(handler = () => ({ code: "2.05" }), settings = {}) {
  const { maxOpenTransfers = 2, criticalOptions, ...parameters } = settings;
  const clock = new VirtualClock();
  const [sent, requests, errors] = [[], [], []];
  const endpoint = new Endpoint({
    send: (datagram) => sent.push(unpack(datagram)),
    clock,
    random: seededRandom(),
    parameters: { ...DEFAULT_PARAMETERS, ...parameters },
    maxOpenTransfers,
    criticalOptions,
    handler: (request) => (requests.push(request), handler(request)),
    onError: (error) => errors.push(error),
  });
  let lastId = 0;
  const take = () => sent.splice(0);
  /** Delivers a message, with a new ID and token unless given, and returns what was sent since. */
  const deliver = async (fields) => {
    const id = fields.id ?? ++lastId;
    const token = fields.code === "0.00" ? "" : `t${id}`;
    endpoint.receive(Buffer.isBuffer(fields) ? fields : packet({ id, token, ...fields }));
    await settle();
    return take();
  };
  const ask = async (fields) => (await deliver(fields))[0];
  const answer = ({ id, token }, fields) => ask({ type: "ACK", id, token, ...fields });
  const empty = (type, { id }) => ask({ type, id, code: "0.00" });
  return { endpoint, clock, requests, errors, take, deliver, ask, answer, empty };
}

/** Resolves with the error's code instead of rejecting. */
export const outcome = (promise) => promise.catch((error) => error.code);

export async function collect(chunks) {
  const parts = [];
  for await (const { bytes } of chunks) parts.push(bytes);
  return Buffer.concat(parts);
}

/** An endpoint on a real loopback socket. */
export async function overUdp(port, handler = () => ({ code: "4.04" }), parameters = {}) {
  const transport = new UdpTransport("127.0.0.1", port);
  const endpoint = new Endpoint({
    send: (datagram) => transport.send(datagram),
    clock: systemClock,
    random: Math.random,
    parameters: { ...DEFAULT_PARAMETERS, ...parameters },
    maxOpenTransfers: 4,
    handler,
  });
  await transport.connect({
    receive: (datagram) => endpoint.receive(datagram),
    lost: () => endpoint.reset(),
  });
  return { endpoint, close: () => (endpoint.reset(), transport.close()) };
}
