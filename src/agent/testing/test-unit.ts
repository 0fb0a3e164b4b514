// A whole agent in a folder of its own, on a TestServer's clock and link.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { ignore } from "../../base/index.js";
import { Log } from "../../host/index.js";
import type { TestServer } from "../../lwm2m/testing/index.js";
import type { WindSource } from "../../wind/index.js";
import { Agent } from "../agent.js";
import { ConfigError, reasonOf } from "../schema/faults.js";
import type { JsonObject } from "../schema/values.js";
import { loadConfigToRun } from "../settings/file/loading.js";
import type { LoadedConfig } from "../settings/file/types.js";
import type { World } from "../world.js";
import { settleWithDisk, waitFor } from "./real-time.js";

const REGISTER_TIMEOUT_SECONDS = 10;
const STOP_STEP_SECONDS = 0.1;

interface TestUnitParts {
  readonly server: TestServer;
  /** What its configuration file holds. */
  readonly file: JsonObject;
  readonly modules: Readonly<Record<string, unknown>>;
  readonly source: WindSource | undefined;
  /** Gets each agent before it starts. */
  readonly onAgent: (agent: Agent) => void;
}

export class TestUnit {
  /** The agent has asked for one, as after a Reboot. */
  isRestartDue = false;
  readonly #folder = mkdtempSync(path.join(tmpdir(), "windstrip-module-"));
  #run: { readonly agent: Agent; readonly log: Log } | undefined;

  constructor(private readonly parts: TestUnitParts) {
    parts.server.clock.settle = settleWithDisk;
  }

  get agent(): Agent {
    if (!this.#run) throw new Error("the unit under test has been stopped");
    return this.#run.agent;
  }

  /** Resolves once it has registered, unless the test has dropped the link. */
  async start(): Promise<void> {
    const { server, onAgent } = this.parts;
    const log = new Log({ clock: server.clock, sink: ignore });
    const agent = new Agent(await this.#load(), this.#world(log));
    this.#run = { agent, log };
    this.isRestartDue = false;
    onAgent(agent);
    await agent.start();
    const hasRegistered = await waitFor(REGISTER_TIMEOUT_SECONDS, async () => {
      await server.advanceSeconds(0);
      return agent.client.status === "registered" || server.isLinkDown;
    });
    if (!hasRegistered) throw new Error(`the unit has not registered: ${agent.troubles.lastError}`);
  }

  /** The clock moves only if the stop waits for it. The agent gives each of its waits an end. */
  async stop(): Promise<void> {
    const run = this.#run;
    if (!run) return;
    let isOver = false;
    const stopping = run.agent.stop().finally(() => (isOver = true));
    for (let seconds = 0; !isOver; seconds = STOP_STEP_SECONDS) {
      await this.parts.server.advanceSeconds(seconds);
      await waitFor(STOP_STEP_SECONDS / 10, () => Promise.resolve(isOver));
    }
    this.#run = undefined;
    run.log.close();
    await stopping;
  }

  async remove(): Promise<void> {
    try {
      await this.stop();
    } finally {
      rmSync(this.#folder, { recursive: true, force: true });
    }
  }

  async #load(): Promise<LoadedConfig> {
    const { server, modules } = this.parts;
    const { endpoint, servers } = server.options;
    const file = path.join(this.#folder, "config.json");
    writeFileSync(file, JSON.stringify(this.parts.file), { mode: 0o600 });
    const flags = {
      endpoint,
      server: servers?.[0]?.uri,
      stateDir: path.join(this.#folder, "state"),
    };
    try {
      return await loadConfigToRun({ file, flags, env: {}, checking: true, modules });
    } catch (error) {
      // The file and its lines mean nothing to the test's author.
      throw error instanceof ConfigError ? new Error(reasonOf(error.faults)) : error;
    }
  }

  #world(log: Log): World {
    const { server, source } = this.parts;
    const { clock, random } = server.options;
    const restart = (): void => void (this.isRestartDue = true);
    return {
      ...{ clock, random, log, source, restart, giveUp: restart },
      time: {
        bootId: "00000001-test",
        uptimeMs: () => clock.monotonicMs(),
        clockState: () => "synchronised",
      },
      virtualDriver: { open: ignore, write: ignore, close: ignore },
      link: { root: this.#folder, listInterfaces: () => ({}) },
      transport: (host, port) => {
        const link = server.options.transport(host, port);
        // The agent makes its client and starts it in one go.
        const connect: typeof link.connect = async (...given) => {
          await server.attach(this.agent.client);
          return link.connect(...given);
        };
        return { ...link, connect };
      },
    };
  }
}
