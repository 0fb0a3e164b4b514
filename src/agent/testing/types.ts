import type { TestServer } from "../../lwm2m/testing/index.js";
import type { ModuleKeys, ModuleSettings, Wind } from "../module.js";

export interface ModuleTestOptions<Keys extends ModuleKeys = ModuleKeys> {
  /** Its name in the `modules` block. Default: `test`. */
  readonly name?: string;
  /** Its keys, as the file would give them. */
  readonly settings?: Partial<ModuleSettings<Keys>>;
  /** The file's other blocks, such as `{ wind: { source: "mine" } }`. */
  readonly config?: Readonly<Record<string, unknown>>;
}

/** A unit that runs one module. When that fails, the next call rejects with the reason. */
export interface ModuleTest extends Pick<
  TestServer,
  "read" | "write" | "execute" | "observe" | "advanceSeconds" | "sent"
> {
  /** For the rest that a server can do, such as `create` and `dropLink`. */
  readonly server: TestServer;
  /** The colour of each LED, as `#rrggbb`. One that blinks counts as lit. */
  readonly pixels: readonly string[];
  /** The faults that stand, as Unit Health words them. */
  readonly faults: readonly string[];
  /** Gives a measured reading, unless `config` names a source. */
  giveWind(wind: Wind): Promise<void>;
  /** Stops the agent and starts it again, with all that it has stored. */
  restart(): Promise<void>;
  /** Stops the agent and removes what it has stored. */
  stop(): Promise<void>;
}
