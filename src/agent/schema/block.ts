import type * as v from "valibot";
import type { Environment } from "../../base/index.js";
import type { PeerOptions } from "../../lwm2m/index.js";
import type { KeyPath } from "./faults.js";
import { withSecretsRead, type FileContext, type SecretsRead } from "./named-files.js";
import type { Overrides } from "./overrides.js";
import type { JsonObject } from "./values.js";

/** An account whose credentials have yet to be tried, for which DTLS must be loaded. */
export interface PeerCheck {
  readonly peer: PeerOptions;
  /** Where its keys stand. */
  readonly at: KeyPath;
  readonly trustStore: readonly Uint8Array[];
  readonly context: BlockContext;
}

/** What resolving a block needs besides its keys. */
export interface BlockContext extends FileContext {
  readonly env: Environment;
  readonly overrides: Overrides;
  readonly stateDir: string;
  readonly peers: PeerCheck[];
  /** The file is only checked, and the service that runs it may get a key from systemd. */
  readonly checking?: boolean;
  /** A configuration that works is at hand, so this one may be refused for what it would lose. */
  readonly replacing?: boolean;
  /** The file's own keys of the block, while a patch lies over them. */
  readonly unpatched?: JsonObject;
}

/** A block of the configuration: its keys, and what the agent makes of them. */
export interface ConfigBlock<Value = unknown> {
  readonly schema: v.GenericSchema;
  /** Takes what `read` gave for the schema. Faults go to the context's findings. */
  readonly resolve: (given: unknown, at: KeyPath, context: BlockContext) => Value;
}

/** `resolve` makes the checks between keys and fills in what follows from them. */
export function defineBlock<S extends v.GenericSchema, Value>(
  schema: S,
  resolve: (keys: SecretsRead<v.InferOutput<S>>, context: BlockContext) => Value,
): ConfigBlock<Value> {
  return {
    schema,
    resolve: (given, at, context) =>
      resolve(
        withSecretsRead(schema, given, at, context) as SecretsRead<v.InferOutput<S>>,
        context,
      ),
  };
}
