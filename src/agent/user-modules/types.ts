import type { Timers } from "../../base/index.js";
import type { Logger } from "../../host/index.js";
import type { Driver } from "../../strip/index.js";
import type { SourceContext, WindSource } from "../../wind/index.js";
import type { Module } from "../module.js";
import type { JsonObject } from "../schema/values.js";

/** A user's module, as far as it has been found. */
export interface UserModule {
  readonly name: string;
  /** The firmware package has brought it. */
  readonly isPackaged: boolean;
  /** Undefined if it is left out. */
  readonly code?: ModuleCode;
  /** Why it is left out. */
  readonly fault?: string;
}

/** The same object for as long as the module's file is unchanged. */
export interface ModuleCode {
  readonly definition: Module;
  /** Runs the module's code, so that whatever that sets off can be traced to it. */
  run<T>(work: () => T): T;
  /** The same code with a listener of its own, so that no run is blamed for what another has left. */
  branch(): ModuleCode;
  /** Gets what its own timers and promises throw, first any that was thrown before. */
  onStray(listener: ((error: unknown) => void) | undefined): void;
}

/** What a module's sources and drivers are made with. */
export interface PartSurroundings {
  readonly clock: Timers;
  readonly log: Logger;
  /** The settings in force of the module of that name. */
  readonly settingsOf: (name: string) => JsonObject | undefined;
}

export interface UserModules {
  readonly list: readonly UserModule[];
  /** Each rejects with the reason if no module that is in use has one of that name. */
  createSource(name: string, context: SourceContext, around: PartSurroundings): Promise<WindSource>;
  createDriver(name: string, around: PartSurroundings): Promise<Driver>;
}

/** Says why the modules in these files must not be loaded, if that is so. */
export type ModuleGate = (
  stateDir: string,
  groups: readonly (readonly string[])[],
) => Promise<(string | undefined)[]>;
