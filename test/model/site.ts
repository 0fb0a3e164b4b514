// The real side of the model-based test: a unit with its launcher, its supervisor and its outages.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { vi } from "vitest";
import { loadConfigToRun } from "../../src/agent/settings/file/loading.js";
import { Pier } from "../soak/pier.js";
import { noteModule } from "./user-module.js";
import { DEAD_HOST, WeatherStation } from "./weather-station.js";

export const AGE_LIMIT_MS = 200_000;
export const HOME = "a.test";
export const FIELDS = { speed: { pointer: "/speed", unit: "kn" }, timestamp: { pointer: "/time" } };
export const TUNING = { pollIntervalSeconds: 30, ageLimitSeconds: AGE_LIMIT_MS / 1000 };
const STEP_MS = 10_000;
const RED = { colour: "#ff0000", action: "solid" };

const FILE = {
  device: { linkLossSeconds: 0, rebootCommand: ["false"], settingsTrialSeconds: 120 },
  lwm2m: { servers: [{ uri: "coap://server.test", lifetimeSeconds: 300 }] },
  wind: {
    ...{ source: "http", url: `http://${HOME}/`, token: `owner-for-${HOME}` },
    ...FIELDS,
    ...TUNING,
  },
  strip: { pixels: 16, brightness: 100 },
  display: {
    segments: [{ windMin: 1, windMax: 9, firstLed: 0, lastLed: 7, colour: "#00ff00" }],
    states: { blank: RED, noConnection: RED, error: RED },
  },
  mqtt: { url: `mqtt://${HOME}`, user: "u", password: `owner-for-${HOME}`, allowCommands: true },
};

export class Site extends Pier {
  readonly station = new WeatherStation(this.clock, this.clock.wallMs());
  /** Versions that cannot read the wind. */
  readonly blindVersions = new Set<string>();
  /** The files that cannot be read for now. */
  readonly unreadable = new Set<RegExp>();
  /** How much trouble there has been. A start counts as half a minute of it. */
  troubleMs = 0;
  /** Called whenever some time has passed. */
  onStep = () => undefined;
  readonly #trueStartMs = this.clock.wallMs();
  readonly #outages = new Map<string, { untilMs: number; end: () => void }>();
  readonly #module = noteModule(this.station, DEAD_HOST);
  #updates = 0;

