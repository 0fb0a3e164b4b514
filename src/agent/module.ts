// The interface of users' modules, `windstrip/module`. A module may lie where there is no
// node_modules, so it needs nothing from here at run time: all comes through its context.
import type { Handlers, Implementation, ObjectDefinition } from "../lwm2m/index.js";
import type { OperationError, Readers, WriteKeys } from "../lwm2m/index.js";
import type { Driver } from "../strip/index.js";

type Eventually<T> = T | Promise<T>;

/** One key of a module's block in the configuration. */
export type ModuleKey = {
  /** The module does not run without it. */
  readonly required?: boolean;
  /**
   * Lets a server set it. A `live` key shows in `context.settings` at once. For a `trial` key the
   * module is started anew, and the change is undone if it then fails. Default: only the file.
   */
  readonly remote?: "live" | "trial";
} & (
  | { readonly type: "boolean"; readonly default?: boolean }
  | {
      readonly type: "integer" | "number";
      readonly min?: number;
      readonly max?: number;
      readonly default?: number;
    }
  | { readonly type: "string"; readonly choices?: readonly string[]; readonly default?: string }
  /** `url` and `host` bind the module's secrets to their host. A `file` is given as an absolute path. */
  | { readonly type: "url" | "host" | "file"; readonly default?: string }
  /** It is never shown. A key `token` has a twin `tokenFile`, which names a file that holds it. */
  | { readonly type: "secret" }
);

export type ModuleKeys = Readonly<Record<string, ModuleKey>>;

type ValueOfKey<K> = K extends { type: "boolean" }
  ? boolean
  : K extends { type: "integer" | "number" }
    ? number
    : K extends { choices: readonly (infer Choice)[] }
      ? Choice
      : string;

/** The values of a module's keys. */
export type ModuleSettings<Keys extends ModuleKeys = ModuleKeys> = string extends keyof Keys
  ? Readonly<Record<string, unknown>>
  : {
      readonly [K in keyof Keys]:
        | ValueOfKey<Keys[K]>
        | (Keys[K] extends { default: unknown } | { required: true } ? never : undefined);
    };

export interface Wind {
  readonly knots: number;
  readonly gustKnots?: number;
  /** Where the wind comes from, clockwise from north. */
  readonly directionDegrees?: number;
}

export interface ModuleReading extends Wind {
  /** How old it already is, where the station tells. */
  readonly ageMs?: number;
}

/** Only `measured` wind may be passed on as a measurement. */
export type WindNature = "measured" | "forecast" | "simulated";

export interface ShownWind extends Wind {
  /** `pushed` wind has been written by a server. */
  readonly nature: WindNature | "pushed";
}

/** The module's secrets are masked in all of it. */
export interface ModuleLog {
  debug(message: string): void;
  info(message: string): void;
  warn(message: string): void;
  error(message: string): void;
}

/** What a module's sources and drivers get. They may be made before the module starts. */
export interface ModuleBasics<Keys extends ModuleKeys = ModuleKeys> {
  /** Its keys, as in force. A server may change them, so read them anew each time. */
  readonly settings: ModuleSettings<Keys>;
  readonly log: ModuleLog;
}

/** The keys that every source has in the `wind` block. */
export interface SourceTuning {
  readonly pollIntervalSeconds: number;
  readonly ageLimitSeconds: number;
  readonly stationCode: string;
}

export type SourceOutcome =
  | { readonly kind: "reading"; readonly reading: ModuleReading }
  | { readonly kind: "noConnection" | "error"; readonly reason: string };

/** A source that reports whenever it has something to say. `start` may follow `stop`. */
export interface ReportingSource {
  start(tuning: SourceTuning, report: (outcome: SourceOutcome) => void): unknown;
  stop(): unknown;
}

