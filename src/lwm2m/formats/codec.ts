import type { DataType, ResourceDefinition } from "../model/definition.js";
import type { Path } from "../model/path.js";
import type { Value } from "../model/value.js";

/** The value of a single resource (a path of three IDs) or of a resource instance (four). */
export interface ValueEntry {
  readonly path: Path;
  readonly type: DataType;
  readonly value: Value;
  /** Seconds since 1970, on a stored reading or notification. */
  readonly timeSeconds?: number;
}

/**
 * A path without a value: an instance or a multiple resource that is empty or, in decoded content,
 * a resource that has no definition or is executable, or a resource instance that is to go.
 */
interface EmptyEntry {
  readonly path: Path;
  readonly value?: undefined;
}

/** Content is a flat list of entries. Those given to an encoder are valid and grouped by path. */
export type Entry = ValueEntry | EmptyEntry;

export interface DecodeLimits {
  readonly maxRecords: number;
  readonly maxNesting: number;
}

export interface DecodeContext {
  /** The request's path. Content outside it is refused. */
  readonly target: Path;
  readonly limits: DecodeLimits;
  resourceAt(objectId: number, resourceId: number): ResourceDefinition | undefined;
}

/** Decoders throw only OperationError: 4.00 naming the cause, or 4.13 past a limit. */
export interface Codec {
  encode(target: Path, entries: readonly Entry[]): Uint8Array;
  decode(payload: Uint8Array, context: DecodeContext): Entry[];
}

/** SenML, which can also list paths for Read-Composite and Observe-Composite. */
export interface CompositeCodec extends Codec {
  decodePaths(payload: Uint8Array, limits: DecodeLimits): Path[];
}

export const ContentFormat = {
  text: 0,
  link: 40,
  opaque: 42,
  cbor: 60,
  senmlJson: 110,
  senmlCbor: 112,
  etchJson: 320,
  etchCbor: 322,
  tlv: 11542,
  json: 11543,
  lwm2mCbor: 11544,
} as const;
