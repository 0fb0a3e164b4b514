import { readdirSync, statSync } from "node:fs";
import path from "node:path";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { formatLogEntry } from "../../src/host/log/entry.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { BadLink } from "./bad-link.js";
import { EPISODES } from "./episodes.js";
import { dice, type Dice } from "./form.js";
import { Ledger } from "./ledger.js";
import { Operator } from "./operator.js";
import { Pier } from "./pier.js";
import { AGE_LIMIT_MS, DISPLAY, SOURCE_FAULTS, Station } from "./station.js";
import { DAY, HOUR, MINUTE, planTroubles, type Trouble, WEATHER } from "./troubles.js";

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
  readonly most = { awayMs: 0, awayWithoutUdpMs: 0, timers: 0, dailyLogBytes: 0, stateBytes: 0 };
  readonly totals = {
    logBytes: 0,
    registrations: 0,
    resumed: 0,
    notifications: 0,
    readsAnswered: 0,
  };
  /** Samples from the second half, which is one run of the agent. */
  readonly heap: number[] = [];
  readonly rig: Pier;
  readonly link: BadLink;
  readonly ledger: Ledger;
  readonly station: Station;
  readonly operator: Operator;
  readonly dice: Dice;
  /** Makes a signed package. */
  readonly packageOf: (version: string) => Promise<Buffer>;
  readonly #weather: Trouble[];
  readonly #trueStartMs: number;
  /** Wall times of monotonic 0 that a wrong clock has given, and until when. */
  #wrongStarts: { startMs: number; untilMs: number }[] = [];
  #setClockAtMs = Infinity;
  #clockSetMs = -Infinity;
  #troubledMs = 0;
  #isAway = true;
  #logBytesToday = 0;
  #nextStepMs = STEP_MS;
  #episode: { errors?: RegExp; kind: string } | undefined;
  #mayBeAwayMs = 0;
  #powerCuts = 0;

  constructor(
    seed: number,
    private readonly spanMs: number,
    outboxReadings: number,
    { key, agentPackage },
  ) {
    const history = { enabled: true, batchSeconds: BATCH_MS / 1000, maxReadings: outboxReadings };
    const tuning = { pollIntervalSeconds: POLL_MS / 1000, ageLimitSeconds: AGE_LIMIT_MS / 1000 };
    const addresses = { uri: "coap://server.test", secondaryUri: "coap+tcp://server.test" };
    const file = {
      lwm2m: { history, resume: true, servers: [{ ...addresses, lifetimeSeconds: 900 }] },
      wind: { source: "simulated", ...tuning },
      display: DISPLAY,
      firmware: { publicKey: `${key}.pub` },
    };
    const rig = (this.rig = new Pier(file, seed));
    this.packageOf = agentPackage;
    rig.recording = rig.server.recording = rig.driver.recording = false;
    rig.server.onMessage = (message, code) => this.#hear(message, code);
    this.#countTheAgentsTimers();
    this.dice = dice(seed);
    this.#trueStartMs = rig.clock.wallMs();
    this.link = new BadLink(rig.server, dice(seed + 1e6));
    rig.tcpTransport = this.link.tcpTransport;
    this.ledger = new Ledger(Math.ceil((2 * spanMs) / POLL_MS), outboxReadings);
    this.station = new Station(rig, this.ledger, dice(seed + 2e6), this.fault);
    this.operator = new Operator(this);
    this.#weather = planTroubles(WEATHER, spanMs, this.dice);
  }

  async run() {
    await this.#startNearTheLastMessageId();
    for (const { kind, atMs } of planTroubles(EPISODES, this.spanMs, this.dice)) {
      await this.pass(atMs - this.#nowMs);
      this.#episode = { ...EPISODES[kind], kind };
      await EPISODES[kind].run(this, this.count(kind)).catch((cause) => {
        throw new Error(`${this.#day}, ${kind}: ${cause.message}\n${this.faults.join("\n")}`, {
          cause,
        });
      });
      this.#episode = undefined;
    }
    await this.pass(Math.max(0, this.spanMs - this.#nowMs) + CALM_MS);
    await this.rig.stop();
    await this.rig.advance(10 * MINUTE);
  }

  /** Lets the weather, the server's routine and the launcher go on for a while. */
  async pass(ms: number) {
    const endMs = this.#nowMs + ms;
    const weather = this.#weather;
    do {
      if (this.rig.isStartDue) await this.restart();
      await this.#advanceTo(Math.min(endMs, this.#nextStepMs, weather[0]?.atMs ?? Infinity));
      while (weather[0]?.atMs <= this.#nowMs) this.#inflict(weather.shift());
      if (this.#nextStepMs > this.#nowMs) continue;
      this.#step(this.#nextStepMs);
      this.#nextStepMs += STEP_MS;
    } while (this.#nowMs < endMs);
  }

  restart() {
    return this.#startAnew(() => this.rig.stop());
  }

  crash() {
    return this.#startAnew(() => (this.#loseMemory(), this.rig.crash()));
  }

  /** A Pi has no clock battery: it boots in 1970 or where it left off, until it finds the time. */
  async cutPower(whileOff = () => undefined) {
    const { rig, dice } = this;
    // Stored readings are dated by the last time that their boot noted, so a boot is given the
    // right time, and long enough to note it, before it ends.
    for (this.#setClock(); this.#nowMs < this.#clockSetMs + NOTICE_MS; this.#setClock()) {
      await this.pass(this.#clockSetMs + NOTICE_MS - this.#nowMs);
    }
    // Half of them end within the lifetime, when the registration can be resumed.
    const offMs = dice.below(dice.chance(0.5) ? 3 * MINUTE : 2 * HOUR);
    const isUnset = ++this.#powerCuts % 2 === 0;
    const boot = isUnset
      ? { clockState: "unset", wallJumpMs: -rig.clock.wallMs() - offMs }
      : { clockState: "unsynchronised", wallJumpMs: -offMs };
    await this.#startAnew(
      () => (this.#loseMemory(), rig.kill().then(whileOff)),
      () => rig.powerCut({ offMs, ...boot }),
    );
    this.#setClockAtMs = this.#nowMs + dice.below(isUnset ? 6 * HOUR : 4 * MINUTE);
  }

  /** Meanwhile a server has asked the unit to stay silent, and it may for so long. */
  async awayFor(ms: number, during: () => Promise<void>) {
    this.#mayBeAwayMs = ms;
    await during();
    this.#checkRegistration();
    this.#mayBeAwayMs = 0;
  }

  /** Gives how many there have now been. */
  count(kind: string) {
    return (this.troubles[kind] = (this.troubles[kind] ?? 0) + 1);
  }

  readonly fault = (text: string) => {
    const during = this.#episode ? `, ${this.#episode.kind}` : "";
    if (this.faults.length < 10) this.faults.push(`${this.#day}${during}: ${text}`);
  };

  /** As far as the server knows. */
  get isInReach() {
    return Boolean(this.rig.server.registration) && !this.rig.server.offline;
  }

  get #nowMs() {
    return this.rig.clock.monotonicMs();
  }

  get #day() {
    return `day ${(this.#nowMs / DAY).toFixed(4)}`;
  }

  /** The disk is prompt for all but the firmware, so the rig's way, which waits for it, is rare. */
  #advanceTo(ms: number) {
    const { clock } = this.rig;
    const { advance } = this.#episode?.kind.endsWith("Firmware") ? clock : VirtualClock.prototype;
    return advance.call(clock, Math.max(0, ms - this.#nowMs));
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
    while (this.rig.server.nextNumber() < 0xffff - 100);
    this.rig.onLog = (entry) => this.#readLog(entry);
    await this.#start(() => this.rig.start());
  }

  async #start(how: () => Promise<void>) {
    await how();
    const { unit } = this.rig.agent;
    // It would spend a fifth of the run in finding, every minute, that the rig has no interface.
    unit.link.stop();
    unit.on("settings", () => this.station.forget());
  }

  #readLog(entry) {
    const { level, message } = entry;
    if (level === "error" && !this.#episode?.errors?.test(message)) {
      this.fault(`the log has: ${message}`);
    }
    if (message.startsWith("resumed the registration")) this.totals.resumed++;
    const bytes = Buffer.byteLength(formatLogEntry(entry)) + 1;
    this.#logBytesToday += bytes;
    this.totals.logBytes += bytes;
  }

  #hear({ kind, payload }, code: string | undefined) {
    if (kind === "notification") {
      this.totals.notifications++;
      this.operator.expectNoNews();
    } else if (kind === "send" && code === "2.04") {
      this.#wrongStarts = this.#wrongStarts.filter(({ untilMs }) => untilMs > this.#nowMs);
      const starts = [this.#trueStartMs, ...this.#wrongStarts.map(({ startMs }) => startMs)];
      this.ledger.receive(payload, starts, this.fault);
    } else if (code === "2.01" || code === "2.04") {
      this.link.rebound = false;
      this.#checkRegistration();
      if (kind !== "register") return;
      this.totals.registrations++;
      this.operator.observeAnew();
    }
  }

  /** Away is any time without a registration that reaches the unit, since the last trouble. */
  #checkRegistration() {
    const { server } = this.rig;
    const isTroubled = server.offline || this.link.foul;
    if (isTroubled) this.#troubledMs = this.#nowMs;
    const awayMs = this.#isAway ? this.#nowMs - this.#troubledMs - this.#mayBeAwayMs : 0;
    const measure = this.link.blocksUdp ? "awayWithoutUdpMs" : "awayMs";
    this.most[measure] = Math.max(this.most[measure], awayMs);
    this.#isAway = !server.registration || this.link.isCutOff;
    if (!this.#isAway) this.#troubledMs = this.#nowMs;
    if (this.#isAway || isTroubled) this.operator.expectNoNews();
  }

  #step(stepMs: number) {
    const { rig, most } = this;
    this.station.checkStrip();
    this.#checkRegistration();
    this.operator.checkObservation();
    if (this.#nowMs >= this.#setClockAtMs) this.#setClock();
    if (stepMs % (6 * HOUR) === 0)
      most.stateBytes = Math.max(most.stateBytes, folderBytes(rig.stateDir));
    if (stepMs > this.spanMs / 2 && stepMs % (this.spanMs / 20) < STEP_MS) {
      this.heap.push(heapBytes());
    }
    if (stepMs % DAY === 0) {
      most.dailyLogBytes = Math.max(most.dailyLogBytes, this.#logBytesToday);
      this.#logBytesToday = 0;
      void rig.server.write("/26242/1/0", `day ${stepMs / DAY}`);
    }
    if (!this.isInReach) return;
    void rig.server.read("/26241/0/0", { accept: 0 }).then(({ code }) => {
      if (code === "2.05") this.totals.readsAnswered++;
      else if (code !== "timeout") this.fault(`a Read got ${code}`);
    });
  }

  #inflict({ kind, begins }: Trouble) {
    const { rig, link } = this;
    if (begins) this.count(kind);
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
        link.silenceTcp();
        break;
      case "udpBlocked":
        link.blocksUdp = begins;
        break;
      case "natRebinding":
        link.rebound = true;
        link.silenceTcp();
        break;
      case "serverRestart":
        rig.server.restart();
        link.closeTcp();
    }
    this.#troubledMs = this.#nowMs;
    this.#checkRegistration();
  }

  #loseMemory() {
    this.ledger.powerCut(this.#nowMs - BATCH_MS - MINUTE);
  }

  async #startAnew(end: () => Promise<void>, begin = () => this.rig.start()) {
    this.#checkRegistration();
    await end();
    this.link.agentIds.startOver();
    this.station.forget();
    this.#isAway = false;
    await this.#start(begin);
    this.#troubledMs = this.#nowMs;
    this.#checkRegistration();
  }

  /** While the clock is wrong and says that it is right, the agent can only believe it. */
  #misleadClock() {
    this.#setClock();
    const { clock } = this.rig;
    const direction = this.troubles.wrongClock % 2 === 0 ? 1 : -1;
    clock.jumpWall(direction * Math.round(MINUTE + this.dice.random() ** 3 * 100 * DAY));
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
