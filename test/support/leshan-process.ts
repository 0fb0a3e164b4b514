// What the server and the bootstrap server of ./leshan.ts have in common.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import type { Edition } from "../../src/cli/leshan/editions.js";
import { startLeshan, type RunningLeshan, type StartOptions } from "../../src/cli/leshan/index.js";
import { LeshanEvents } from "./leshan-events.js";
import { obtainTestLeshan, type LeshanRole } from "./leshan-launcher.js";
import { filesFor, flagsFor, type LeshanSettings } from "./leshan-settings.js";

const root = path.resolve(import.meta.dirname, "../..");

/** `ddf` adds to the project's own definitions. `editions` picks another Leshan. */
export type LeshanOptions = LeshanSettings &
  Pick<StartOptions, "ddf" | "ports"> & { editions?: readonly Edition[] };

/** The OMA registry's files for these objects, where a copy lies beside the project. */
export function registryDdf(...objectIds: number[]) {
  return objectIds.map((id) => path.resolve(root, `../shared/ddf/${id}.xml`)).filter(existsSync);
}

function identify(file: string) {
  const xml = readFileSync(file, "utf8");
  return {
    id: Number(/<ObjectID>\s*(\d+)/.exec(xml)?.[1]),
    version: /<ObjectVersion>\s*([\d.]+)/.exec(xml)?.[1],
  };
}

/** The registry's file stands in for ours where it has the same version, so that it judges our types. */
function projectDdf() {
  const folder = path.join(root, "objects-ddf/standard");
  const standard = readdirSync(folder)
    .filter((name) => name.endsWith(".xml"))
    .map((name) => {
      const ours = path.join(folder, name);
      const { id, version } = identify(ours);
      return registryDdf(id).find((file) => identify(file).version === version) ?? ours;
    });
  return [...standard, path.join(root, "objects-ddf/custom")];
}

export class LeshanProcess {
  readonly events = new LeshanEvents();
  readonly #role: LeshanRole;
  readonly #options: LeshanOptions;
  /** Repeated after a restart, as a real server would have stored it. */
  readonly #setUp: (() => Promise<unknown>)[] = [];
  #running: RunningLeshan;
  #official: boolean;

  constructor(role: LeshanRole, options: LeshanOptions) {
    this.#role = role;
    this.#options = options;
  }

  get coapUrl() {
    return this.#running.coapUrl;
  }
  get coapsUrl() {
    return this.#running.coapsUrl;
  }
  get webUrl() {
    return this.#running.webUrl;
  }
  get ports() {
    return this.#running.ports;
  }
  /** Leshan's own demo jar, which lacks `history`, DECODE_ERROR and `awakeMs`. */
  get official() {
    return this.#official;
  }

  /** The end of Leshan's log: the place to look when it refuses something. */
  output() {
    return this.#running.output();
  }

  /** After `stop()`, starts on the same ports with the same credentials and no registrations. */
  async start() {
    const program = await obtainTestLeshan(this.#role, { editions: this.#options.editions });
    this.#official = program.official;
    this.#running = await startLeshan({
      program,
      flags: flagsFor(program, this.#options),
      files: filesFor(program, this.#options),
      ports: this.#running?.ports ?? this.#options.ports,
      ddf: this.#role === "server" ? [...projectDdf(), ...(this.#options.ddf ?? [])] : [],
    });
    await this.events.listen(this.webUrl);
    for (const step of this.#setUp) await step();
    return this;
  }

  /** Ends it without a word to its clients. */
  async stop() {
    await this.#running.stop();
  }

  async restart() {
    await this.stop();
    await this.start();
  }

  /** Any REST call, as `{ status, body }`. A string body goes as text, anything else as JSON. */
  raw(method: string, route: string, body?: unknown) {
    return this.#running.request(method, route, body);
  }

  /** Like `raw`, but parses the reply, and rejects with "HTTP 504 ..." and the like. */
  async json(method: string, route: string, body?: unknown) {
    const reply = await this.raw(method, route, body);
    if (reply.status >= 300)
      throw new Error(`HTTP ${reply.status} from ${method} ${route}: ${reply.body}`);
    return reply.body === "" ? undefined : JSON.parse(reply.body);
  }

  /** `key` is bytes or hex. */
  addPsk(endpoint: string, identity: string, key: Uint8Array | string) {
    return this.setUp(() => this.#running.addPsk(endpoint, identity, key));
  }

  /** The endpoint must present a trusted certificate whose common name is the endpoint's name. */
  addX509(endpoint: string) {
    return this.setUp(() =>
      this.json("PUT", "/api/security/clients", { endpoint, tls: { mode: "x509" } }),
    );
  }

  removeSecurity(endpoint: string) {
    return this.setUp(() =>
      this.json("DELETE", `/api/security/clients/${encodeURIComponent(endpoint)}`),
    );
  }

  protected async setUp(step: () => Promise<unknown>) {
    await step();
    this.#setUp.push(step);
  }
}
