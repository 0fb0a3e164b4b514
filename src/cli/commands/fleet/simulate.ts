import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import path from "node:path";
import { Agent, loadConfig, renderConfig, systemTimekeeping } from "../../../agent/index.js";
import type { LoadedConfig, World } from "../../../agent/index.js";
import {
  ignore,
  isSecureUri,
  messageOf,
  Serial,
  systemClock,
  systemFiles,
  systemRandom,
  type FileSystem,
} from "../../../base/index.js";
import type { Leshan } from "../../../fleet/index.js";
import { Log, printable, streamSink, type LogEntry } from "../../../host/index.js";
import { randomKey } from "../../config/draft.js";
import { serverUri, valueIn, withSettings } from "../../config/editing.js";
import { numberFlag, UsageError } from "../../failure.js";
import { print, untilInterrupted, warn } from "../../terminal.js";
import { connect, type LeshanOptions } from "./connect.js";

const MAX_UNITS = 2000;
/** Tells a key that a killed simulation left in Leshan from a real unit's. */
const IDENTITY_PREFIX = "simulated:";
/** Far less than a real trial's five minutes, yet enough for a hundred Updates on a busy machine. */
const TRIAL_SECONDS = 6;
/** Handshakes at once. More would overflow the server's socket, and wait for retransmission. */
const BATCH = 20;
const REGISTER_TIMEOUT_MS = 30_000;

/** Their state ends with the process, so hundreds of units need not queue for the disk. */
const UNSYNCED_FILES: FileSystem = {
  ...systemFiles,
  async open(...args) {
    const done = (): Promise<void> => Promise.resolve();
    return Object.assign(await systemFiles.open(...args), { sync: done, datasync: done });
  },
};

interface SimulateOptions extends LeshanOptions {
  readonly config?: string;
  readonly count: string;
  readonly prefix: string;
  readonly server?: string;
}

/** A whole agent, without LEDs, that restarts as the service would. */
class SimulatedUnit {
  readonly #turns = new Serial();
  readonly #world: World;
  #agent: Agent | undefined;

  constructor(
    readonly endpoint: string,
    private readonly load: () => LoadedConfig,
    output: (entry: LogEntry) => void,
  ) {
    const clock = systemClock;
    // Whatever level their settings name, hundreds of units get to tell only of trouble.
    const sink = (entry: LogEntry): void => {
      if (entry.level === "warn" || entry.level === "error") output({ ...entry, part: endpoint });
    };
    const restart = (): void => {
      if (this.#agent) this.start().catch((error) => warn(`${endpoint}: ${messageOf(error)}`));
    };
    this.#world = {
      clock,
      random: systemRandom,
      log: new Log({ clock, sink }),
      time: systemTimekeeping(clock),
      virtualDriver: { open: ignore, write: ignore, close: ignore },
      files: UNSYNCED_FILES,
      restart,
      giveUp: restart,
    };
  }

  get isRegistered(): boolean {
    return this.#agent?.client.status === "registered";
  }

  start(): Promise<void> {
    return this.#turns.run(async () => {
      await this.#end();
      const agent = new Agent(this.load(), this.#world);
      await agent.start();
      this.#agent = agent;
    });
  }

  async stop(): Promise<void> {
    await this.#turns.run(() => this.#end());
    this.#world.log.close();
  }

  async #end(): Promise<void> {
    const agent = this.#agent;
    this.#agent = undefined;
    await agent?.stop();
  }
}

export async function simulate(options: SimulateOptions): Promise<void> {
  const count = Math.floor(numberFlag("--count", options.count, 1, MAX_UNITS));
  const names = Array.from(
    { length: count },
    (_, index) => options.prefix + String(index + 1).padStart(String(count).length, "0"),
  );
  const leshan = connect(options);
  await refuseRealNames(leshan, names);
  const server = serverUri(options.server ?? (await leshan.secureUri()));
  const isSecure = isSecureUri(server);
  const interrupted = untilInterrupted();
  const folder = await mkdtemp(path.join(tmpdir(), "windstrip-simulate-"));
  const units: SimulatedUnit[] = [];
  const output = streamSink({ format: "text" });
  try {
    const file = path.join(folder, "config.json");
    await writeFile(file, simulatedConfig(options.config, file), { mode: 0o600 });
    for (let at = 0; at < count && !interrupted.signal.aborted; at += BATCH) {
      for (const endpoint of names.slice(at, at + BATCH)) {
        const psk = { identity: IDENTITY_PREFIX + endpoint, key: randomKey() };
        const flags = {
          server,
          endpoint,
          stateDir: path.join(folder, String(units.length)),
          ...(isSecure && { pskIdentity: psk.identity, pskKey: psk.key }),
        };
        const unit = new SimulatedUnit(
          endpoint,
          () => loadConfig({ file, flags, env: {} }),
          output,
        );
        units.push(unit);
        if (isSecure) await leshan.addPsk(endpoint, psk);
        await unit.start();
      }
      await registered(units.slice(at), server, interrupted.signal);
    }
    if (!interrupted.signal.aborted) {
      print(
        printable(
          `${count} units (${names[0]} to ${names.at(-1)}) are registered with ${server}. Ctrl-C ends them.`,
        ),
      );
    }
    await interrupted.ended;
  } finally {
    await Promise.all(units.map((unit) => unit.stop()));
    await rm(folder, { recursive: true, force: true });
    await Promise.all(units.map(({ endpoint }) => leshan.removeCredentials(endpoint))).catch(
      (error: unknown) => warn(`their keys stay in Leshan: ${messageOf(error)}`),
    );
  }
}

async function refuseRealNames(leshan: Leshan, names: readonly string[]): Promise<void> {
  const [credentials, registrations] = [await leshan.credentials(), await leshan.registrations()];
  const known = new Set([...credentials.keys(), ...registrations.map(({ endpoint }) => endpoint)]);
  const taken = names.find(
    (name) => known.has(name) && credentials.get(name)?.identity !== IDENTITY_PREFIX + name,
  );
  if (taken) throw new UsageError(printable(`Leshan already has ${taken}: give another --prefix`));
}

/** The file without whatever would reach real hardware, a real service or a real account. */
function simulatedConfig(from: string | undefined, to: string): string {
  const { text } = renderConfig({ from, to });
  const trial = valueIn(text, "device.settingsTrialSeconds") ?? TRIAL_SECONDS;
  const dropped = [
    ...["lwm2m", "link", "mqtt", "page", "stateDir", "wind.fallback"],
    ...["device.rebootCommand", "device.modemResetCommand"],
  ];
  return withSettings(text, [
    ...dropped.map((key) => [key, undefined] as const),
    ["strip.driver", "virtual"],
    ["wind.source", "simulated"],
    ["device.settingsTrialSeconds", trial],
    ["firmware.installCommand", valueIn(text, "firmware.installCommand") && ["true"]],
  ]);
}

async function registered(
  units: SimulatedUnit[],
  server: string,
  signal: AbortSignal,
): Promise<void> {
  const endMs = systemClock.monotonicMs() + REGISTER_TIMEOUT_MS;
  while (!signal.aborted && !units.every((unit) => unit.isRegistered)) {
    if (systemClock.monotonicMs() > endMs) {
      throw new Error(printable(`the units do not register with ${server}: check --server`));
    }
    await new Promise<void>((resolve) => systemClock.after(20, resolve));
  }
}
