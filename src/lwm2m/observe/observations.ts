import type { IncomingRequest, Reply } from "../../coap/index.js";
import type { Context } from "../context.js";
import { badRequest, OperationError, serviceUnavailable } from "../errors.js";
import type { Entry } from "../formats/codec.js";
import { NotYet } from "../model/not-yet.js";
import { formatPath, type Path } from "../model/path.js";
import { readEntries } from "../model/read.js";
import type { View } from "../model/view.js";
import { mergeContents, readEach } from "../operations/composite.js";
import { encodeContent, isReplyFormat } from "../operations/content.js";
import { applyQuery, withDefaults, type Attributes } from "./attributes.js";
import { FirstValues } from "./first-values.js";
import { Notifier, type Outlet } from "./notifier.js";
import { Observation, weightOf, type Surroundings } from "./observation.js";
import { requestFrom, savedForm, tokenOf, type SavedObservation } from "./saved.js";

export type { SavedObservation };

/** One server's observations: when each is looked at, and when it ends. */
export class Observations {
  readonly #byToken = new Map<string, Observation>();
  readonly #notifier: Notifier;
  readonly #firstValues: FirstValues;
  /** Restored ones, which rest until the server has confirmed the registration. */
  #restored: Observation[] = [];
  #changed: Path[] = [];

