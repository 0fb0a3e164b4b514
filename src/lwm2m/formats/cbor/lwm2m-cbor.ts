import { asBuffer } from "../../../coap/index.js";
import { isWithin, MAX_ID, UNASSIGNED_ID, type Path } from "../../model/path.js";
import { Major, Tag } from "./cbor-constants.js";
import { CborCheck, type CborHead } from "./cbor-reader.js";
import { valueItem, writeCbor } from "./cbor-writer.js";
import { cborValue } from "./cbor.js";
import type { Codec, DecodeContext, DecodeLimits } from "../codec.js";
import { EntryCollector, resourceOf, tooDeep, tooManyRecords } from "../entry-collector.js";
import { hasValue, invalidAt, type TypedEntry } from "../values.js";

const MAX_PATH_LENGTH = 4;

type Tree = Map<number, Tree | TypedEntry>;

/** The keys that lead to a value, joined, and the value's own bytes. None for an empty map. */
interface Leaf {
  readonly keys: Path;
  readonly item: Uint8Array | undefined;
}

/** Nested maps, keyed by an ID or an array of IDs (Core 1.2, section 7.5.4). It has no times. */
export const lwm2mCborCodec: Codec = {
  encode(_target, entries) {
    const root: Tree = new Map();
    for (const entry of entries.filter(hasValue)) {
      let node = root;
      for (const id of entry.path.slice(0, -1)) {
        const child = node.get(id);
        const next: Tree = child instanceof Map ? child : new Map<number, Tree>();
        node.set(id, next);
        node = next;
      }
      node.set(entry.path.at(-1) ?? 0, entry);
    }
    return writeCbor(mapItem(root));
  },

  decode(payload, context) {
    const collector = new EntryCollector(context);
    const leaves = new LeafReader(asBuffer(payload), context.limits).all();
    const prefix = impliedPrefix(leaves, context);
    for (const { keys, item } of leaves) {
      const path = [...prefix, ...keys];
      // Only a Create may leave the choice of the instance to us.
      const isFree = (level: number): boolean => level === 1 && context.target.length === 1;
      if (path.some((id, level) => id > MAX_ID && !isFree(level))) {
        throw invalidAt(path, `the ID ${UNASSIGNED_ID} is reserved`);
      }
      if (item) collector.addValue(path, (type) => cborValue(item, type, path, context.limits));
      else if (path.length > 1) collector.addEmpty(path);
    }
    return collector.finish();
  },
};

/** A run of maps with one member each becomes one key. */
function mapItem(tree: Tree): Map<number | number[], unknown> {
  const map = new Map<number | number[], unknown>();
  for (const [id, node] of tree) {
    const ids = [id];
    let child = node;
    while (child instanceof Map && child.size === 1) {
      ids.push(...child.keys());
      [child = child] = child.values();
    }
    map.set(ids.length > 1 ? ids : id, child instanceof Map ? mapItem(child) : valueItem(child));
  }
  return map;
}

/**
 * Paths start at the object, but LwM2M 1.2.0 let a Write or a Create leave out what its target
 * says. So this is the shortest start of the target with which every value finds its resource.
 */
function impliedPrefix(leaves: readonly Leaf[], context: DecodeContext): Path {
  const { target } = context;
  const fits = (prefix: Path): boolean =>
    leaves.every(({ keys, item }) => {
      const path = [...prefix, ...keys];
      if (!isWithin(path, target) || path.length > MAX_PATH_LENGTH) return false;
      const multiple = resourceOf(path, context)?.multiple;
      return (
        !item || (multiple === undefined ? path.length > 2 : path.length === (multiple ? 4 : 3))
      );
    });
  if (leaves.every(({ keys }) => keys.length > 2 && isWithin(keys, target))) return [];
  const prefixes = [[], ...target.map((_, level) => target.slice(0, level + 1))];
  if (target.length === 1) prefixes.push([...target, UNASSIGNED_ID]);
  return prefixes.find(fits) ?? [];
}

class LeafReader {
  readonly #cbor: CborCheck;
  readonly #leaves: Leaf[] = [];

  constructor(
    private readonly bytes: Buffer,
    private readonly limits: DecodeLimits,
  ) {
    this.#cbor = new CborCheck(bytes, limits, "LwM2M CBOR");
  }

  all(): Leaf[] {
    const head = this.#cbor.head();
    if (head.major !== Major.map) throw this.#cbor.fault("expected a map");
    this.#map(head, [], 1);
    this.#cbor.end();
    return this.#leaves.filter(({ keys }) => keys.length > 0);
  }

  #map({ argument: length }: CborHead, parent: Path, depth: number): void {
    const cbor = this.#cbor;
    if (depth > this.limits.maxNesting) throw tooDeep(this.limits);
    let count = 0;
    for (; cbor.hasMore(count, length); count++) {
      const keys = this.#key(parent);
      const start = cbor.offset;
      const head = cbor.head();
      if (head.major === Major.map) this.#map(head, keys, depth + 1);
      else this.#add(keys, this.#item(head, start, depth));
    }
    if (count === 0) this.#add(parent, undefined);
  }

  #add(keys: Path, item: Uint8Array | undefined): void {
    if (this.#leaves.push({ keys, item }) > this.limits.maxRecords)
      throw tooManyRecords(this.limits);
  }

  #key(parent: Path): Path {
    const cbor = this.#cbor;
    const keys = [...parent];
    const add = ({ major, argument }: CborHead): void => {
      if (major !== Major.unsigned || argument > UNASSIGNED_ID) {
        throw cbor.fault("a key must be an ID or an array of IDs");
      }
      if (keys.push(argument) > MAX_PATH_LENGTH) throw cbor.fault("a path has more than four IDs");
    };
    const head = cbor.head();
    if (head.major !== Major.array) add(head);
    else for (let count = 0; cbor.hasMore(count, head.argument); count++) add(cbor.head());
    if (keys.length === parent.length) throw cbor.fault("a key is empty");
    return keys;
  }

  /** The bytes of a value whose head has been read. A string in pieces is joined. */
  #item(head: CborHead, start: number, depth: number): Uint8Array {
    const cbor = this.#cbor;
    const { major, argument } = head;
    if ((major === Major.bytes || major === Major.text) && argument === Infinity) {
      const pieces: Uint8Array[] = [];
      while (cbor.hasMore(0, Infinity)) {
        const piece = cbor.head();
        if (piece.major !== major) throw cbor.fault("a piece of a string has another type");
        pieces.push(cbor.string(piece));
      }
      const whole = Buffer.concat(pieces);
      return writeCbor(major === Major.text ? whole.toString() : whole);
    }
    const isTime = major === Major.tag && (argument === Tag.dateTime || argument === Tag.epochTime);
    if (!isTime) cbor.offset = start;
    cbor.item(depth + 1);
    return this.bytes.subarray(start, cbor.offset);
  }
}
