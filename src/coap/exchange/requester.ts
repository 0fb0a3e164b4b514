import type { Channel } from "../channel.js";
import { cancelledBy, CoapError } from "../errors.js";
import { NO_BYTES, sameBytes } from "../message/bytes.js";
import {
  blockAt,
  fitsBlock,
  isSuccess,
  LARGEST_BLOCK,
  offsetOf,
  type MessageContent,
  type Message,
  type ResponseCode,
} from "../message/message.js";
import type { RequestSender, Calls } from "./calls.js";
import type {
  Asking,
  DownloadChunk,
  DownloadRequest,
  IncomingResponse,
  OutgoingRequest,
  Priority,
} from "./types.js";

const MAX_RESPONSE_BYTES = 256 * 1024;
const SMALLEST_BLOCK = 16;

/** Our requests, over as many blocks as they take (RFC 7959). */
export class Requester {
  readonly #lastUploads: Partial<Record<Priority, Promise<unknown>>> = {};

  constructor(
    private readonly calls: Calls,
    private readonly channel: () => Channel,
  ) {}

  async request(request: OutgoingRequest): Promise<IncomingResponse> {
    const { method, host, path, query, contentFormat, accept, options } = request;
    const { payload = NO_BYTES } = request;
    const ask = this.calls.asker(request);
    const head: MessageContent = {
      code: method,
      host,
      path,
      query,
      contentFormat,
      accept,
      options,
    };
    const { wholeBytes, blockBytes } = this.channel().sizesFor(head);
    if (blockBytes < LARGEST_BLOCK && (method === "GET" || method === "FETCH")) {
      head.block2 = blockAt(0, blockBytes);
    }
    const upload = (size: number): Promise<Message> =>
      this.#inTurn(request, () => sendBlocks(ask, head, payload, size));

    let size = payload.length > wholeBytes ? blockBytes : undefined;
    let first = await (size ? upload(size) : ask({ ...head, payload }));
    while (first.code === "4.13") {
      const smaller = sizeHintedBy(first, payload.length, size);
      if (!smaller) break;
      first = await upload((size = Math.min(smaller, blockBytes)));
    }

    // A FETCH is named by its payload, so each of its blocks repeats it.
    const followUp = method === "FETCH" && !size ? { ...head, payload } : head;
    const response = await collectBlocks(ask, followUp, first);
    return {
      code: response.code as ResponseCode,
      contentFormat: response.contentFormat,
      locationPath: response.locationPath,
      locationQuery: response.locationQuery ?? [],
      maxAgeSeconds: response.maxAgeSeconds,
      options: response.options,
      payload: response.payload,
    };
  }

  async *download(request: DownloadRequest): AsyncGenerator<DownloadChunk, void, undefined> {
    const { host, path, query, options } = request;
    const ask = this.calls.asker(request);
    const head: MessageContent = { code: "GET", host, path, query, options };
    let { offset = 0, etag } = request;
    let size = this.channel().sizesFor(head).blockBytes;
    let totalBytes: number | undefined;
    for (let first = true, more = true; more; first = false) {
      const block2 = blockAt(offset, size);
      const response = await ask({ ...head, block2, size2: first ? 0 : undefined });
      if (response.code !== "2.05") {
        const responseCode = response.code as ResponseCode;
        throw new CoapError("REFUSED", `the peer answered ${responseCode}`, { responseCode });
      }
      // Some servers tag only their first answer, but a resumed download has to be verified.
      if (etag && (first || response.etag)) checkEtag(etag, response.etag ?? NO_BYTES);
      etag ??= response.etag;
      // A server without Block2 sends everything at once.
      const start = first && !response.block2 ? 0 : checkBlock(response, offsetOf(block2));
      const end = start + response.payload.length;
      more = response.block2?.more ?? false;
      if (!more && end < offset) {
        throw new CoapError("CHANGED", `the resource ends before byte ${offset}`);
      }
      size = Math.min(size, response.block2?.size ?? size);
      totalBytes ??= response.size2 ?? (more ? undefined : end);
      if (end <= offset) continue;
      yield { bytes: response.payload.subarray(offset - start), offset, etag, totalBytes };
      offset = end;
    }
  }

