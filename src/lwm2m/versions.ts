import { ContentFormat } from "./formats/codec.js";

export type Version = "1.0" | "1.1" | "1.2";

/** What sets one version of LwM2M apart. Code asks for a feature, and never compares versions. */
export interface Features {
  /** What to try after Register gets 4.12 (Core, section 6.2.1). */
  readonly fallback: Version | undefined;
  /** The optional formats that Register announces. */
  readonly formats: readonly number[];
  /** Queue mode is the binding "UQ", not a parameter of its own. */
  readonly queueInBinding: boolean;
  /** All servers agree that a core object without `ver` is version 1.0. */
  readonly coreVersionsImplied: boolean;
  /** Read-, Write- and Observe-Composite. */
  readonly composite: boolean;
  readonly send: boolean;
  /** Discover lists resource instances. */
  readonly resourceInstances: boolean;
  /** Bootstrap-Discover gives each account's URI. */
  readonly accountUris: boolean;
  /** LwM2M CBOR, and SenML-ETCH with null. */
  readonly lwm2mCbor: boolean;
  /** `edge`, `con` and `hqmax`, and attributes in an Observe. */
  readonly extendedAttributes: boolean;
  readonly discoverDepth: boolean;
  readonly deleteResourceInstance: boolean;
  readonly bootstrapPack: boolean;
  /** The core objects have newer editions than those that the client starts with. */
  readonly laterEditions: boolean;
}

const { cbor, senmlJson, senmlCbor, tlv, json, lwm2mCbor, etchJson, etchCbor } = ContentFormat;

const V1_0: Features = {
  fallback: undefined,
  formats: [json],
  queueInBinding: true,
  coreVersionsImplied: true,
  composite: false,
  send: false,
  resourceInstances: false,
  accountUris: false,
  lwm2mCbor: false,
  extendedAttributes: false,
  discoverDepth: false,
  deleteResourceInstance: false,
  bootstrapPack: false,
  laterEditions: false,
};

const V1_1: Features = {
  ...V1_0,
  fallback: "1.0",
  formats: [cbor, senmlJson, senmlCbor, tlv, json],
  queueInBinding: false,
  coreVersionsImplied: false,
  composite: true,
  send: true,
  resourceInstances: true,
  accountUris: true,
};

const V1_2: Features = {
  ...V1_1,
  fallback: "1.1",
  formats: [...V1_1.formats, lwm2mCbor, etchJson, etchCbor],
  lwm2mCbor: true,
  extendedAttributes: true,
  discoverDepth: true,
  deleteResourceInstance: true,
  bootstrapPack: true,
  laterEditions: true,
};

export const FEATURES: Readonly<Record<Version, Features>> = {
  "1.0": V1_0,
  "1.1": V1_1,
  "1.2": V1_2,
};
