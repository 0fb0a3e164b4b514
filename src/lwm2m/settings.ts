import { type Clock, type Random, systemClock, systemRandom } from "../base/index.js";
import {
  DEFAULT_PARAMETERS,
  UdpTransport,
  type TransmissionParameters,
  type Transport,
} from "../coap/index.js";
import { ClientError } from "./errors.js";
import { DEFAULT_LIMITS, type ClientOptions, type Limits } from "./options.js";
import { PauseSwitch } from "./pause-switch.js";
import { FEATURES, type Version } from "./versions.js";

/** What it takes to open a link to any peer. */
export interface NetworkSettings {
  readonly clock: Clock;
  readonly random: Random;
  readonly pauses: PauseSwitch;
  readonly parameters: TransmissionParameters;
  readonly limits: Limits;
  readonly connectionId: boolean;
  readonly trustStore: readonly Uint8Array[];
  /** The one setting that may change while the client runs. */
  keepAliveMs: number;
  readonly isClockSet: (() => boolean) | undefined;
  readonly transport: (host: string, port: number) => Transport;
  readonly tcpTransport: ((host: string, port: number) => Transport) | undefined;
}

/** The client's options, checked, with their defaults filled in. */
export interface Settings extends NetworkSettings {
  readonly version: Version;
  readonly queueMode: boolean;
  readonly confirmableNotifications: boolean;
  readonly firstRetryMs: number;
  readonly maxRetryMs: number;
  readonly longestSilenceMs: number;
  readonly longestDisableMs: number;
}

export function toBytes(value: string | Uint8Array): Uint8Array {
  return typeof value === "string" ? Buffer.from(value) : value;
}

export function atLeast(minimum: number, values: Readonly<Record<string, number>>): void {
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

const DAY_SECONDS = 86_400;
const BLOCK_SIZES = [16, 32, 64, 128, 256, 512, 1024];

export function resolveSettings(options: ClientOptions): Settings {
  const parameters = withDefaults(DEFAULT_PARAMETERS, options.coap);
  const limits = withDefaults(DEFAULT_LIMITS, options.limits);
  const { firstDelaySeconds = 2, maxDelaySeconds = 900 } = options.retry ?? {};
  const { keepAliveSeconds = Infinity, version = "1.1" } = options;
  // The application's own choice of a long lifetime stands. One that is no number is refused later.
  const lifetimes = (options.servers ?? []).map((server) => Number(server.lifetimeSeconds) || 0);
  const { silenceSeconds = Math.max(DAY_SECONDS, ...lifetimes), disableSeconds = 7 * DAY_SECONDS } =
    options.longest ?? {};
  const { maxRetransmit, blockSize, ...positive } = parameters;
  atLeast(0, { maxRetransmit });
  atLeast(0.001, { firstDelaySeconds, maxDelaySeconds });
  atLeast(1, { ...positive, ...limits, keepAliveSeconds, silenceSeconds, disableSeconds });
  if (!BLOCK_SIZES.includes(blockSize)) {
    throw new ClientError("USAGE", `blockSize must be one of ${BLOCK_SIZES.join(", ")}`);
  }
  if (!Object.hasOwn(FEATURES, version)) {
    throw new ClientError("USAGE", 'version must be "1.0", "1.1" or "1.2"');
  }
  const clock = options.clock ?? systemClock;
  return {
    clock,
    pauses: new PauseSwitch(clock),
    random: options.random ?? systemRandom,
    parameters,
    limits,
    connectionId: options.connectionId ?? true,
    trustStore: (options.trustStore ?? []).map(toBytes),
    transport: options.transport ?? ((host, port) => new UdpTransport(host, port)),
    tcpTransport: options.tcpTransport,
    isClockSet: options.isClockSet,
    version,
    queueMode: options.queueMode ?? false,
    keepAliveMs: keepAliveSeconds * 1000,
    confirmableNotifications: options.confirmableNotifications ?? false,
    firstRetryMs: firstDelaySeconds * 1000,
    maxRetryMs: Math.min(maxDelaySeconds, silenceSeconds) * 1000,
    longestSilenceMs: silenceSeconds * 1000,
    longestDisableMs: disableSeconds * 1000,
  };
}
