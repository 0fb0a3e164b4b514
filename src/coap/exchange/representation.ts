import { NO_BYTES } from "../message/bytes.js";

export interface Slice {
  readonly bytes: Uint8Array;
  readonly more: boolean;
}

/** A payload that can be cut into blocks. A stream is read forwards only, just past the block. */
export class Representation {
  readonly totalBytes: number | undefined;
  #held: Uint8Array;
  #heldFrom = 0;
  #stream: AsyncIterable<Uint8Array> | undefined;
  #iterator: AsyncIterator<Uint8Array> | undefined;
  #lastRead: Promise<unknown> | undefined;
  #isClosed = false;
  /** Ends the wait for a stream's next chunk, which may never come. */
  #interrupt: (() => void) | undefined;

  constructor(payload: Uint8Array | AsyncIterable<Uint8Array>) {
    const isBuffer = payload instanceof Uint8Array;
    this.totalBytes = isBuffer ? payload.length : undefined;
    // A copy, since the owner's buffer may change while the peer is still reading.
    this.#held = isBuffer ? new Uint8Array(payload) : NO_BYTES;
    this.#stream = isBuffer ? undefined : payload;
  }

  canReach(offset: number): boolean {
    return offset >= this.#heldFrom;
  }

  /** A buffer is read at once; the reads of a stream take turns. */
  read(offset: number, size: number): Slice | Promise<Slice> {
    if (this.totalBytes !== undefined) return this.#slice(offset, size);
    const pull = (): Promise<Slice> => this.#pull(offset, size);
    const read = this.#lastRead?.then(pull) ?? pull();
    this.#lastRead = read;
    return read;
  }

  async close(): Promise<void> {
    const stream = this.#stream;
    this.#stream = undefined;
    this.#isClosed = true;
    this.#interrupt?.();
    if (stream) await closeStream(stream, this.#iterator);
  }

  async #pull(offset: number, size: number): Promise<Slice> {
    if (!this.canReach(offset)) throw new Error("a stream cannot go back to an earlier block");
    for (;;) {
      if (this.#isClosed) throw new Error("the stream was closed while a block was being read");
      const passed = Math.min(offset - this.#heldFrom, this.#held.length);
      this.#held = this.#held.subarray(passed);
      this.#heldFrom += passed;
      // One byte past the block tells whether there is more.
      if (!this.#stream || this.#held.length > size) return this.#slice(offset, size);
      const iterator = (this.#iterator ??= this.#stream[Symbol.asyncIterator]());
      const next = await new Promise<IteratorResult<Uint8Array, unknown>>((resolve, reject) => {
        this.#interrupt = () => resolve({ done: true, value: undefined });
        Promise.resolve(iterator.next()).then(resolve, reject);
      });
      if (next.done) this.#stream = undefined;
      else this.#held = Buffer.concat([this.#held, next.value]);
    }
  }

  #slice(offset: number, size: number): Slice {
    const start = offset - this.#heldFrom;
    const end = start + size;
    return { bytes: this.#held.subarray(start, end), more: end < this.#held.length };
  }
}

export async function closeStream(
  stream: AsyncIterable<Uint8Array> & { destroy?: () => void },
  iterator = stream[Symbol.asyncIterator](),
): Promise<void> {
  // The iterator of a Node stream releases nothing before its first chunk, or while it waits.
  stream.destroy?.();
  await iterator.return?.();
}
