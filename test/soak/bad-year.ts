import { readdirSync, statSync } from "node:fs";
import path from "node:path";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { formatLogEntry } from "../../src/host/log/entry.js";
import { VirtualAgent } from "../support/virtual-agent.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { BadLink } from "./bad-link.js";
import { dice, type Dice } from "./form.js";
import { Ledger } from "./ledger.js";
import { AGE_LIMIT_MS, DISPLAY, SOURCE_FAULTS, Station } from "./station.js";
import { DAY, HOUR, MINUTE, planTroubles, type Trouble } from "./troubles.js";

const POLL_MS = 4 * MINUTE;
const BATCH_MS = 20 * MINUTE;
/** The server reads this often, which takes it round all its message IDs within a year. */
const STEP_MS = 5 * MINUTE;
/** Longer than a Send can take, with all its blocks and retransmissions. */
const IN_FLIGHT_MS = 15 * MINUTE;
/** The agent notes the time with each reading that it stores, and each failure to register. */
const NOTICE_MS = 20 * MINUTE;
/** The longest back-off of the outbox, and time to empty it. */
const CALM_MS = 2 * HOUR;

function heapBytes() {
  setFlagsFromString("--expose-gc");
  runInNewContext("gc")();
  return process.memoryUsage().heapUsed;
}

function folderBytes(folder: string) {
  const sizes = readdirSync(folder, { recursive: true }).map((name) =>
    statSync(path.join(folder, name)),
  );
  return sizes.reduce((sum, entry) => sum + (entry.isFile() ? entry.size : 0), 0);
}

/** Takes the agent through a plan of troubles, under `usePromptDisk`. The test judges what it saw. */
export class BadYear {
  /** The first few breaches of what must hold at every moment. */
  readonly faults: string[] = [];
  readonly troubles: Record<string, number> = {};
  readonly most = { awayMs: 0, timers: 0, dailyLogBytes: 0, stateBytes: 0 };
  readonly totals = { logBytes: 0, registrations: 0, notifications: 0, readsAnswered: 0 };
  /** Samples from the second half, which is one run of the agent. */
  readonly heap: number[] = [];
  readonly rig: VirtualAgent;
  readonly link: BadLink;
  readonly ledger: Ledger;
  readonly station: Station;
  readonly #dice: Dice;
  readonly #trueStartMs: number;
  /** Wall times of monotonic 0 that a wrong clock has given, and until when. */
  #wrongStarts: { startMs: number; untilMs: number }[] = [];
  #setClockAtMs = Infinity;
  #clockSetMs = -Infinity;
  #troubledMs = 0;
  #isAway = true;
  #logBytesToday = 0;
  #nextRequestId = 0xffff - 100;

  constructor(
    seed: number,
    private readonly spanMs: number,
    outboxReadings: number,
  ) {
    const history = { enabled: true, batchSeconds: BATCH_MS / 1000, maxReadings: outboxReadings };
    const wind = { pollIntervalSeconds: POLL_MS / 1000, ageLimitSeconds: AGE_LIMIT_MS / 1000 };
    const lwm2m = { history, servers: [{ uri: "coap://server.test", lifetimeSeconds: 900 }] };
    const rig = (this.rig = new VirtualAgent({ lwm2m, wind, display: DISPLAY }, seed));
    rig.recording = rig.server.recording = rig.driver.recording = false;
    rig.server.onMessage = (message, code) => this.#hear(message, code);
    this.#countTheAgentsTimers();
    this.#dice = dice(seed);
    this.#trueStartMs = rig.clock.wallMs();
    this.link = new BadLink(rig.server, dice(seed + 1e6));
    this.ledger = new Ledger(Math.ceil((2 * spanMs) / POLL_MS), outboxReadings);
    this.station = new Station(rig, this.ledger, dice(seed + 2e6), this.#fault);
  }

  async run() {
    const plan = planTroubles(this.spanMs, this.#dice);
    await this.#startNearTheLastMessageId();
    for (let stepMs = STEP_MS; stepMs <= this.spanMs + CALM_MS; stepMs += STEP_MS) {
      while (plan[0]?.atMs <= stepMs) {
        await this.#advanceTo(plan[0].atMs);
        await this.#inflict(plan.shift());
      }
      await this.#advanceTo(stepMs);
      this.#step(stepMs);
    }
    await this.rig.stop();
    await this.rig.advance(10 * MINUTE);
  }

  get #nowMs() {
    return this.rig.clock.monotonicMs();
  }

  readonly #fault = (text: string) => {
    if (this.faults.length < 10) this.faults.push(`day ${(this.#nowMs / DAY).toFixed(4)}: ${text}`);
  };

