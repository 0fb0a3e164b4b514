import { asBuffer } from "../../coap/index.js";
import { notAcceptable, unsupportedFormat } from "../errors.js";
import { formatPath, MAX_ID, UNASSIGNED_ID, type Path } from "../model/path.js";
import type { Codec, Entry } from "./codec.js";
import { EntryCollector } from "./entry-collector.js";
import { readTlvValue, writeTlvValue } from "./tlv-values.js";
import { hasValue, invalidAt } from "./values.js";

// The fields of a TLV's first byte.
const KIND_MASK = 0xc0;
export const OBJECT_INSTANCE = 0x00;
const RESOURCE_INSTANCE = 0x40;
const MULTIPLE_RESOURCE = 0x80;
export const RESOURCE = 0xc0;
const WIDE_ID = 0x20;
const LENGTH_SIZE_SHIFT = 3;
const MAX_INLINE_LENGTH = 7;
const MAX_LENGTH = 0xff_ffff;

// Positions in a path.
const INSTANCE_LEVEL = 1;
const RESOURCE_LEVEL = 2;
const RESOURCE_INSTANCE_LEVEL = 3;

const NO_ROOT = "TLV cannot name objects";

export const tlvCodec: Codec = {
  encode(target, entries) {
    if (target.length === 0) throw notAcceptable("/", NO_ROOT);
    // An object or an instance is sent as its children; a resource or a resource instance as itself.
    return writeLevel(entries, target.length <= 2 ? target.length : target.length - 1);
  },

  decode(payload, context) {
    const { target } = context;
    if (target.length === 0) throw unsupportedFormat("/", NO_ROOT);
    const collector = new EntryCollector(context);
    const bytes = asBuffer(payload);
    if (bytes.length > 0) readLevel(bytes, impliedParent(bytes, target), collector);
    return collector.finish();
  },
};

/** One TLV for each run of entries that share the ID at `level` of their path. */
function writeLevel(entries: readonly Entry[], level: number): Uint8Array {
  const tlvs: Buffer[] = [];
  let start = 0;
  for (let first = entries[0]; first !== undefined; first = entries[start]) {
    const { path } = first;
    const id = path[level];
    let end = start + 1;
    if (id === undefined) {
      // The entry stands for the empty parent.
    } else if (path.length === level + 1 && hasValue(first)) {
      const kind = level === RESOURCE_LEVEL ? RESOURCE : RESOURCE_INSTANCE;
      tlvs.push(writeTlv(kind, id, writeTlvValue(first), path));
    } else {
      while (entries[end]?.path[level] === id) end++;
      const kind = level === INSTANCE_LEVEL ? OBJECT_INSTANCE : MULTIPLE_RESOURCE;
      tlvs.push(writeTlv(kind, id, writeLevel(entries.slice(start, end), level + 1), path));
    }
    start = end;
  }
  return (tlvs.length === 1 ? tlvs[0] : undefined) ?? Buffer.concat(tlvs);
}

function writeTlv(kind: number, id: number, value: Uint8Array, path: Path): Buffer {
  const { length } = value;
  if (length > MAX_LENGTH) throw notAcceptable(formatPath(path), "too long for TLV");
  const idSize = id > 0xff ? 2 : 1;
  const lengthSize =
    length <= MAX_INLINE_LENGTH ? 0 : length <= 0xff ? 1 : length <= 0xffff ? 2 : 3;
  const tlv = Buffer.allocUnsafe(1 + idSize + lengthSize + length);
  const lengthBits = lengthSize === 0 ? length : lengthSize << LENGTH_SIZE_SHIFT;
  tlv[0] = kind | (idSize === 2 ? WIDE_ID : 0) | lengthBits;
  tlv.writeUIntBE(id, 1, idSize);
  if (lengthSize > 0) tlv.writeUIntBE(length, 1 + idSize, lengthSize);
  tlv.set(value, 1 + idSize + lengthSize);
  return tlv;
}

function levelOf(kind: number): number {
  if (kind === OBJECT_INSTANCE) return INSTANCE_LEVEL;
  return kind === RESOURCE_INSTANCE ? RESOURCE_INSTANCE_LEVEL : RESOURCE_LEVEL;
}

/** Servers differ in how many levels they wrap around a value, so the first TLV tells. */
function impliedParent(bytes: Buffer, target: Path): Path {
  const level = levelOf(bytes.readUInt8() & KIND_MASK);
  const isCreateWithoutId = target.length === 1 && level === RESOURCE_LEVEL;
  return isCreateWithoutId ? [...target, UNASSIGNED_ID] : target.slice(0, level);
}

export interface Header {
  readonly kind: number;
  readonly id: number;
  /** Where the value begins, and how long it claims to be. */
  readonly start: number;
  readonly length: number;
}

/** Undefined if it is cut short. */
export function readHeader(bytes: Buffer, offset: number): Header | undefined {
  const head = bytes[offset] ?? 0;
  const idSize = head & WIDE_ID ? 2 : 1;
  const lengthSize = (head >> LENGTH_SIZE_SHIFT) & 3;
  const start = offset + 1 + idSize + lengthSize;
  if (start > bytes.length) return undefined;
  const length =
    lengthSize === 0 ? head & MAX_INLINE_LENGTH : bytes.readUIntBE(start - lengthSize, lengthSize);
  return { kind: head & KIND_MASK, id: bytes.readUIntBE(offset + 1, idSize), start, length };
}

function readLevel(bytes: Buffer, parent: Path, collector: EntryCollector): void {
  for (let offset = 0; offset < bytes.length;) {
    const header = readHeader(bytes, offset);
    if (!header) throw invalidAt(parent, "TLV cut short in a header");

    const { kind, id, start, length } = header;
    if (levelOf(kind) !== parent.length) throw invalidAt(parent, "TLV of the wrong kind inside");
    if (id > MAX_ID) throw invalidAt(parent, `the ID ${id} is reserved`);
    const path = [...parent, id];

    offset = start + length;
    if (offset > bytes.length) {
      throw invalidAt(path, `TLV cut short: ${bytes.length - start} of ${length} bytes`);
    }

    const value = bytes.subarray(start, offset);
    if (kind === RESOURCE || kind === RESOURCE_INSTANCE) {
      collector.addValue(path, (type) => readTlvValue(value, type, path));
    } else if (length === 0) {
      collector.addEmpty(path);
    } else {
      collector.claim(path);
      readLevel(value, path, collector);
    }
  }
}
