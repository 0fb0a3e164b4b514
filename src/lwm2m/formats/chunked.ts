import { asBuffer } from "../../coap/index.js";
import type { Path } from "../model/path.js";
import { readHeader, type Header } from "./tlv.js";
import { invalidAt, parseBase64 } from "./values.js";

type Chunks = AsyncIterable<Uint8Array>;

/** Decodes base64 as it arrives. Lines may be wrapped, as the `base64` command leaves them. */
export async function* decodeBase64(blocks: Chunks, path: Path): Chunks {
  let rest = "";
  let hasEnded = false;
  for await (const block of blocks) {
    const text =
      rest +
      asBuffer(block)
        .toString("latin1")
        .replace(/[\r\n]/g, "");
    if (hasEnded && text !== "") throw invalidAt(path, "invalid base64");
    const whole = text.length - (text.length % 4);
    rest = text.slice(whole);
    hasEnded ||= text[whole - 1] === "=";
    if (whole > 0) yield parseBase64(text.slice(0, whole), path);
  }
  if (hasEnded && rest !== "") throw invalidAt(path, "invalid base64");
  if (rest !== "") yield parseBase64(rest, path);
}

/** Reads TLVs as they arrive, and asks for a block only when it needs one. */
export class TlvStream {
  readonly #blocks: AsyncIterator<Uint8Array>;
  #bytes: Buffer = Buffer.alloc(0);
  /** How many bytes have been taken. */
  offset = 0;

  constructor(
    blocks: Chunks,
    private readonly path: Path,
  ) {
    this.#blocks = blocks[Symbol.asyncIterator]();
  }

  /** The next header, with its own bytes. Undefined at the end. */
  async header(): Promise<(Header & { readonly bytes: Uint8Array }) | undefined> {
    for (;;) {
      const header = readHeader(this.#bytes, 0);
      if (header) return { ...header, bytes: this.#take(header.start) };
      if (await this.#fill()) continue;
      if (this.#bytes.length === 0) return undefined;
      throw invalidAt(this.path, "TLV cut short in a header");
    }
  }

  async *value(length: number): Chunks {
    for (let remaining = length; remaining > 0;) {
      if (this.#bytes.length === 0 && !(await this.#fill())) {
        throw invalidAt(this.path, "the TLV's length is wrong");
      }
      const chunk = this.#take(remaining);
      remaining -= chunk.length;
      yield chunk;
    }
  }

  #take(most: number): Buffer {
    const taken = this.#bytes.subarray(0, most);
    this.#bytes = this.#bytes.subarray(most);
    this.offset += taken.length;
    return taken;
  }

  async #fill(): Promise<boolean> {
    const next = await this.#blocks.next();
    if (next.done) return false;
    this.#bytes =
      this.#bytes.length === 0 ? asBuffer(next.value) : Buffer.concat([this.#bytes, next.value]);
    return true;
  }
}