/** `wind.source` chooses it by its name. */
export type ModuleSource<Keys extends ModuleKeys = ModuleKeys> = {
  readonly name: string;
  /** Default: `measured`. */
  readonly nature?: WindNature;
} & (
  | {
      /** Called at each poll. What it throws is shown as the source's fault. */
      read(
        call: ModuleBasics<Keys> & SourceTuning & { readonly signal: AbortSignal },
      ): Eventually<ModuleReading>;
    }
  | { create(basics: ModuleBasics<Keys>): Eventually<ReportingSource> }
);

/** `strip.driver` chooses it by its name. */
export interface ModuleDriver<Keys extends ModuleKeys = ModuleKeys> {
  readonly name: string;
  create(basics: ModuleBasics<Keys>): Eventually<Driver>;
}

/** What a module keeps across restarts, until a Factory Reset. It holds 16 KiB of JSON. */
export interface ModuleState {
  get(key: string): unknown;
  /**
   * Resolves once the value is on disk; `undefined` removes it. In a handler of a Write, Create or
   * Delete, it is stored together with the rest of that request, or not at all.
   */
  set(key: string, value: unknown): Promise<void>;
}

/** What one run of a module is handed. All that it has set up through this ends with the run. */
export interface ModuleContext<Keys extends ModuleKeys = ModuleKeys> extends ModuleBasics<Keys> {
  /** The listener runs when a `live` key has changed. */
  onSettings(listener: (settings: ModuleSettings<Keys>) => unknown): void;
  /** The listener gets the current wind, each later reading, and `undefined` when the wind lapses. */
  onWind(listener: (wind: ShownWind | undefined) => unknown): void;
  /** As the library's `implement`, and gives the object to the unit's client. */
  addObject<
    D extends ObjectDefinition,
    Read extends Readers<D> = Readers<D>,
    Written extends PropertyKey = string,
  >(
    definition: D,
    handlers: Handlers<D, Read> & { write?: WriteKeys<D, Written>; participant?: never },
  ): Implementation<D>;
  /** For a handler to throw. The default is 4.00, and 5.03 asks the server to try again later. */
  refuse(reason: string, code?: "4.00" | "4.05" | "5.03"): OperationError;
  readonly state: ModuleState;
  /**
   * Queues values of the module's own resources, by path, for a Send that carries the present time.
   * They outlast outages and restarts, as the wind's history does.
   */
  send(values: Readonly<Record<string, number | string | boolean>>): void;
  /** Returns what cancels it. */
  after(seconds: number, work: () => unknown): () => void;
  /** The next wait begins when the work has ended, so two runs never overlap. */
  every(seconds: number, work: () => unknown): () => void;
  /** The time, or undefined while the unit's clock cannot be trusted. */
  now(): Date | undefined;
  /** Shows a fault in Unit Health until this is called without one. The module runs on. */
  setFault(message?: string): void;
  /** The module counts as failed unless the function returned is called at least this often. */
  watch(seconds: number): () => void;
  /** Runs when the module stops, the last one first. They have three seconds in all. */
  onStop(step: () => unknown): void;
  /** Aborts when the module stops. */
  readonly signal: AbortSignal;
  /** Present while uuApp is the wind source. It calls a command with the unit's token. */
  readonly uuApp?: {
    request(method: "GET" | "POST", command: string, body?: unknown): Promise<unknown>;
  };
}

/** The default export of a module's file. */
export interface Module<Keys extends ModuleKeys = ModuleKeys> {
  /** Without it, the module's keys are taken as they are, and only the file sets them. */
  readonly config?: Keys;
  readonly sources?: readonly ModuleSource<Keys>[];
  readonly drivers?: readonly ModuleDriver<Keys>[];
  /** It has 30 seconds. */
  start?(context: ModuleContext<Keys>): unknown;
}

/** Returns the module as it is. It lets the compiler infer the types of its settings. */
export function defineModule<const Keys extends ModuleKeys = ModuleKeys>(
  module: Module<Keys>,
): Module<Keys> {
  return module;
}
