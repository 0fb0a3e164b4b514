import { type Clock, type Random, systemClock, systemRandom } from "../base/index.js";
import {
  DEFAULT_PARAMETERS,
  UdpTransport,
  type TransmissionParameters,
  type Transport,
} from "../coap/index.js";
import { ClientError } from "./errors.js";
import { DEFAULT_LIMITS, type ClientOptions, type Limits } from "./options.js";

/** What it takes to open a link to any peer. */
export interface NetworkSettings {
  readonly clock: Clock;
  readonly random: Random;
  readonly parameters: TransmissionParameters;
  readonly limits: Limits;
  readonly connectionId: boolean;
  readonly trustStore: readonly Uint8Array[];
  readonly transport: (host: string, port: number) => Transport;
}

/** The client's options, checked, with their defaults filled in. */
export interface Settings extends NetworkSettings {
  readonly version: "1.0" | "1.1";
  readonly queueMode: boolean;
  readonly keepAliveMs: number;
  readonly confirmableNotifications: boolean;
  readonly firstRetryMs: number;
  readonly maxRetryMs: number;
}

export function toBytes(value: string | Uint8Array): Uint8Array {
  return typeof value === "string" ? Buffer.from(value) : value;
}

function atLeast(minimum: number, values: Readonly<Record<string, number>>): void {
  for (const [name, value] of Object.entries(values)) {
    if (typeof value !== "number" || !(value >= minimum)) {
      throw new ClientError("USAGE", `${name} must be a number of at least ${minimum}`);
    }
  }
}

/** An option set to undefined keeps its default. */
export function withDefaults<T extends object>(defaults: T, given: Partial<T> | undefined): T {
  if (!given) return defaults;
  const set = Object.entries(given).filter(([, value]) => value !== undefined);
  return { ...defaults, ...Object.fromEntries(set) };
}

const BLOCK_SIZES = [16, 32, 64, 128, 256, 512, 1024];

export function resolveSettings(options: ClientOptions): Settings {
  const parameters = withDefaults(DEFAULT_PARAMETERS, options.coap);
  const limits = withDefaults(DEFAULT_LIMITS, options.limits);
  const { firstDelaySeconds = 2, maxDelaySeconds = 900 } = options.retry ?? {};
  const { keepAliveSeconds = Infinity, version = "1.1" } = options;
  const { maxRetransmit, blockSize, ...positive } = parameters;
  atLeast(0, { maxRetransmit });
  atLeast(0.001, { firstDelaySeconds, maxDelaySeconds });
  atLeast(1, { ...positive, ...limits, keepAliveSeconds });
  if (!BLOCK_SIZES.includes(blockSize)) {
    throw new ClientError("USAGE", `blockSize must be one of ${BLOCK_SIZES.join(", ")}`);
  }
  if (!["1.0", "1.1"].includes(version)) {
    throw new ClientError("USAGE", 'version must be "1.0" or "1.1"');
  }
  return {
    clock: options.clock ?? systemClock,
    random: options.random ?? systemRandom,
    parameters,
    limits,
    connectionId: options.connectionId ?? true,
    trustStore: (options.trustStore ?? []).map(toBytes),
    transport: options.transport ?? ((host, port) => new UdpTransport(host, port)),
    version,
    queueMode: options.queueMode ?? false,
    keepAliveMs: keepAliveSeconds * 1000,
    confirmableNotifications: options.confirmableNotifications ?? false,
    firstRetryMs: firstDelaySeconds * 1000,
    maxRetryMs: maxDelaySeconds * 1000,
  };
}
