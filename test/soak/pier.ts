import { EventEmitter } from "node:events";
import { writeFileSync } from "node:fs";
import path from "node:path";
import { onTestFinished, vi } from "vitest";
import { Agent } from "../../src/agent/agent.js";
import { keepAsLastGood, loadForStart } from "../../src/agent/settings/file/last-good.js";
import { thisInstallation } from "../../src/agent/installation.js";
import { layoutOf } from "../../src/firmware/index.js";
import { chooseVersion } from "../../src/launcher/choice.js";
import { ProbationWatch } from "../../src/launcher/probation/probation-watch.js";
import { VirtualAgent } from "../support/virtual-agent.js";

// Loading a module takes real time, which a virtual clock would run past.
import "../../src/agent/core/firmware/version-on-trial.js";
import "../../src/coap/tcp/index.js";
import "../../src/firmware/slots/download.js";
import "../../src/firmware/slots/install.js";

const INSTALLED = { contract: 1, installRoot: "/", installedVersion: "1.0.0" };

/**
 * The rig, started as a unit is: the launcher's choice of a version, with its trial and probation,
 * and then the file or the last one that worked. Every version is this source under another number,
 * so the test must mock `thisInstallation` with an object that can be assigned to.
 */
export class Pier extends VirtualAgent {
  readonly configFile = path.join(this.folder, "config.json");
  tcpTransport;
  onLog: (entry) => void = () => undefined;
  /** The agent or its launcher has asked for another start. */
  isStartDue = false;
  /** Of the running process: its signals, and its ending for whoever watches its probation. */
  #process: { events: EventEmitter; timers: (() => void)[]; end?: () => void } | undefined;
  readonly #processStart = vi.spyOn(performance, "timeOrigin", "get");
  #processes = 0;

  constructor(file: object, seed: number) {
    super(file, seed);
    onTestFinished(() => this.#processStart.mockRestore());
    this.mendFile();
  }

  mendFile() {
    writeFileSync(this.configFile, JSON.stringify(this.file));
  }

  /** By an uncaught exception. The agent stays down until `start`. */
  crash() {
    this.#process.events.emit("uncaughtExceptionMonitor", new Error("a relapse"));
    return this.kill();
  }

  override kill() {
    if (this.#process) this.#process.end = undefined;
    return super.kill();
  }

  override async stop() {
    const { events, timers = [], end } = this.#process ?? {};
    if (end) events.emit("SIGTERM");
    await super.stop();
    end?.();
    for (const cancel of timers) cancel();
    this.#process = undefined;
    await this.advance();
  }

  protected override async createAgent(world) {
    const { stateDir } = this;
    const nothing = async () => undefined;
    const askForStart = () => void (this.isStartDue = true);
    this.isStartDue = false;
    this.#processStart.mockReturnValue(++this.#processes);
    world.log.onEntry(this.onLog);
    const log = world.log.part("launcher");
    const { installedVersion } = INSTALLED;
    const boot = { stateDir, log, installedVersion, probe: nothing, load: nothing };
    const choice = await chooseVersion(boot);
    const { version = installedVersion, entry = "/dist/windstrip.js" } = choice;
    Object.assign(thisInstallation(), { version, root: path.join(entry, "../..") });
    const trial = this.#watch(choice, askForStart);

    const flags = { endpoint: "pier", stateDir };
    const { loaded, fault } = await loadForStart({
      file: this.configFile,
      flags,
      env: {},
      modules: this.modules,
    });
    if (!fault) await keepAsLastGood(loaded, { XDG_STATE_HOME: this.folder });
    const agent = new Agent(loaded, {
      ...world,
      source: this.source,
      tcpTransport: this.tcpTransport,
      launch: { ...INSTALLED, trial },
      relaunch: askForStart,
    });
    agent.troubles.set("configuration", fault?.message);
    return agent;
  }

  /** Gives the trial as a version sees it, if there is one. */
  #watch({ trial: terms, probation }, askForStart: () => void) {
    const process = { events: new EventEmitter().on("SIGTERM", () => undefined), timers: [] };
    this.#process = process;
    const after = (ms: number, callback: () => void) => {
      process.timers.push(this.clock.after(ms, callback));
      return process.timers.at(-1);
    };
    const failed = new AbortController();
    const cancel =
      terms &&
      after(terms.seconds * 1000, () => {
        const reason = `it did not register within ${terms.seconds} s`;
        writeFileSync(terms.verdictFile, reason);
        failed.abort(new Error(reason));
        askForStart();
      });
    const confirm = () => (cancel(), terms.commit());
    const timers = { monotonicMs: this.clock.monotonicMs, after };
    let watched;
    void new ProbationWatch(layoutOf(this.stateDir), timers, process.events).run(
      probation,
      terms && { confirm, signal: failed.signal },
      (trial) => new Promise((end) => ((watched = trial), (process.end = end))),
    );
    return watched;
  }
}