  /** The disk is prompt, so the rig's slower way, which waits for it, is not needed. */
  #advanceTo(ms: number) {
    return VirtualClock.prototype.advance.call(this.rig.clock, Math.max(0, ms - this.#nowMs));
  }

  /** The server's and the link's are on the same clock, and do not count. */
  #countTheAgentsTimers() {
    const { clock, network } = this.rig;
    const pending = new Set<unknown>();
    const after = (ms: number, callback: () => void) => {
      const cancel = clock.after(ms, () => (pending.delete(cancel), callback()));
      this.most.timers = Math.max(this.most.timers, pending.add(cancel).size);
      return () => (pending.delete(cancel), cancel());
    };
    network.options.clock = { monotonicMs: clock.monotonicMs, wallMs: clock.wallMs, after };
  }

  /** So that even a short run wraps. */
  async #startNearTheLastMessageId() {
    const { options } = this.rig.network;
    const { random } = options;
    options.random = () => (this.link.counts.datagrams === 0 ? 0.9999 : random());
    await this.#start(() => this.rig.start());
  }

  async #start(how: () => Promise<void>) {
    await how();
    // It would spend a fifth of the run in finding, every minute, that the rig has no interface.
    this.rig.agent.unit.link.stop();
    this.rig.agent.unit.world.log.onEntry((entry) => {
      if (entry.level === "error") this.#fault(`the log has: ${entry.message}`);
      const bytes = Buffer.byteLength(formatLogEntry(entry)) + 1;
      this.#logBytesToday += bytes;
      this.totals.logBytes += bytes;
    });
  }

  #hear({ kind, payload }, code: string | undefined) {
    if (kind === "notification") this.totals.notifications++;
    if (kind === "send" && code === "2.04") {
      this.#wrongStarts = this.#wrongStarts.filter(({ untilMs }) => untilMs > this.#nowMs);
      const starts = [this.#trueStartMs, ...this.#wrongStarts.map(({ startMs }) => startMs)];
      this.ledger.receive(payload, starts, this.#fault);
    } else if (code === "2.01" || code === "2.04") {
      this.link.rebound = false;
      this.#checkRegistration();
      if (kind !== "register") return;
      this.totals.registrations++;
      void this.rig.server.observe("/3346/0/5700", { id: this.#requestId() });
    }
  }

  #requestId() {
    return this.#nextRequestId++ & 0xffff;
  }

  /** Away is any time without a registration that reaches the unit, since the last trouble. */
  #checkRegistration() {
    const { server } = this.rig;
    if (server.offline || this.link.foul) this.#troubledMs = this.#nowMs;
    if (this.#isAway) this.most.awayMs = Math.max(this.most.awayMs, this.#nowMs - this.#troubledMs);
    this.#isAway = !server.registration || this.link.rebound;
    if (!this.#isAway) this.#troubledMs = this.#nowMs;
  }

  #step(stepMs: number) {
    const { rig, most } = this;
    this.station.checkStrip();
    this.#checkRegistration();
    if (this.#nowMs >= this.#setClockAtMs) this.#setClock();
    if (stepMs % (6 * HOUR) === 0)
      most.stateBytes = Math.max(most.stateBytes, folderBytes(rig.stateDir));
    if (stepMs > this.spanMs / 2 && stepMs % (this.spanMs / 20) < STEP_MS) {
      this.heap.push(heapBytes());
    }
    if (stepMs % DAY === 0) {
      most.dailyLogBytes = Math.max(most.dailyLogBytes, this.#logBytesToday);
      this.#logBytesToday = 0;
      void rig.server.write("/26242/1/0", `day ${stepMs / DAY}`, { id: this.#requestId() });
    }
    if (!rig.server.registration || rig.server.offline) return;
    void rig.server.read("/26241/0/0", { id: this.#requestId(), accept: 0 }).then(({ code }) => {
      if (code === "2.05") this.totals.readsAnswered++;
      else if (code !== "timeout") this.#fault(`a Read got ${code}`);
    });
  }

  async #inflict({ kind, begins }: Trouble) {
    const { rig, link } = this;
    if (begins) this.troubles[kind] = (this.troubles[kind] ?? 0) + 1;
    this.#checkRegistration();
    switch (kind) {
      case "sourceOutage":
        this.station.fault = begins ? SOURCE_FAULTS[this.troubles[kind] % 4] : undefined;
        return;
      case "wrongClock":
        return begins ? this.#misleadClock() : this.#setClock();
      case "foulLink":
        link.foul = begins;
        break;
      case "serverOutage":
        rig.server.offline = begins;
        break;
      case "natRebinding":
        link.rebound = true;
        break;
      case "serverRestart":
        rig.server.restart();
        break;
      case "agentRestart":
        await rig.stop();
        this.#forgetProcess();
        await this.#start(() => rig.start());
        break;
      case "powerCut":
        await this.#cutPower();
    }
    this.#troubledMs = this.#nowMs;
    this.#checkRegistration();
  }

  #forgetProcess() {
    this.link.agentIds.startOver();
    this.station.forget();
  }

  /** A Pi has no clock battery: it boots in 1970 or where it left off, until it finds the time. */
  async #cutPower() {
    const { rig } = this;
    // Stored readings are dated by the last time that their boot noted, so a boot is given the
    // right time, and long enough to note it, before it ends.
    this.#setClock();
    await this.#advanceTo(this.#clockSetMs + NOTICE_MS);
    this.ledger.powerCut(this.#nowMs - BATCH_MS - MINUTE);
    await rig.kill();
    this.#forgetProcess();
    const offMs = this.#dice.below(2 * HOUR);
    const isUnset = this.troubles.powerCut % 2 === 0;
    const boot = isUnset
      ? { clockState: "unset", wallJumpMs: -rig.clock.wallMs() - offMs }
      : { clockState: "unsynchronised", wallJumpMs: -offMs };
    this.#isAway = false;
    await this.#start(() => rig.powerCut({ offMs, ...boot }));
    this.#setClockAtMs = this.#nowMs + this.#dice.below(isUnset ? 6 * HOUR : 4 * MINUTE);
  }

  /** While the clock is wrong and says that it is right, the agent can only believe it. */
  #misleadClock() {
    this.#setClock();
    const { clock } = this.rig;
    const direction = this.troubles.wrongClock % 2 === 0 ? 1 : -1;
    clock.jumpWall(direction * Math.round(MINUTE + this.#dice.random() ** 3 * 100 * DAY));
    this.#wrongStarts.push({ startMs: clock.wallMs() - this.#nowMs, untilMs: Infinity });
  }

  #setClock() {
    const { clock, time } = this.rig;
    const errorMs = clock.wallMs() - this.#trueStartMs - this.#nowMs;
    if (Math.abs(errorMs) > 1) this.#clockSetMs = this.#nowMs;
    clock.jumpWall(-errorMs);
    time.state = "synchronised";
    this.#setClockAtMs = Infinity;
    for (const wrong of this.#wrongStarts) {
      wrong.untilMs = Math.min(wrong.untilMs, this.#nowMs + IN_FLIGHT_MS);
    }
  }
}
