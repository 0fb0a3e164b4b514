import type { Environment } from "../../base/index.js";
import type { LinkSettings, LogLevel } from "../../host/index.js";
import type { Tuning } from "../../wind/index.js";
import type { DeviceConfig } from "./device.js";
import type { Display } from "./display/types.js";
import type { FirmwareConfig } from "./firmware.js";
import type { Lwm2mConfig } from "./lwm2m/types.js";
import type { MqttConfig } from "./mqtt.js";
import type { Copies } from "./reading/files.js";
import type { JsonObject } from "./reading/values.js";
import type { StripConfig } from "./display/strip.js";
import type { WindConfig } from "./wind/types.js";

export type { StripConfig } from "./display/strip.js";
export * from "./display/types.js";
export type * from "./lwm2m/types.js";
export type * from "./wind/types.js";

/**
 * Defaults are filled in, paths are absolute and secret files are read. Files that mean the same
 * give deep-equal blocks, with their keys in the same order. Several blocks hold secrets.
 */
export interface Config {
  readonly lwm2m: Lwm2mConfig;
  readonly strip: StripConfig;
  readonly display: Display;
  readonly wind: WindConfig;
  readonly link: LinkSettings;
  readonly mqtt?: MqttConfig;
  readonly firmware: FirmwareConfig;
  readonly device: DeviceConfig;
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
  /** A configuration that works is at hand, so this one may be refused for what it would lose. */
  readonly replacing?: boolean;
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
  /** What it was made from, secrets included, so that it can be made again without the disk. */
  readonly origin: {
    readonly written: JsonObject;
    readonly directory: string;
    readonly copies: Copies;
  };
}

/** What a uuApp `gateway` block can change. */
export interface GatewaySettings {
  readonly display: Display;
  readonly tuning: Tuning;
}
