/**
 * A whole Agent on virtual time, with a scripted server and a real state folder.
 *
 *   const rig = await virtualAgent({ lwm2m: { history: { enabled: true } } }); // as in the file
 *   await rig.wind(20);                        // or { knots, gustKnots }, or rig.source.fail(...)
 *   await rig.write("/3311/0/5851", 40);       // { code: "2.04", text }; also update, create, ...
 *   await rig.read("/26241/0/0");              // "meter", over the wire; or "4.04"
 *   await rig.advance(3600_000);               // waits for the real disk between timers
 *   rig.driver.frame; rig.sent; rig.logged(/outbox/); rig.disk.writes; rig.server.offline = true;
 *   await rig.restart();                       // a clean stop and start; takes a new file too
 *   await rig.powerCut({ offMs: 60_000 });     // nothing more is written or sent; then a new boot
 *
 * `virtualAgent` closes the rig when the test ends. Elsewhere: `new VirtualAgent(file)`, `start`,
 * `close`. For long runs set `recording` to false on `server`, `driver` and the rig, and give the
 * states and segments solid actions: every blink is a timer.
 */
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import fs from "node:fs/promises";
import { tmpdir } from "node:os";
import path from "node:path";
import { Decoder } from "cbor-x";
import { onTestFinished } from "vitest";
import { Agent } from "../../src/agent/agent.js";
import { loadConfig } from "../../src/agent/settings/file/load.js";
import { loadConfigToRun } from "../../src/agent/settings/file/loading.js";
import { Log } from "../../src/host/index.js";
import { ScriptedNetwork } from "./scripted-server.js";
import { seededRandom } from "./seeded.js";
import { settle, VirtualClock } from "./virtual-clock.js";

const SENML_JSON = 110;
const cbor = new Decoder({ mapsAsObjects: false });

const diskIsBusy = () => process.getActiveResourcesInfo().some((kind) => /^FSReq|Close/.test(kind));

/** Virtual time stands still while the real disk works. */
export class DiskAwareClock extends VirtualClock {
  readonly #timers = new Set<{ dueMs: number }>();

  constructor(wallMs?: number) {
    super(wallMs);
    const { after } = this;
    this.after = (delayMs, callback) => {
      const timer = { dueMs: this.monotonicMs() + Math.max(0, delayMs) };
      this.#timers.add(timer);
      const cancel = after(delayMs, () => (this.#timers.delete(timer), callback()));
      return () => (this.#timers.delete(timer), cancel());
    };
  }

  override async advance(ms = 0) {
    const endMs = this.monotonicMs() + ms;
    await settle();
    for (;;) {
      while (diskIsBusy()) await settle();
      const nextMs = Math.min(...[...this.#timers].map(({ dueMs }) => dueMs));
      if (nextMs > endMs && this.monotonicMs() >= endMs) return;
      await super.advance(Math.max(0, Math.min(nextMs, endMs) - this.monotonicMs()));
    }
  }
}

export class RecordingDriver {
  /** What the LEDs show, dimmed, as 0xRRGGBB. */
  frame: number[] = [];
  readonly frames: number[][] = [];
  recording = true;
  isOpen = false;
  failWith: Error | undefined;

  open() {
    if (this.failWith) throw this.failWith;
    this.isOpen = true;
  }

  write(frame) {
    if (this.failWith) throw this.failWith;
    this.frame = [...frame];
    if (this.recording) this.frames.push(this.frame);
  }

  close() {
    this.isOpen = false;
  }
}

/** Reports when told to; or, given `poll`, what that returns at each poll interval. */
export class ScriptedSource {
  label = "scripted";
  nature = "measured";
  /** Undefined while stopped. */
  tuning;
  refreshes = 0;
  /** What the health watch is told. */
  dueMs: number | undefined;
  /** Returns an Outcome. It counts from the next `start`. */
  poll: (() => object) | undefined;
  #report;
  #cancel;

  constructor(private readonly clock: VirtualClock) {}

  give(reading) {
    this.#report?.({
      kind: "reading",
      reading: reading.knots === undefined ? { knots: reading } : reading,
    });
  }

  /** A lost sensor ends the last reading at once; after any other failure it lasts to its limit. */
  fail(kind: "noConnection" | "error", reason = "scripted failure", { isLost = true } = {}) {
    this.#report?.({ kind, reason }, isLost);
  }

  start(tuning, report) {
    [this.tuning, this.#report] = [tuning, report];
    if (this.poll) this.#pollAfter(0);
  }

  retune(tuning) {
    this.tuning &&= tuning;
  }

  refresh() {
    this.refreshes++;
    if (this.poll) this.#pollAfter(0);
  }

  nextReportDueMs() {
    return this.tuning && this.dueMs;
  }

  stop() {
    this.#cancel?.();
    this.tuning = this.#report = undefined;
  }

  #pollAfter(ms: number) {
    this.#cancel?.();
    this.dueMs = this.clock.monotonicMs() + ms;
    this.#cancel = this.clock.after(ms, () => {
      this.#pollAfter(this.tuning.pollIntervalSeconds * 1000);
      this.#report(this.poll());
    });
  }
}

/** The values of a Send as `{ path, value, timeMs }`, decoded without the client's own codec. */
export function sentValues(payload: Buffer) {
  let [baseName, baseTime] = ["", 0];
  return cbor.decode(payload).map((record) => {
    baseName = record.get(-2) ?? baseName;
    baseTime = Number(record.get(-3) ?? baseTime);
    const timeMs = Math.round((baseTime + Number(record.get(6) ?? 0)) * 1000);
    return { path: baseName + (record.get(0) ?? ""), value: record.get(2), timeMs };
  });
}

function senml(base: string, values: object) {
  const keyOf = (value) => ({ number: "v", boolean: "vb", string: "vs" })[typeof value];
  const records = Object.entries(values).map(([id, v]) => ({ n: base + id, [keyOf(v)]: v }));
  return { contentFormat: SENML_JSON, payload: JSON.stringify(records) };
}

export class VirtualAgent {
  readonly folder = mkdtempSync(path.join(tmpdir(), "windstrip-virtual-"));
  readonly stateDir = path.join(this.folder, "state");
  readonly clock = new DiskAwareClock();
  readonly network;
  readonly server;
  readonly driver = new RecordingDriver();
  readonly source = new ScriptedSource(this.clock);
  /** `writes` counts the changes to the state folder; `failWith` is a code like "ENOSPC". */
  readonly disk = {
    writes: 0,
    failWith: undefined as string | undefined,
    /** The power goes after this many more. */
    changesLeft: Infinity,
    /** Changes wait for this promise, as on a card that hangs. */
    stuck: undefined as Promise<unknown> | undefined,
    /** Reads wait for this promise, and `waiting` counts them. */
    held: undefined as Promise<unknown> | undefined,
    waiting: 0,
    readsFailWith: undefined as string | undefined,
  };
  /** Assign `state` to say how far the wall clock can be trusted. */
  readonly time = { boots: 1, bootMs: 0, state: "synchronised" };
  /** Users' modules by name, as their files would export them. */
  modules: object | undefined;
  /** The machine's network interfaces, as `os.networkInterfaces` gives them. */
  interfaces = {};
  /** What the server has accepted by Send, and every log entry. */
  readonly sent = [];
  readonly entries = [];
  recording = true;
  /** How often the agent has asked for each. The rig does neither by itself. */
  restarts = 0;
  giveUps = 0;
  agent: Agent | undefined;
  #run;

