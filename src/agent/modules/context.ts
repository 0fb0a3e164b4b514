import type { Awaitable, Cancel } from "../../base/index.js";
import type { KeptLog, Logger, StateFile } from "../../host/index.js";
import type { Client } from "../../lwm2m/index.js";
import type { Troubles } from "../core/troubles.js";
import type { Health } from "../health.js";
import type { Config, SentPatch } from "../settings/blocks.js";
import type { LoadedConfig } from "../settings/file/types.js";
import type { AgentStatus } from "../status.js";
import type { Unit } from "../unit/unit.js";

/** What the agent offers to all its modules. */
export interface AgentParts {
  readonly unit: Unit;
  readonly client: Client;
  readonly storage: StateFile;
  readonly troubles: Troubles;
  readonly keptLog: KeptLog;
  readonly version: string;
  readonly status: () => AgentStatus;
  readonly health: () => Health;
  /** Of the last package that the install command has installed. */
  readonly payloadVersion: () => string | undefined;
  readonly reboot: () => Promise<void>;
  /** Resolves once the reset would outlast a power cut, with what carries it out. */
  readonly orderFactoryReset: () => Promise<() => Promise<void>>;
  /** Returns what removes the listener. */
  readonly onFactoryReset: (listener: () => void) => Cancel;
  /** A version on trial fails it if the proof rejects. */
  readonly joinTrial: (proof: (signal: AbortSignal) => Promise<void>) => void;
}

/** What one run of a built-in module is handed. */
export interface BuiltInContext extends AgentParts {
  /** Its entries carry the module's name. */
  readonly log: Logger;
  /** Changes settings as a server would, though never on trial. Rejects with the reason. */
  readonly change: (patch: SentPatch, by: string) => Promise<void>;
  /** Runs when the module stops, the last one first. */
  readonly onStop: (step: () => unknown) => void;
  /** Has the health watch give up when the age of the oldest unfinished job grows too great. */
  readonly watch: (name: string, ageMs: () => number | undefined) => void;
  /** Adds to `windstrip status`. */
  readonly report: (part: () => Partial<AgentStatus>) => void;
}

/** A feature of the agent. */
export interface BuiltInModule<Settings = unknown> {
  readonly name: string;
  /** Undefined while it is switched off. When they change, it is stopped and started anew. */
  settingsOf(config: Config, file: LoadedConfig): Settings | undefined;
  /** It starts once the first Register has left, which it would only hold up. */
  readonly startsLate?: boolean;
  /** The agent does not run without it. Any other module that cannot start is left out. */
  readonly isEssential?: boolean;
  /** Loads its code, so that a unit which does not use it never does. */
  start(context: BuiltInContext, settings: Settings): Awaitable<void>;
}

export function defineBuiltIn<Settings>(module: BuiltInModule<Settings>): BuiltInModule<Settings> {
  return module;
}
