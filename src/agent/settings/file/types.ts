import type { Environment } from "../../../base/index.js";
import type { Fault } from "../../schema/faults.js";
import type { Copies } from "../../schema/files.js";
import type { Flags } from "../../schema/overrides.js";
import type { JsonObject } from "../../schema/values.js";
import type { ModuleGate, UserModules } from "../../user-modules/types.js";
import type { Blocks, Config } from "../blocks.js";

export interface ConfigSources {
  /** Default: `WINDSTRIP_CONFIG`, else no file. */
  readonly file?: string;
  readonly flags?: Flags;
  readonly env: Environment;
  /** The file is only checked, and the service that runs it may get a key from systemd. */
  readonly checking?: boolean;
  /** A configuration that works is at hand, so this one may be refused for what it would lose. */
  readonly replacing?: boolean;
  /** Modules that are at hand, by name, in place of any file of theirs. */
  readonly modules?: Readonly<Record<string, unknown>>;
  /** Is asked before any module's file is loaded. */
  readonly moduleGate?: ModuleGate;
}

export interface LoadedConfig {
  readonly config: Config;
  readonly blocks: Blocks;
  /** Absent if the unit has none, or if their code has not been loaded. */
  readonly modules?: UserModules;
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
