import { asBuffer, type IncomingRequest } from "../../coap/index.js";
import { badRequest } from "../errors.js";
import { ContentFormat } from "../formats/codec.js";
import { readHeader, RESOURCE } from "../formats/tlv.js";
import { formatPath, type Path } from "../model/path.js";
import { byKey } from "../model/resources.js";
import { heed } from "../model/transactions.js";
import type { View } from "../model/view.js";
import type { Limits } from "../options.js";
import { decodeContent } from "./content.js";

/** The value of a TLV that holds one resource. Its header fits the smallest block. */
async function* unwrapTlv(
  blocks: AsyncIterable<Uint8Array>,
  path: Path,
): AsyncIterable<Uint8Array> {
  let remaining: number | undefined;
  for await (const block of blocks) {
    let chunk = asBuffer(block);
    if (remaining === undefined) {
      const header = readHeader(chunk, 0);
      if (header?.kind !== RESOURCE || header.id !== path[2]) {
        throw badRequest(formatPath(path), "expected a TLV of this resource");
      }
      remaining = header.length;
      chunk = chunk.subarray(header.start);
    }
    remaining -= chunk.length;
    if (remaining < 0) break;
    yield chunk;
  }
  if (remaining !== 0) throw badRequest(formatPath(path), "the TLV's length is wrong");
}

// eslint-disable-next-line @typescript-eslint/require-await -- handlers take an async iterable
async function* inOneChunk(value: Uint8Array): AsyncIterable<Uint8Array> {
  if (value.length > 0) yield value;
}

/** Hands a Write to the resource's stream handler. False if it has none. */
export async function streamWrite(
  view: View,
  request: IncomingRequest,
  path: Path,
  limits: Limits,
): Promise<boolean> {
  if (path.length !== 3) return false;
  const instance = view.instance(path, "write");
  const handler = byKey(instance.handlers.stream, view.resource(path));
  if (!handler) return false;

  const { body, contentFormat } = request;
  let chunks: AsyncIterable<Uint8Array> = body;
  let announcedBytes = body.whole?.length ?? body.announcedBytes;
  if (contentFormat === ContentFormat.tlv && !body.whole) {
    chunks = unwrapTlv(body, path);
  } else if (contentFormat !== ContentFormat.opaque) {
    const value = (await decodeContent(view, request, path, limits))[0]?.value;
    if (!(value instanceof Uint8Array)) throw badRequest(formatPath(path), "expected a value");
    chunks = inOneChunk(value);
    announcedBytes = value.length;
  }
  await heed(handler(chunks, { ...view.call(instance.id), announcedBytes }));
  return true;
}