  constructor(private readonly workshop) {
    super({ ...FILE, firmware: { publicKey: `${workshop.key}.pub`, trialSeconds: 120 } }, 1);
    this.source = undefined;
    this.modules = { note: this.#module.definition };
    this.server.recording = this.driver.recording = false;
    this.station.isMisread = () => this.blindVersions.has(this.#version);
  }

  #version = "";

  /** The meter is the only thing with any green in it. */
  get showsWind() {
    const isLit = this.agent && this.driver.isOpen && !this.driver.failWith;
    return Boolean(isLit) && this.driver.frame.some((colour) => colour & 0xff00);
  }

  /** What is in force, with what the user's module has stored. */
  get values() {
    const { config } = this.agent.unit;
    return { ...config, module: { ...config["modules.note"], note: this.#module.handle.note() } };
  }

  /** What is in force without any change. */
  get fileValues() {
    return { ...this.file, module: { depth: 1, host: HOME } };
  }

  get isPowerCut() {
    return this.disk.changesLeft < 0;
  }

  get isInReach() {
    return Boolean(this.agent && this.server.registration) && !this.server.offline;
  }

  /** One that is under way already is made longer. */
  outage(name: string, ms: number, begin: () => () => void) {
    const untilMs = this.clock.monotonicMs() + ms;
    const running = this.#outages.get(name);
    if (running) running.untilMs = Math.max(running.untilMs, untilMs);
    else this.#outages.set(name, { untilMs, end: begin() });
  }

  endOutages(byMs = Infinity) {
    for (const [name, { untilMs, end }] of this.#outages) {
      if (untilMs <= byMs && this.#outages.delete(name)) end();
    }
  }

  /** Lets time pass, and starts the unit whenever systemd would. */
  async pass(ms = 0) {
    const endMs = this.clock.monotonicMs() + ms;
    do {
      const stepMs = Math.min(STEP_MS, Math.max(0, endMs - this.clock.monotonicMs()));
      const isBlind =
        [this.agent?.unit.config.wind.url, this.agent && this.values.module.host]
          .join()
          .includes(DEAD_HOST) || this.station.isMisread();
      if (this.#outages.size > 0 || isBlind) this.troubleMs += stepMs;
      await this.advance(stepMs);
      this.endOutages(this.clock.monotonicMs());
      if (this.isPowerCut) await this.cutPower();
      else if (this.isStartDue || this.restarts + this.giveUps > 0 || !this.agent) {
        await this.stop();
        await this.tryToStart();
      }
      this.onStep();
    } while (this.clock.monotonicMs() < endMs);
  }

  async tryToStart() {
    this.restarts = this.giveUps = 0;
    this.troubleMs += 30_000;
    await this.start().catch((error) => {
      if (!this.isPowerCut && this.unreadable.size === 0) throw error;
      return this.stop();
    });
    await this.settleImports();
  }

  /** Loading a module takes real time, which the virtual clock would run past. */
  async settleImports() {
    await vi.dynamicImportSettled();
    await this.advance();
  }

  /** A Pi has no clock battery, so it boots with the time at which it went off. */
  async cutPower(offMs = 0, whileOff = () => undefined) {
    if (this.agent) await this.kill();
    this.disk.changesLeft = Infinity;
    whileOff();
    await this.advance(offMs);
    if (offMs > 0) this.stepClock(-offMs);
    Object.assign(this.time, { boots: this.time.boots + 1, bootMs: this.clock.monotonicMs() });
    await this.tryToStart();
  }

  stepClock(ms: number) {
    this.clock.jumpWall(ms);
    this.time.state = "unsynchronised";
  }

  synchroniseClock() {
    this.clock.jumpWall(this.#trueStartMs + this.clock.monotonicMs() - this.clock.wallMs());
    this.time.state = "synchronised";
  }

  async failOnePoll() {
    const { faults } = this.station;
    if (faults.has("unavailable")) return;
    faults.add("unavailable");
    this.agent.unit.wind.source?.refresh();
    await this.advance(1000);
    faults.delete("unavailable");
  }

  /** Gives the answer's code, or "timeout". */
  async ask(request: Promise<{ code: string }>) {
    let code;
    void request.then((answer) => (code = answer.code));
    await this.settleImports();
    while (!code) await this.pass(2000);
    return code;
  }

  async reloadWith(blocks: object) {
    this.file = { ...this.file, ...blocks };
    this.mendFile();
    const flags = { endpoint: "pier", stateDir: this.stateDir };
    const { configFile: file, modules } = this;
    const loaded = await loadConfigToRun({ file, flags, env: {}, modules });
    // What a refusing disk keeps from being reloaded is read at a start.
    const isTaken = await this.until(this.agent.reconfigure(loaded).catch(() => false));
    if (!isTaken) this.restarts++;
    await this.settleImports();
  }

  /** Resolves to the version once the unit has begun to start it, and to nothing if it refuses. */
  async beginUpdate({ isBlind = false } = {}) {
    const version = `2.${++this.#updates}.0`;
    if (isBlind) this.blindVersions.add(version);
    const bytes = await this.workshop.packageOf(version);
    const { server, agent } = this;
    const waitWhile = async (state: string) => {
      // Verifying and unpacking take real time, and a source is given virtual time to be tried.
      for (let turns = 0; this.agent === agent && !this.isStartDue && turns < 2000; turns++) {
        if (agent.status().firmware.state !== state) return;
        await new Promise((resolve) => setTimeout(resolve, 2));
        await this.advance(turns % 20 === 19 ? 1000 : 0);
      }
    };
    if ((await this.ask(server.write("/5/0/0", bytes, { contentFormat: 42 }))) !== "2.04") return;
    await waitWhile("downloading");
    if ((await this.ask(server.execute("/5/0/2"))) !== "2.04") return;
    await waitWhile("updating");
    await this.pass();
    return this.#version === version ? version : undefined;
  }

  /** Every file in the state folder. */
  storedFiles() {
    return readdirSync(this.stateDir, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => path.join(entry.parentPath, entry.name))
      .sort();
  }

  damage(file: string, how: "cut short" | "zeroed") {
    const bytes = readFileSync(file);
    writeFileSync(file, how === "zeroed" ? bytes.fill(0) : bytes.subarray(0, bytes.length >> 1));
  }

  override async close() {
    this.endOutages();
    this.disk.changesLeft = Infinity;
    await super.close();
    this.station.stop();
  }

  protected override async createAgent(world) {
    const readFile = async (file, encoding) => {
      if (![...this.unreadable].some((pattern) => pattern.test(file)))
        return world.files.readFile(file, encoding);
      throw Object.assign(new Error("EIO: i/o error, read"), { code: "EIO" });
    };
    const agent = await super.createAgent({ ...world, files: { ...world.files, readFile } });
    this.#version = agent.version;
    return agent;
  }
}
