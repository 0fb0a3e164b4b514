import type { Environment } from "../../base/index.js";
import type { FirmwareSettings } from "../../firmware/index.js";
import type { LinkSettings, LogLevel } from "../../host/index.js";
import type { ClientOptions, ServerOptions } from "../../lwm2m/index.js";
import type { HardwareSettings } from "../../strip/index.js";
import type { SourceSettings, SpeedUnit, Tuning } from "../../wind/index.js";

/** How LEDs are lit. */
export interface Look {
  /** `#rrggbb`, in lower case. */
  readonly colour: string;
  readonly action: "solid" | "blink";
  /** Seconds on, then as long off. A blink always has one; a solid keeps one that it was given. */
  readonly interval?: number;
}

export interface SpecialLook extends Look {
  readonly condition: "ifWindBelow" | "ifWindBetween" | "ifWindGreater";
}

export interface Segment extends Look {
  /** The instance ID in objects 26242 and 3311. */
  readonly id: number;
  readonly name: string;
  /** Knots. */
  readonly windMin: number;
  /** Absent: the whole segment lights from `windMin` up. */
  readonly windMax?: number;
  readonly firstLed: number;
  readonly lastLed: number;
  readonly special?: SpecialLook;
}

/** In the order of their instance IDs in object 26243. */
export const STATE_NAMES = ["noConnection", "error", "blank"] as const;
export type StateName = (typeof STATE_NAMES)[number];

/** Plain JSON, which is again a valid `display` block. */
export interface Display {
  /** In order of `id`. */
  readonly segments: readonly Segment[];
  readonly states: Readonly<Record<StateName, Look>>;
  /** Text for `parseSchedule`. Empty means always lit. */
  readonly schedule: string;
}

/** Fits `ClientOptions`. With no server and no bootstrap server, the strip runs alone. */
export interface Lwm2mConfig extends Omit<
  ClientOptions,
  "storage" | "credentials" | "clock" | "random" | "transport"
> {
  readonly servers: readonly ServerOptions[];
  readonly history: {
    readonly enabled: boolean;
    readonly batchSeconds: number;
    readonly maxReadings: number;
  };
}

export type StripConfig = ({ readonly driver: "virtual" } | HardwareSettings) & {
  readonly pixels: number;
  /** Per cent. */
  readonly brightness: number;
};

export type WindConfig = ({ readonly source: "push" } | SourceSettings) &
  Tuning & { readonly unit: SpeedUnit };

/**
 * Defaults are filled in, paths are absolute and secret files are read. Files that mean the same
 * give deep-equal blocks, with their keys in the same order. `lwm2m`, `wind` and `link` hold secrets.
 */
export interface Config {
  readonly lwm2m: Lwm2mConfig;
  readonly strip: StripConfig;
  readonly display: Display;
  readonly wind: WindConfig;
  readonly link: LinkSettings;
  readonly firmware: FirmwareSettings & { readonly autoUpdate: boolean };
  readonly device: { readonly rebootCommand?: readonly string[] };
  readonly page: {
    /** Absent: no page. 0: any free port. */
    readonly port?: number;
    readonly host: string;
    readonly allowedHosts: readonly string[];
  };
  readonly log: {
    readonly level: LogLevel;
    readonly format: "text" | "json";
  };
  readonly stateDir: string;
}

/** The command line's options, as typed. */
export interface Flags {
  readonly server?: string;
  readonly bootstrap?: string;
  readonly endpoint?: string;
  readonly lifetime?: string | number;
  readonly pskIdentity?: string;
  readonly pskKey?: string;
  readonly pskKeyFile?: string;
  readonly stateDir?: string;
  readonly page?: string | number;
  readonly logLevel?: string;
  readonly logFormat?: string;
}

export interface ConfigSources {
  /** Default: `WINDSTRIP_CONFIG`, else no file. */
  readonly file?: string;
  readonly flags?: Flags;
  readonly env: Environment;
  /** The file is only checked, and the service that runs it may get a key from systemd. */
  readonly checking?: boolean;
}

/** Something wrong or doubtful. It never holds a secret, and is safe to print. */
export interface Fault {
  readonly severity: "error" | "warning";
  /** A key path such as `display.segments[1].colour`, a flag or a variable. Empty: the whole. */
  readonly path: string;
  readonly file?: string;
  readonly line?: number;
  readonly cause: string;
  readonly remedy: string;
}

export type Checked<T> =
  | { readonly ok: true; readonly value: T }
  | { readonly ok: false; readonly faults: readonly Fault[] };

export interface LoadedConfig {
  readonly config: Config;
  readonly warnings: readonly Fault[];
  /** The absolute path of the file that was read. */
  readonly file?: string;
  /** Whether that is a uun-windsurfguru file. */
  readonly legacy: boolean;
}

/** What a uuApp `gateway` block can change. */
export interface GatewaySettings {
  readonly display: Display;
  readonly tuning: Tuning;
}
