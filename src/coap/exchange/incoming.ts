import type { Exchange } from "../channel.js";
import { BodyTooLarge } from "../errors.js";
import type { Method } from "../message/message.js";
import type { Body, IncomingRequest } from "./types.js";

export function requestOf({ method, message }: Exchange, body: Body): IncomingRequest {
  const { block2 } = message;
  return {
    method,
    path: message.path,
    query: message.query,
    contentFormat: message.contentFormat,
    accept: message.accept,
    // Asking for a later block neither begins nor ends an observation (RFC 7959 section 2.6).
    observe: block2 && block2.number > 0 ? undefined : message.observe,
    token: message.token,
    options: message.options,
    body,
    blockSize: block2?.size,
  };
}

/** What the blocks of one transfer share. Not the token: Leshan changes it with each block. */
export function transferKey(method: Method, uri: Pick<IncomingRequest, "path" | "query">): string {
  return JSON.stringify([method, uri.path, uri.query]);
}

/** A payload that came in one message. */
export class WholeBody implements Body {
  readonly whole: Uint8Array;
  readonly announcedBytes: number | undefined;

  constructor(whole: Uint8Array, announcedBytes: number | undefined) {
    this.whole = whole;
    this.announcedBytes = announcedBytes;
  }

  collect(maxBytes: number): Promise<Uint8Array> {
    return collectBody(this, maxBytes);
  }

  // eslint-disable-next-line @typescript-eslint/require-await -- a Body is iterated asynchronously
  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    if (this.whole.length > 0) yield this.whole;
  }
}

export async function collectBody(body: Body, maxBytes: number): Promise<Uint8Array> {
  if (Math.max(body.announcedBytes ?? 0, body.whole?.length ?? 0) > maxBytes) {
    throw new BodyTooLarge(maxBytes);
  }
  if (body.whole) return body.whole;
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of body) {
    length += chunk.length;
    if (length > maxBytes) throw new BodyTooLarge(maxBytes);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks, length);
}