  /**
   * The peer knows a Block1 transfer only by its URI, so two of them must not interleave. Urgent
   * requests have URIs of their own.
   */
  #inTurn(
    { signal, priority = "normal" }: Asking,
    upload: () => Promise<Message>,
  ): Promise<Message> {
    return new Promise((resolve, reject) => {
      if (signal?.aborted) throw cancelledBy(signal);
      const abort = (): void => reject(cancelledBy(signal));
      signal?.addEventListener("abort", abort);
      this.#lastUploads[priority] = (this.#lastUploads[priority]?.then(upload) ?? upload())
        .then(resolve, reject)
        .finally(() => signal?.removeEventListener("abort", abort));
    });
  }
}

/**
 * The block size to start again with after a 4.13, which may refuse the message and not the body
 * (RFC 7959 section 2.9.3). `sent` is the size that was refused, or undefined for one message.
 */
function sizeHintedBy(refusal: Message, bodyBytes: number, sent?: number): number | undefined {
  const { block1, size1 = Infinity } = refusal;
  const refusedBytes = Math.min(sent ?? Infinity, bodyBytes);
  // With no word on size, the peer may still mean that it wants blocks.
  const limit = Math.min(block1?.size ?? (sent ? Infinity : bodyBytes - 1), size1);
  const size = 2 ** Math.floor(Math.log2(Math.min(limit, LARGEST_BLOCK)));
  return size >= SMALLEST_BLOCK && (!sent || limit < refusedBytes) && bodyBytes > 0
    ? size
    : undefined;
}

async function sendBlocks(
  ask: RequestSender,
  head: MessageContent,
  body: Uint8Array,
  firstSize: number,
): Promise<Message> {
  for (let offset = 0, size = firstSize; ;) {
    const payload = body.subarray(offset, offset + size);
    const more = offset + size < body.length;
    const response = await ask({
      ...head,
      block1: blockAt(offset, size, more),
      block2: more ? undefined : head.block2,
      size1: offset === 0 ? body.length : undefined,
      payload,
    });
    const wantsMore = response.code === "2.31";
    if (!isSuccess(response.code) || (!more && !wantsMore)) return response;
    if (!more || (!wantsMore && !response.block1)) {
      throw new CoapError("PROTOCOL", `the peer answered ${response.code} to the wrong block`);
    }
    offset += size;
    size = Math.min(size, response.block1?.size ?? size);
  }
}

async function collectBlocks(
  ask: RequestSender,
  followUp: MessageContent,
  first: Message,
): Promise<Message> {
  if (!first.block2) return first;
  const parts: Buffer[] = [];
  for (let response = first, offset = 0; ;) {
    checkBlock(response, offset);
    if (first.etag && response.etag) checkEtag(first.etag, response.etag);
    parts.push(response.payload);
    offset += response.payload.length;
    if (Math.max(offset, response.size2 ?? 0) > MAX_RESPONSE_BYTES) {
      throw new CoapError("TOO_LARGE", `the response is larger than ${MAX_RESPONSE_BYTES} bytes`);
    }
    if (!response.block2?.more) return { ...first, payload: Buffer.concat(parts) };
    response = await ask({ ...followUp, block2: blockAt(offset, response.block2.size) });
    if (response.code !== first.code && !isSuccess(response.code)) {
      return isSuccess(first.code) ? response : first;
    }
  }
}

function checkBlock({ block2, payload }: Message, offset: number): number {
  if (block2 && offsetOf(block2) === offset && fitsBlock(payload, block2)) return offset;
  throw new CoapError("PROTOCOL", `the peer did not send the block at byte ${offset}`);
}

function checkEtag(expected: Uint8Array, actual: Uint8Array): void {
  if (sameBytes(expected, actual)) return;
  throw new CoapError("CHANGED", "the resource changed during the transfer");
}
