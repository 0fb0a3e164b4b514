import { isUtf8 } from "node:buffer";
// This entry point has neither the native extension nor generated code.
import { Decoder } from "cbor-x/index-no-eval";
import { badRequest, type OperationError } from "../../errors.js";
import { Info, Major, Tag } from "./cbor-constants.js";
import type { DecodeLimits } from "../codec.js";
import { tooDeep, tooManyRecords } from "../entry-collector.js";

const BREAK = 0xff;

export interface CborHead {
  readonly major: number;
  readonly info: number;
  /** Rounded above 2^53, where it is too large to be a length. Infinity for an indefinite one. */
  readonly argument: number;
}

/** Reads one CBOR item into arrays, Maps and plain values. `subject` opens each message. */
export function readCbor(payload: Uint8Array, limits: DecodeLimits, subject: string): unknown {
  // cbor-x adds a property to the buffer it is given, so it gets a view of its own.
  const bytes = Buffer.from(payload.buffer, payload.byteOffset, payload.length);
  new CborCheck(bytes, limits, subject).whole();
  return new Decoder({ mapsAsObjects: false, useRecords: false }).decode(bytes) as unknown;
}

/**
 * Walks the bytes before cbor-x does, which would act on its extension tags, recurse without a
 * limit, mend invalid UTF-8 and let a repeated key win.
 */
export class CborCheck {
  readonly #bytes: Buffer;
  readonly #limits: DecodeLimits;
  readonly #subject: string;
  offset = 0;

  constructor(bytes: Buffer, limits: DecodeLimits, subject: string) {
    this.#bytes = bytes;
    this.#limits = limits;
    this.#subject = subject;
  }

  whole(): void {
    this.item(1);
    this.end();
  }

  end(): void {
    if (this.offset < this.#bytes.length) throw this.fault("bytes after the end");
  }

  item(depth: number): void {
    const head = this.head();
    switch (head.major) {
      case Major.bytes:
      case Major.text:
        this.string(head);
        return;
      case Major.array:
      case Major.map:
        if (depth > this.#limits.maxNesting) throw tooDeep(this.#limits);
        return head.major === Major.array ? this.#array(head, depth) : this.#map(head, depth);
      case Major.tag:
        if (head.argument === Tag.decimalFraction) return this.#decimalFraction();
        throw this.fault(`tag ${head.argument} is not allowed`);
      case Major.simple:
        if (head.info >= Info.false && head.info <= Info.null) return;
        if (head.info >= Info.twoBytes) return;
        throw this.fault("unknown simple value");
    }
  }

  #array({ argument: length }: CborHead, depth: number): void {
    const { maxRecords } = this.#limits;
    if (length !== Infinity && length > maxRecords) throw tooManyRecords(this.#limits);
    for (let count = 0; this.hasMore(count, length); count++) {
      if (count === maxRecords) throw tooManyRecords(this.#limits);
      this.item(depth + 1);
    }
  }

  #map({ argument: length }: CborHead, depth: number): void {
    const keys = new Set<string>();
    while (this.hasMore(keys.size, length)) {
      const key = this.#key();
      if (keys.has(key)) throw this.fault("a key is given twice");
      keys.add(key);
      this.item(depth + 1);
    }
  }

  #key(): string {
    const head = this.head();
    if (head.major === Major.text) return `"${this.string(head).toString()}`;
    if (head.major > Major.negative) throw this.fault("a key must be an integer or text");
    return `${head.major}:${head.argument}`;
  }

  /** SenML allows these for numbers (RFC 8428, section 6), and Leshan sends times so. */
  #decimalFraction(): void {
    const { major, argument } = this.head();
    const isInteger = (): boolean => this.head().major <= Major.negative;
    if (major !== Major.array || argument !== 2 || !isInteger() || !isInteger()) {
      throw this.fault("a decimal fraction must be two integers");
    }
  }

  string(head: CborHead): Buffer {
    if (head.argument === Infinity) throw this.fault("a string must have a definite length");
    const bytes = this.take(head.argument);
    if (head.major === Major.text && !isUtf8(bytes)) throw this.fault("invalid UTF-8");
    return bytes;
  }

  hasMore(count: number, length: number): boolean {
    if (length !== Infinity || this.#bytes[this.offset] !== BREAK) return count < length;
    this.offset++;
    return false;
  }

  head(): CborHead {
    const initial = this.take(1).readUInt8();
    const major = initial >> 5;
    const info = initial & 0x1f;
    if (info < Info.oneByte) return { major, info, argument: info };
    if (info <= Info.eightBytes) {
      const bytes = this.take(2 ** (info - Info.oneByte));
      return { major, info, argument: bytes.reduce((sum, byte) => sum * 256 + byte, 0) };
    }
    if (info === Info.indefinite) {
      if (major >= Major.bytes && major <= Major.map) return { major, info, argument: Infinity };
    }
    throw this.fault("malformed item");
  }

  take(length: number): Buffer {
    if (length > this.#bytes.length - this.offset) throw this.fault("cut short");
    return this.#bytes.subarray(this.offset, (this.offset += length));
  }

  fault(reason: string): OperationError {
    return badRequest(this.#subject, `${reason} (CBOR, near byte ${this.offset})`);
  }
}
