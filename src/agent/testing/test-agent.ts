// dist/test-agent.cjs: all of `testModule` that needs the agent.
import path from "node:path";
import { isRecord, kindOf } from "../../base/index.js";
import type { TestServer } from "../../lwm2m/testing/index.js";
import type { Agent } from "../agent.js";
import type { Module } from "../module.js";
import { recordOf, type JsonObject } from "../schema/values.js";
import { checkedModule } from "../user-modules/check.js";
import { refuseOthers } from "../user-modules/slips.js";
import { givenWind } from "./given-wind.js";
import { waitFor } from "./real-time.js";
import { TestUnit } from "./test-unit.js";
import type { ModuleTest } from "./types.js";

/** A start that takes longer is taken to wait for the virtual clock, which the test then moves. */
const START_WAIT_SECONDS = 2;

/** Runs a module, and keeps each reason for which it is left out until the test has been told. */
class WatchedModule {
  readonly definition: Module;
  isStarting = false;
  #untold: string | undefined;

  constructor(
    private readonly name: string,
    module: Module,
  ) {
    this.definition = {
      ...module,
      start: async (context) => {
        this.isStarting = true;
        try {
          await module.start?.(context);
        } finally {
          this.isStarting = false;
        }
      },
    };
  }

  watch({ troubles }: Agent): void {
    let last: string | undefined;
    troubles.onChange(() => {
      const message = troubles.of("module", this.name)?.message;
      if (message !== last) this.#untold ??= message;
      last = message;
    });
  }

  /** @throws Error, once for each failure. */
  tell(): void {
    const message = this.#untold;
    this.#untold = undefined;
    if (message !== undefined) throw new Error(message);
  }
}

/** A test's relative paths start from where it runs, not from the unit's temporary folder. */
function withFilesResolved({ config = {} }: Module, settings: JsonObject): JsonObject {
  const entries = Object.entries(settings).map(([key, value]): [string, unknown] => {
    const isFile = config[key]?.type === "file" && typeof value === "string";
    return [key, isFile ? path.resolve(value) : value];
  });
  return Object.fromEntries(entries);
}

export async function startModuleTest(
  server: TestServer,
  exported: unknown,
  options: unknown,
): Promise<ModuleTest> {
  if (!isRecord(options)) throw new Error(`testModule takes options, not ${kindOf(options)}`);
  refuseOthers("testModule: ", options, ["name", "settings", "config"]);
  const name = typeof options.name === "string" ? options.name : "test";
  const config = recordOf(options.config);
  const module = new WatchedModule(name, checkedModule(exported));
  const settings = withFilesResolved(module.definition, recordOf(options.settings));
  const source = recordOf(config.wind).source === undefined ? givenWind() : undefined;
  const unit = new TestUnit({
    server,
    source,
    file: { ...config, modules: { ...recordOf(config.modules), [name]: settings } },
    modules: { [name]: module.definition },
    onAgent: (agent) => module.watch(agent),
  });

  const restart = async (): Promise<void> => {
    await unit.stop();
    await unit.start();
    await waitFor(START_WAIT_SECONDS, () =>
      server.advanceSeconds(0).then(() => !module.isStarting),
    );
  };
  /** The module's failure comes first, since a refusal such as 4.04 only follows from it. */
  const step = async <T>(work: (agent: Agent) => T | Promise<T>): Promise<T> => {
    try {
      const result = await work(unit.agent);
      await server.advanceSeconds(0);
      if (unit.isRestartDue) await restart();
      return result;
    } finally {
      module.tell();
    }
  };

  try {
    await restart();
    module.tell();
  } catch (error) {
    await unit.remove();
    throw error;
  }
  return {
    server,
    sent: server.sent,
    get pixels() {
      return unit.agent.status().strip.picture.map(({ colour }) => colour);
    },
    get faults() {
      return unit.agent.troubles.present.map(({ message }) => message);
    },
    read: (...given) => step(() => server.read(...given)),
    write: (...given) => step(() => server.write(...given)),
    execute: (...given) => step(() => server.execute(...given)),
    observe: (...given) => step(() => server.observe(...given)),
    advanceSeconds: (seconds) => step(() => server.advanceSeconds(seconds)),
    giveWind: (wind) =>
      step(() => {
        if (!source) throw new Error("giveWind has no effect while config names a wind source");
        source.give(wind);
      }),
    restart: () => step(restart),
    stop: () => unit.remove().then(() => module.tell()),
  };
}
