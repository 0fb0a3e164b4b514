import type { IncomingRequest, Reply } from "../../coap/index.js";
import type { Context } from "../context.js";
import { OperationError, serviceUnavailable } from "../errors.js";
import { ContentFormat, type Entry } from "../formats/codec.js";
import { formatPath, type Path } from "../model/path.js";
import { readEntries } from "../model/read.js";
import type { View } from "../model/view.js";
import { mergeContents, readEach } from "../operations/composite.js";
import { encodeContent } from "../operations/content.js";
import { Notifier, type Outlet } from "./notifier.js";
import { Observation, type AttributesOf } from "./observation.js";

function keyOf(request: IncomingRequest): string {
  return Buffer.from(request.token).toString("hex");
}

/** One server's observations: when each is looked at, and when it ends. */
export class Observations {
  readonly #byToken = new Map<string, Observation>();
  readonly #notifier: Notifier;
  #changed: Path[] = [];

  constructor(
    private readonly context: Context,
    private readonly view: View,
    private readonly shortServerId: number,
    outlet: Outlet,
  ) {
    this.#notifier = new Notifier(context, shortServerId, outlet, (each) => this.#end(each));
  }

  get all(): Observation[] {
    return [...this.#byToken.values()];
  }

  async start(request: IncomingRequest, paths: readonly Path[], accept?: number): Promise<Reply> {
    const { clock, limits } = this.context.settings;
    const renewed = this.#byToken.get(keyOf(request));
    if (renewed) this.discard([renewed]);
    if (this.#byToken.size >= limits.maxObservations) {
      throw serviceUnavailable(`at most ${limits.maxObservations} observations`);
    }
    const observation = new Observation(keyOf(request), request, paths, clock.monotonicMs());
    this.#byToken.set(observation.key, observation);
    try {
      const contents = await this.#read(observation);
      const { target } = observation;
      const version = this.view.viewpoint.version();
      // A stored notification is of use only in a format that can say when it was taken.
      const dated = version === "1.0" ? ContentFormat.json : ContentFormat.senmlCbor;
      const format = accept ?? (this.#notifier.storing ? dated : undefined);
      const content = await encodeContent(target, mergeContents(contents), format, version);
      observation.contentFormat = content.contentFormat;
      observation.restart(clock.monotonicMs(), contents);
      observation.busy = false;
      this.#schedule(observation);
      this.#announce(observation, true);
      return { code: "2.05", observe: this.#notifier.nextSequence(), ...content };
    } catch (error) {
      if (this.#isActive(observation)) this.#byToken.delete(observation.key);
      throw error;
    }
  }

  cancel(request: IncomingRequest): void {
    const observation = this.#byToken.get(keyOf(request));
    if (observation) this.#end(observation);
  }

  /** Ends these observations, and returns the notifications that they had stored. */
  endAll(observations: readonly Observation[]): Entry[][] {
    const stored = this.#notifier.withdraw(new Set(observations));
    for (const observation of observations) this.#end(observation);
    return stored;
  }

  /** Ends these observations, and warns of the stored notifications that go with them. */
  discard(observations = this.all): void {
    this.#notifier.discard(new Set(observations));
    for (const observation of observations) this.#end(observation);
  }

  /** Signals are gathered, so that many changes and many observations cost one pass. */
  changed(path: Path): void {
    if (this.#byToken.size === 0) return;
    if (this.#changed.push(path) === 1) queueMicrotask(() => this.#markChanged());
  }

  /** The attributes have changed. */
  reschedule(): void {
    for (const observation of this.#byToken.values()) this.#schedule(observation);
  }

  /** The link is there again. */
  async resume(): Promise<void> {
    await this.#notifier.flush();
    for (const observation of this.#byToken.values()) {
      if (observation.owed) this.#schedule(observation);
    }
  }

  #markChanged(): void {
    const changed = new Set<string>();
    const ancestors = new Set<string>();
    for (const path of this.#changed) {
      changed.add(formatPath(path));
      path.forEach((_, depth) => ancestors.add(formatPath(path.slice(0, depth))));
    }
    this.#changed = [];
    for (const observation of this.#byToken.values()) {
      if (observation.markChanged(changed, ancestors) && !observation.owed) {
        this.#schedule(observation);
      }
    }
  }

  readonly #attributesOf: AttributesOf = (path) => {
    const server = this.context.accounts.servers.get(this.shortServerId)?.server;
    return {
      pmin: server?.defaultMinimumPeriod,
      pmax: server?.defaultMaximumPeriod,
      ...this.context.attributes.inherited(this.shortServerId, path),
    };
  };

  #isActive(observation: Observation): boolean {
    return this.#byToken.get(observation.key) === observation;
  }

  /** Always through a timer, so that a Write's 2.04 leaves before the notification it causes. */
  #schedule(observation: Observation): void {
    observation.cancelTimer?.();
    if (observation.busy || !this.#isActive(observation)) return;
    const { clock } = this.context.settings;
    const dueMs = observation.nextLookMs(this.#attributesOf);
    if (dueMs === Infinity) return;
    const delayMs = Math.ceil(dueMs - clock.monotonicMs());
    observation.cancelTimer = clock.after(Math.max(0, delayMs), () => void this.#look(observation));
  }

  async #look(observation: Observation): Promise<void> {
    const { settings, transactions, events, accounts } = this.context;
    // Rights are in flux during a bootstrap. Its end reschedules every observation.
    if (accounts.bootstrapping) return;
    observation.busy = true;
    await transactions.committing;
    const nowMs = settings.clock.monotonicMs();
    try {
      const isDue = observation.look(nowMs, this.#attributesOf);
      const contents = await this.#read(observation);
      if (isDue(contents) && this.#isActive(observation)) {
        observation.restart(nowMs, contents);
        observation.owed = !(await this.#notifier.deliver(observation, mergeContents(contents)));
      }
    } catch (error) {
      if (error instanceof OperationError && error.code.startsWith("4")) {
        observation.owed =
          this.#isActive(observation) && !(await this.#notifier.refuse(observation, error));
        if (!observation.owed) this.#end(observation);
      } else {
        // A reader's passing fault should not cost the server its observation.
        events.fault(`reading ${observation.labels.join(" ")}`, error);
        observation.restart(nowMs);
      }
    }
    observation.busy = false;
    if (!observation.owed) this.#schedule(observation);
  }

  #read({ composite, paths, target }: Observation): Promise<Entry[][]> {
    return this.context.transactions.consistently(async () =>
      composite ? readEach(this.view, paths) : [await readEntries(this.view, target)],
    );
  }

  #end(observation: Observation): void {
    this.#notifier.withdraw(new Set([observation]));
    if (!this.#isActive(observation)) return;
    observation.cancelTimer?.();
    this.#byToken.delete(observation.key);
    this.#announce(observation, false);
  }

  #announce({ labels }: Observation, active: boolean): void {
    const { shortServerId } = this;
    this.context.events.emit("observation", { shortServerId, paths: labels, active });
  }
}
