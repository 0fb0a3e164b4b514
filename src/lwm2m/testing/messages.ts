// CoAP messages as plain data. Unlike the client's, they may break any rule that a test wants broken.
import { generate, type OptionName, parse } from "coap-packet";

export interface WireBlock {
  number: number;
  more: boolean;
  size: number;
}

/** A message to send. `path` may end in a query, as in "/3/0/9?pmin=5&gt". */
export interface WireFields {
  type?: string;
  code?: string;
  id?: number;
  token?: string;
  path?: string;
  locationPath?: string;
  contentFormat?: number;
  accept?: number;
  observe?: number;
  size1?: number;
  maxAge?: number;
  block1?: WireBlock;
  block2?: WireBlock;
  payload?: string | Uint8Array;
}

export interface WireMessage extends WireFields {
  type: string;
  code: string;
  id: number;
  token: string;
  path: string;
  kind:
    | "register"
    | "update"
    | "deregister"
    | "send"
    | "bootstrap"
    | "request"
    | "notification"
    | "response"
    | "empty";
  atMs: number;
  /** A parameter without a value is `true`. */
  query: Record<string, string | true>;
  payload: Buffer;
  text: string;
  datagram: Buffer;
  bytes: number;
}

const NUMBERS = [
  ["contentFormat", "Content-Format"],
  ["accept", "Accept"],
  ["observe", "Observe"],
  ["size1", "Size1"],
  ["maxAge", "Max-Age"],
] as const;
const BLOCKS = [
  ["block1", "Block1"],
  ["block2", "Block2"],
] as const;
const KINDS_BY_SEGMENT = new Map<string | undefined, WireMessage["kind"]>([
  ["rd", "register"],
  ["dp", "send"],
  ["bs", "bootstrap"],
]);

function unsigned(value: number): Buffer {
  const bytes = [];
  for (let rest = value; rest > 0; rest = Math.floor(rest / 256)) bytes.unshift(rest % 256);
  return Buffer.from(bytes);
}

export function encodeMessage(fields: WireFields): Buffer {
  const { type = "CON", code, id, token = "", payload = "", locationPath = "" } = fields;
  const [path = "", query = ""] = (fields.path ?? "").split("?");
  const options: { name: OptionName; value: Buffer }[] = [];
  const addAll = (name: OptionName, texts: string[]): void => {
    for (const text of texts) if (text) options.push({ name, value: Buffer.from(text) });
  };
  addAll("Uri-Path", path.split("/"));
  addAll("Uri-Query", query.split("&"));
  addAll("Location-Path", locationPath.split("/"));
  for (const [key, name] of NUMBERS) {
    const value = fields[key];
    if (value !== undefined) options.push({ name, value: unsigned(value) });
  }
  for (const [key, name] of BLOCKS) {
    const block = fields[key];
    if (!block) continue;
    const { number, more, size } = block;
    options.push({ name, value: unsigned(number * 16 + (more ? 8 : 0) + Math.log2(size / 16)) });
  }
  const kind = { confirmable: type === "CON", ack: type === "ACK", reset: type === "RST" };
  const body = { token: Buffer.from(token, "latin1"), payload: Buffer.from(payload) };
  return generate({ ...kind, ...body, code, messageId: id, options }, Infinity);
}

function kindOf({ type, code, path, observe }: Omit<WireMessage, "kind">): WireMessage["kind"] {
  if (code === "0.00") return "empty";
  if (!code.startsWith("0")) {
    return type === "ACK" || observe === undefined ? "response" : "notification";
  }
  if (path.includes("/rd/")) return code === "0.04" ? "deregister" : "update";
  return KINDS_BY_SEGMENT.get(path.split("/").at(-1)) ?? "request";
}

function parameterOf(option: Buffer): [string, string | true] {
  const [name = "", value = true] = String(option).split(/=(.*)/s);
  return [name, value];
}

export function decodeMessage(datagram: Buffer, atMs: number): WireMessage {
  const { confirmable, ack, reset, code, messageId, token, payload, options } = parse(datagram);
  const all = (name: OptionName): Buffer[] =>
    options.filter((each) => each.name === name).map(({ value }) => value);
  const numberOf = (name: OptionName): number | undefined =>
    all(name)[0]?.reduce((sum, byte) => sum * 256 + byte, 0);
  const message: Omit<WireMessage, "kind"> = {
    type: confirmable ? "CON" : ack ? "ACK" : reset ? "RST" : "NON",
    code,
    id: messageId,
    token: token.toString("latin1"),
    path: `/${all("Uri-Path").join("/")}`,
    locationPath: `/${all("Location-Path").join("/")}`,
    query: Object.fromEntries(all("Uri-Query").map(parameterOf)),
    payload,
    text: String(payload),
    datagram,
    bytes: datagram.length,
    atMs,
  };
  for (const [key, name] of NUMBERS) message[key] = numberOf(name);
  for (const [key, name] of BLOCKS) {
    const value = numberOf(name);
    if (value === undefined) continue;
    message[key] = { number: value >> 4, more: (value & 8) !== 0, size: 16 << (value & 7) };
  }
  return { ...message, kind: kindOf(message) };
}
