import { EventEmitter } from "node:events";
import { decodeMessage, encodeMessage, type WireFields } from "../support/coap-messages.js";

const ANSWERS = { register: "2.01", update: "2.04", send: "2.04", deregister: "2.02" };
/** As long as Leshan's, since both are paid for in every message that carries them. */
export const LOCATION = "/rd/0123456789";
export const TOKEN_BYTES = 8;
const ACK = 2;

/** A request to send many times over, each time with a new message ID and token. */
export const prepare = (fields: WireFields) =>
  encodeMessage({ ...fields, id: 0, token: "\0".repeat(TOKEN_BYTES) });

export const isSuccess = (reply: Buffer) => reply[1] >> 5 === 2;

/**
 * Just enough of an LwM2M server for one client on a link that loses nothing. It emits each message
 * that the client begins, under its kind.
 */
export class Server extends EventEmitter {
  /** Answers a GET of the client's. */
  serve: (message) => WireFields = () => ({ code: "4.04" });
  readonly #waiting = new Map<number, (reply: Buffer) => void>();
  #blocks: Buffer[] = [];
  #count = 0;

  constructor(private readonly send: (datagram: Buffer) => void) {
    super();
  }

  stamp(prepared: Buffer) {
    const datagram = Buffer.from(prepared);
    datagram.writeUInt16BE(++this.#count & 0xffff, 2);
    datagram.writeUInt32BE(this.#count, 4);
    return datagram;
  }

  /** Resolves with the reply as it came, or rejects unless that is a success. */
  request(request: Buffer | WireFields) {
    const datagram = this.stamp(Buffer.isBuffer(request) ? request : prepare(request));
    return new Promise<Buffer>((resolve, reject) => {
      this.#waiting.set(this.#count, (reply) => {
        if (isSuccess(reply)) return resolve(reply);
        const { code, text } = decodeMessage(reply, 0);
        reject(new Error(`${code} to ${decodeMessage(datagram, 0).path}: ${text}`));
      });
      this.send(datagram);
    });
  }

  async read(path: string) {
    return decodeMessage(await this.request({ code: "GET", path, accept: 0 }), 0).text;
  }

  write(path: string, value: string | number) {
    return this.request({ code: "PUT", path, contentFormat: 0, payload: String(value) });
  }

  observe(path: string) {
    return this.request({ code: "GET", path, observe: 0 });
  }

  receive(datagram: Buffer) {
    const isReply = datagram[1] >> 5 >= 2 && (datagram[0] & 15) === TOKEN_BYTES;
    const key = isReply ? datagram.readUInt32BE(4) : undefined;
    this.#waiting.get(key)?.(datagram);
    this.#waiting.delete(key);
    if (((datagram[0] >> 4) & 3) < ACK) this.#answer(decodeMessage(datagram, 0));
  }

  #answer(message) {
    const { kind, type, id, token, block1 } = message;
    let reply: WireFields = { code: "0.00" };
    if (block1?.more) reply = { code: "2.31", token, block1 };
    else if (kind === "request") reply = { ...this.serve(message), token };
    else if (kind in ANSWERS) reply = { code: ANSWERS[kind], token, block1 };
    if (reply.code === "2.01") reply.locationPath = LOCATION;
    if (type === "CON") this.send(encodeMessage({ ...reply, type: "ACK", id }));
    if (!block1) return void this.emit(kind, message);
    this.#blocks.push(message.payload);
    if (!block1.more)
      this.emit(kind, { ...message, payload: Buffer.concat(this.#blocks.splice(0)) });
  }
}