  constructor(
    private readonly context: Context,
    private readonly view: View,
    private readonly shortServerId: number,
    private readonly outlet: Outlet,
  ) {
    this.#notifier = new Notifier(context, shortServerId, outlet, {
      end: (observation) => this.#rejected(observation),
      resume: () => void this.resume(),
    });
    this.#firstValues = new FirstValues(context.settings.clock, {
      active: () => this.all,
      read: (observation) => this.#read(observation),
      registerAnew: () => outlet.registerAnew(),
      holding: () => outlet.holding(),
    });
  }

  get all(): Observation[] {
    return [...this.#byToken.values()];
  }

  /** The last Observe value that this server was sent. */
  get sequence(): number {
    return this.#notifier.sequence;
  }

  /** A Register is what makes the server ask again for a first value, and `save` cannot say so. */
  get mayNeedRegister(): boolean {
    return this.#firstValues.mayAskAgain;
  }

  async start(request: IncomingRequest, paths: readonly Path[], accept?: number): Promise<Reply> {
    const { view } = this;
    const renewed = this.#byToken.get(tokenOf(request));
    if (renewed) this.discard([renewed]);
    const observation = this.#admit(request, paths);
    try {
      const contents = await this.#firstValues.hold(observation, () => this.#read(observation));
      const entries = mergeContents(contents);
      const content = await encodeContent(view, observation.target, entries, accept);
      // It ended while it was read, so the server is promised nothing.
      if (!this.#isActive(observation)) return { code: "2.05", ...content };
      this.#requireRoom(weightOf(contents) - observation.weight);
      observation.contentFormat = content.contentFormat;
      observation.restart(this.context.settings.clock.monotonicMs(), contents);
      observation.busy = false;
      this.#schedule(observation);
      this.#notifier.isUnproven = false;
      const observe = this.#notifier.nextSequence();
      this.#announce(observation, true);
      return { code: "2.05", observe, ...content };
    } catch (error) {
      this.#end(observation);
      throw error;
    }
  }

  /** Changes only when an observation begins or ends. */
  save(): SavedObservation[] {
    return this.all.flatMap(savedForm);
  }

  /** Takes up what `save` gave, all or none. Each owes a notification once `resume` is called. */
  restore(saved: unknown, sequence: number): boolean {
    if (!Array.isArray(saved) || !Number.isSafeInteger(sequence) || sequence < 0) return false;
    const restored = new Map<Observation, number>();
    try {
      for (const { request, paths, contentFormat } of saved.map(requestFrom)) {
        if (!isReplyFormat(this.view, contentFormat)) throw new TypeError("an unknown format");
        restored.set(this.#admit(request, paths), contentFormat);
      }
    } catch {
      for (const observation of restored.keys()) this.#end(observation);
      return false;
    }
    this.#notifier.sequence = sequence;
    this.#notifier.isUnproven = restored.size > 0;
    this.#restored = [...restored.keys()];
    for (const [observation, contentFormat] of restored) {
      Object.assign(observation, { contentFormat, owed: true });
    }
    for (const observation of this.#restored) this.#announce(observation, true);
    return true;
  }

  cancel(request: IncomingRequest): void {
    const observation = this.#byToken.get(tokenOf(request));
    if (observation) this.#end(observation);
  }

  /** A Register has ended these observations. Returns the notifications that they had stored. */
  endAll(observations: readonly Observation[]): Entry[][] {
    this.#firstValues.registered();
    this.#notifier.isUnproven = false;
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
    if (this.#byToken.size === 0 && !this.#firstValues.isWatching) return;
    if (this.#changed.push(path) === 1) queueMicrotask(() => this.#markChanged());
  }

  /** The attributes have changed. */
  reschedule(): void {
    for (const observation of this.#byToken.values()) this.#schedule(observation);
  }

  /** The server may have kept the registration and not these, so the next notification asks. */
  doubt(): void {
    this.#notifier.isUnproven = this.#byToken.size > 0;
  }

  /** The link is there again. */
  async resume(): Promise<void> {
    for (const observation of this.#restored.splice(0)) observation.busy = false;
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
    for (const observation of [...this.#byToken.values(), ...this.#firstValues.missed]) {
      const isMoved = observation.markChanged(changed, ancestors);
      if (isMoved && (!observation.owed || observation.failures > 0)) this.#schedule(observation);
    }
  }

  readonly #surroundings: Surroundings = {
    attributesOf: (path, given) => {
      const server = this.context.accounts.servers.get(this.shortServerId)?.server;
      return {
        pmin: server?.defaultMinimumPeriod,
        pmax: server?.defaultMaximumPeriod,
        ...(given ??
          withDefaults(
            this.view.model.defaultAttributes(path),
            this.context.attributes.inherited(this.shortServerId, path),
          )),
      };
    },
    exists: ([objectId = -1, instanceId]) =>
      instanceId === undefined || this.view.model.instances(objectId).has(instanceId),
  };

  #admit(request: IncomingRequest, paths: readonly Path[]): Observation {
    const { clock, limits } = this.context.settings;
    if (this.#byToken.size >= limits.maxObservations) {
      throw serviceUnavailable(`at most ${limits.maxObservations} observations`);
    }
    this.#requireRoom(paths.length);
    const given = this.#attributesIn(request, paths);
    const observation = new Observation(
      request,
      paths,
      given,
      this.#surroundings,
      clock.monotonicMs(),
    );
    this.#byToken.set(tokenOf(request), observation);
    return observation;
  }

  #requireRoom(more: number): void {
    const { maxObservedValues } = this.context.settings.limits;
    if (this.all.reduce((sum, { weight }) => sum + weight, more) > maxObservedValues) {
      throw serviceUnavailable(`observations may hold at most ${maxObservedValues} values in all`);
    }
  }

  /** Core 6.4.1 and 6.4.4. */
  #attributesIn(
    { query, method }: IncomingRequest,
    [path = []]: readonly Path[],
  ): Attributes | undefined {
    if (query.length === 0) return undefined;
    const isComposite = method === "FETCH";
    const type = isComposite || path.length < 3 ? undefined : this.view.resource(path).type;
    const attributes = applyQuery({}, query, this.view.features, type);
    if (isComposite && attributes.hqmax !== undefined)
      throw badRequest("hqmax", "not for a composite observation");
    return attributes;
  }

  #isActive(observation: Observation): boolean {
    return this.#byToken.get(tokenOf(observation.request)) === observation;
  }

  /** Always through a timer, so that a Write's 2.04 leaves before the notification it causes. */
  #schedule(observation: Observation): void {
    if (observation.busy || !this.#isActive(observation)) return;
    observation.cancelTimer?.();
    const { clock } = this.context.settings;
    const dueMs = observation.nextLookMs();
    if (dueMs === Infinity) return;
    const delayMs = Math.ceil(dueMs - clock.monotonicMs());
    observation.cancelTimer = clock.after(Math.max(0, delayMs), () => void this.#look(observation));
  }

  async #look(observation: Observation): Promise<void> {
    const { settings, transactions, events, accounts } = this.context;
    // Rights are in flux during a bootstrap. Its end reschedules every observation.
    if (accounts.bootstrapping) return;
    observation.busy = true;
    while (transactions.committing) await transactions.committing;
    const nowMs = settings.clock.monotonicMs();
    let hasFailed = false;
    try {
      const isDue = observation.look(nowMs);
      const contents = await this.#read(observation);
      if (isDue(contents) && this.#isActive(observation)) {
        observation.restart(nowMs, contents);
        observation.owed = true;
        observation.owed = !(await this.#notifier.deliver(observation, contents));
      }
      observation.failures = 0;
    } catch (error) {
      const isWaiting = error instanceof NotYet;
      if (!isWaiting && error instanceof OperationError && error.code.startsWith("4")) {
        observation.owed =
          this.#isActive(observation) && !(await this.#notifier.refuse(observation, error));
        if (!observation.owed) this.#end(observation);
      } else {
        // A reader's passing fault costs the server neither its observation nor the change.
        const isNews = !isWaiting && observation.failures === 0;
        if (isNews) events.fault(`reading ${observation.labels.join(" ")}`, error);
        observation.failed(settings.clock.monotonicMs());
        hasFailed = true;
      }
    }
    observation.busy = false;
    if (!observation.owed || hasFailed) this.#schedule(observation);
  }

  #read({ composite, paths, target }: Observation): Promise<Entry[][]> {
    return this.context.transactions.consistently(async () =>
      composite ? readEach(this.view, paths) : [await readEntries(this.view, target)],
    );
  }

  #rejected(observation: Observation): void {
    if (!this.#isActive(observation)) return;
    this.#end(observation);
    this.#firstValues.rejected(observation);
    // Leshan ties a plain observation to our address. After a change it accepts the Update and drops
    // the notifications, and only a Register tells its operator to observe again.
    const isDisowned = this.#byToken.size === 0 || observation.unanswered > 0;
    if (this.#notifier.isUnproven && isDisowned) this.outlet.registerAnew();
  }

  #end(observation: Observation): void {
    this.#notifier.withdraw(new Set([observation]));
    if (!this.#isActive(observation)) return;
    observation.cancelTimer?.();
    this.#byToken.delete(tokenOf(observation.request));
    observation.wake?.();
    if (observation.contentFormat !== undefined) this.#announce(observation, false);
  }

  #announce({ labels }: Observation, active: boolean): void {
    const { shortServerId } = this;
    this.context.events.emit("observation", { shortServerId, paths: labels, active });
  }
}