  /** With `wind.source` in the file, that source runs in place of the scripted one. */
  constructor(
    public file = {},
    seed = 1,
  ) {
    this.network = new ScriptedNetwork(this.clock, seededRandom(seed));
    this.server = this.network.server();
    this.server.onMessage = ({ kind, payload }, code) => {
      if (this.recording && kind === "send" && code === "2.04")
        this.sent.push(...sentValues(payload));
    };
  }

  get config() {
    return this.loaded.config;
  }

  get loaded() {
    return loadConfig(this.#sources());
  }

  #loadedWithModules() {
    const { modules } = this;
    return modules || this.file.modules
      ? loadConfigToRun({ ...this.#sources(), modules })
      : this.loaded;
  }

  #sources() {
    const file = path.join(this.folder, "config.json");
    writeFileSync(file, JSON.stringify(this.file));
    // The flag would drop the accounts of a file that has its own.
    const server = this.file.lwm2m?.bootstrap ? undefined : this.server.uri;
    const flags = { server, endpoint: "pier", stateDir: this.stateDir };
    return { file, flags, env: {} };
  }

  /** Resolves once the agent has registered, if the server lets it. */
  async start(file = this.file) {
    this.file = file;
    const { clock, time } = this;
    const sink = (entry) => this.recording && this.entries.push(entry);
    const run = { dead: false, log: new Log({ clock, sink }) };
    const agent = await this.createAgent({
      ...this.network.options,
      transport: (host) => {
        const real = this.network.options.transport(host);
        return { ...real, send: (datagram) => void (run.dead || real.send(datagram)) };
      },
      log: run.log,
      time: {
        bootId: `${String(time.boots).padStart(8, "0")}-boot`,
        uptimeMs: () => clock.monotonicMs() - time.bootMs,
        clockState: () => time.state,
      },
      virtualDriver: this.driver,
      source: file.wind?.source ? undefined : this.source,
      files: this.#files(run),
      link: { root: path.join(this.folder, "root"), listInterfaces: () => this.interfaces },
      restart: () => this.restarts++,
      giveUp: () => this.giveUps++,
    });
    await agent.start();
    [this.agent, this.#run] = [agent, run];
    await this.advance();
  }

  protected async createAgent(world) {
    return new Agent(await this.#loadedWithModules(), world);
  }

  async stop() {
    const { agent } = this;
    if (!agent) return;
    this.agent = undefined;
    let stopped = false;
    const stopping = agent
      .stop({ keepRegistration: this.#run.dead })
      .finally(() => (stopped = true));
    await this.advance();
    while (!stopped) await this.advance(100);
    this.#run.log.close();
    await stopping;
  }

  async restart(file = this.file) {
    await this.stop();
    await this.start(file);
  }

  /** As SIGHUP does. Resolves to whether the agent could go on running. */
  async reload(file) {
    this.file = file;
    const inPlace = await this.until(this.agent.reconfigure(await this.#loadedWithModules()));
    if (!inPlace) await this.restart();
    return inPlace;
  }

  /** As kill -9 does: the agent stays down until `start`. */
  async kill() {
    this.#run.dead = true;
    await this.stop();
  }

  /** `clockState` and `wallJumpMs` say how the new boot finds its clock. */
  async powerCut({ offMs = 0, clockState = "synchronised", wallJumpMs = 0 } = {}) {
    await this.kill();
    await this.advance(offMs);
    this.clock.jumpWall(wallJumpMs);
    const bootMs = this.clock.monotonicMs();
    Object.assign(this.time, { boots: this.time.boots + 1, bootMs, state: clockState });
    await this.start();
  }

  async close() {
    await this.stop();
    rmSync(this.folder, { recursive: true, force: true });
  }

  advance(ms = 0) {
    return this.clock.advance(ms);
  }

  /** Moves the clock, if need be, until the promise settles; then lets its effects show. */
  async until<T>(promise: Promise<T>) {
    // A reply that needs no time to pass still takes a turn of the event loop.
    await this.advance();
    await settle();
    const result = await this.network.until(promise);
    await this.advance();
    return result;
  }

  async wind(reading: number | object) {
    this.source.give(reading);
    await this.advance();
  }

  /** Writes files below the machine's `/`, such as those of `proc` and `sys` that tell the link. */
  machineFiles(files: Record<string, string>) {
    for (const [name, text] of Object.entries(files)) {
      const file = path.join(this.folder, "root", name);
      mkdirSync(path.dirname(file), { recursive: true });
      writeFileSync(file, text);
    }
  }

  logged(pattern: RegExp) {
    return this.entries.map(({ message }) => message).filter((line) => pattern.test(line));
  }

  /** A resource's value, or all below a path by the rest of their paths; else the error's code. */
  async read(target: string) {
    const { code, text } = await this.until(this.server.read(target, { accept: SENML_JSON }));
    if (code !== "2.05") return code;
    let base = "";
    const values = JSON.parse(text).map(({ bn, n = "", v, vs, vb, vd }) => [
      ((base = bn ?? base) + n).slice(target.length + 1),
      v ?? vs ?? vb ?? (vd === undefined ? vd : Buffer.from(vd, "base64url")),
    ]);
    return values[0]?.[0] === "" ? values[0][1] : Object.fromEntries(values);
  }

  /** One resource, or with `{ [id]: value }` a whole instance in place of what it had. */
  write(target: string, value) {
    const fields =
      typeof value === "object" ? senml(`${target}/`, value) : senml(target, { "": value });
    return this.until(this.server.request("PUT", target, fields));
  }

  /** A merge patch to Unit Settings. */
  patch(keys: object | string) {
    return this.write("/26244/0/0", typeof keys === "string" ? keys : JSON.stringify(keys));
  }

  /** What Unit Settings shows. */
  async settings() {
    return JSON.parse(await this.read("/26244/0/0"));
  }

  /** A partial Write of an instance. */
  update(target: string, values: object) {
    return this.until(this.server.request("POST", target, senml(`${target}/`, values)));
  }

  writeComposite(valuesByPath: object) {
    return this.until(this.server.request("iPATCH", "/", senml("", valuesByPath)));
  }

  create(instance: string, values: object) {
    const object = path.posix.dirname(instance);
    return this.until(this.server.request("POST", object, senml(`${instance}/`, values)));
  }

  delete(instance: string) {
    return this.until(this.server.request("DELETE", instance));
  }

  execute(target: string) {
    return this.until(this.server.execute(target));
  }

  #files(run: { dead: boolean }) {
    const changing =
      (call) =>
      async (...args) => {
        if (this.disk.stuck) await this.disk.stuck;
        if (this.disk.changesLeft-- <= 0) run.dead = true;
        const code = run.dead ? "EIO" : this.disk.failWith;
        if (code) throw Object.assign(new Error(`${code}: the disk refuses`), { code });
        this.disk.writes++;
        return call(...args);
      };
    const open = (file, flags, mode) =>
      (flags === "r" ? fs.open : changing(fs.open))(file, flags, mode);
    const readFile = async (file, encoding) => {
      if (this.disk.held) await (this.disk.waiting++, this.disk.held);
      const code = this.disk.readsFailWith;
      if (code) throw Object.assign(new Error(`${code}: the disk refuses`), { code });
      return fs.readFile(file, encoding);
    };
    return { ...fs, open, readFile, rename: changing(fs.rename), rm: changing(fs.rm) };
  }
}

/** A started rig that ends with the test. `prepare` runs before the start. */
export async function virtualAgent(file = {}, prepare?: (rig: VirtualAgent) => unknown) {
  const rig = new VirtualAgent(file);
  onTestFinished(() => rig.close());
  await prepare?.(rig);
  await rig.start();
  return rig;
}
