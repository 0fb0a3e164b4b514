import { NO_BYTES, sameBytes } from "./bytes.js";
import { cancelledBy, CoapError, linkWasReset } from "./errors.js";
import type {
  DownloadChunk,
  DownloadRequest,
  IncomingResponse,
  OutgoingRequest,
  ResponseCode,
} from "./messages.js";
import type { Outbox } from "./outbox.js";
import type { TransmissionParameters } from "./parameters.js";
import { fitsBlock, isSuccess, offsetOf, type Block, type Content, type Message } from "./wire.js";

const MAX_RESPONSE_BYTES = 256 * 1024;
const LARGEST_BLOCK = 1024;

type Ask = (content: Content) => Promise<Message>;

/** Our requests, over as many blocks as they take (RFC 7959). */
export class Requester {
  readonly #outbox: Outbox;
  readonly #parameters: TransmissionParameters;
  #lastUpload: Promise<unknown> | undefined;

  constructor(outbox: Outbox, parameters: TransmissionParameters) {
    this.#outbox = outbox;
    this.#parameters = parameters;
  }

  async request(request: OutgoingRequest): Promise<IncomingResponse> {
    const { method, path, query, contentFormat, accept, payload = NO_BYTES, signal } = request;
    const { blockSize } = this.#parameters;
    const ask = this.#askOnThisLink(signal);
    const head: Content = { code: method, path, query, contentFormat, accept };
    if (blockSize < LARGEST_BLOCK && (method === "GET" || method === "FETCH")) {
      head.block2 = blockAt(0, blockSize);
    }
    const inOneMessage = payload.length <= blockSize;
    const upload = (size: number): Promise<Message> =>
      this.#inTurn(signal, () => sendBlocks(ask, head, payload, size));

    let first = await (inOneMessage ? ask({ ...head, payload }) : upload(blockSize));
    // The peer may refuse a block for its size alone (RFC 7959 section 2.9.3).
    const wanted = first.code === "4.13" ? first.block1?.size : undefined;
    if (wanted && wanted < Math.min(blockSize, payload.length)) first = await upload(wanted);

    // A FETCH is named by its payload, so each of its blocks repeats it.
    const followUp = method === "FETCH" && inOneMessage ? { ...head, payload } : head;
    const response = await collectBlocks(ask, followUp, first);
    return {
      code: response.code as ResponseCode,
      contentFormat: response.contentFormat,
      locationPath: response.locationPath,
      maxAgeSeconds: response.maxAgeSeconds,
      payload: response.payload,
    };
  }

  async *download(request: DownloadRequest): AsyncGenerator<DownloadChunk, void, undefined> {
    const { path, query } = request;
    const ask = this.#askOnThisLink(request.signal);
    let { offset = 0, etag } = request;
    let size: number = this.#parameters.blockSize;
    let totalBytes: number | undefined;
    for (let first = true, more = true; more; first = false) {
      const block2 = blockAt(offset, size);
      const response = await ask({
        code: "GET",
        path,
        query,
        block2,
        size2: first ? 0 : undefined,
      });
      if (response.code !== "2.05") {
        const responseCode = response.code as ResponseCode;
        throw new CoapError("REFUSED", `the peer answered ${responseCode}`, { responseCode });
      }
      // Some servers tag only their first answer, but a resumed download has to be vouched for.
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

  /** A reset ends a transfer even if it falls between two blocks. */
  #askOnThisLink(signal: AbortSignal | undefined): Ask {
    const { epoch } = this.#outbox;
    return (content) =>
      this.#outbox.epoch === epoch
        ? this.#outbox.sendConfirmable({ content, signal })
        : Promise.reject(linkWasReset());
  }

  /** The peer knows a Block1 transfer only by its URI, so two of them must not interleave. */
  #inTurn(signal: AbortSignal | undefined, upload: () => Promise<Message>): Promise<Message> {
    return new Promise((resolve, reject) => {
      if (signal?.aborted) throw cancelledBy(signal);
      const abort = (): void => reject(cancelledBy(signal));
      signal?.addEventListener("abort", abort);
      this.#lastUpload = (this.#lastUpload?.then(upload) ?? upload())
        .then(resolve, reject)
        .finally(() => signal?.removeEventListener("abort", abort));
    });
  }
}

function blockAt(offset: number, size: number, more = false): Block {
  return { number: Math.floor(offset / size), more, size };
}

async function sendBlocks(
  ask: Ask,
  head: Content,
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

async function collectBlocks(ask: Ask, followUp: Content, first: Message): Promise<Message> {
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
