import { ignore, isRecord, Serial, within, type Clock, type Random } from "../base/index.js";
import type { DownloadChunk, TransmissionParameters } from "../coap/index.js";
import { AccessControl } from "../../generated/access-control.js";
import { certificatesOf, type CertificateInfo } from "./accounts/certificates.js";
import type { Orphans } from "./access/orphans.js";
import { assemble } from "./assemble.js";
import {
  checkCallOptions,
  checkChange,
  checkClientListener,
  checkImplementation,
  checkRight,
} from "./checks/calls.js";
import { checkClientOptions } from "./checks/client-options.js";
import type { Context } from "./context.js";
import type { DownloadOptions, Downloads } from "./download.js";
import { ClientError } from "./errors.js";
import type { ClientEvents, Status } from "./events.js";
import type { ManagingServer, ServerInfo } from "./lifecycle/managing-server.js";
import { DEREGISTER_TIMEOUT_MS, deregisterTimeoutMs } from "./lifecycle/registration.js";
import type { Supervisor } from "./lifecycle/supervisor.js";
import { WaitingSends } from "./lifecycle/waiting-sends.js";
import {
  pathOf,
  readResource,
  readTree,
  sendValues,
  transact,
  writeValues,
  type DatedValue,
} from "./local.js";
import type { ObjectDefinition } from "./model/definition.js";
import type { Participant, Verdict } from "./model/handlers.js";
import type { Implementation } from "./model/implement.js";
import { UNASSIGNED_ID } from "./model/path.js";
import type { ResourceValue, Value } from "./model/value.js";
import { openViewpoint, View, type Right } from "./model/view.js";
import type { ClientOptions } from "./options.js";
import { atLeast } from "./settings.js";

/** With several servers, the client has the first of these that any of them has. */
const STATUS_ORDER: readonly Status[] = ["registered", "deregistering", "registering", "failed"];

/** Even a stop that waits for no server lets a healthy disk finish. */
const MIN_STORE_TIMEOUT_MS = 2000;

/** An LwM2M client. It provides objects 0, 1 and 2 itself; `add` gives it the others. */
export class Client {
  /** @internal */
  readonly context: Context;
  readonly #supervisor: Supervisor;
  readonly #orphans: Orphans;
  readonly #complete: () => Promise<void>;
  readonly #view: View;
  #downloads: Downloads | undefined;
  #waitingSends: WaitingSends | undefined;
  #started = false;
  #opened = false;
  /** Keeps calls of start, stop and reset from overlapping. */
  readonly #turns: Serial;

  /** Options that could never work throw a ClientError "USAGE"; one with no effect gets a warning. */
  constructor(options: ClientOptions = {}) {
    checkClientOptions(options);
    const { context, supervisor, orphans, complete } = assemble(options);
    this.context = context;
    this.#supervisor = supervisor;
    this.#orphans = orphans;
    this.#complete = complete;
    this.#turns = new Serial({ clock: context.settings.clock });
    this.#view = new View(
      context.model,
      openViewpoint(false, () => context.settings.version),
    );
  }

  get endpoint(): string {
    return this.context.endpoint;
  }

  get clock(): Clock {
    return this.context.settings.clock;
  }

  get random(): Random {
    return this.context.settings.random;
  }

  get coapParameters(): TransmissionParameters {
    return this.context.settings.parameters;
  }

  /** As the option. A new value counts at once, and the registrations stay. */
  get keepAliveSeconds(): number | undefined {
    const { keepAliveMs } = this.context.settings;
    return keepAliveMs === Infinity ? undefined : keepAliveMs / 1000;
  }

  set keepAliveSeconds(seconds: number | undefined) {
    const keepAliveSeconds = seconds ?? Infinity;
    atLeast(1, { keepAliveSeconds });
    this.context.settings.keepAliveMs = keepAliveSeconds * 1000;
    for (const { session } of this.#supervisor.servers.values()) session.review();
  }

  /** How long the oldest unfinished change, start, stop or call to a store has waited. Else 0. */
  get stalledSeconds(): number {
    const queues = [this.#turns, this.context.storeTimeouts, this.context.transactions];
    return Math.max(...queues.map((each) => each.oldestAgeMs ?? 0)) / 1000;
  }

  get status(): Status {
    const all = [...this.#supervisor.servers.values()].map(({ session }) => session.status);
    const fallback = this.#supervisor.bootstrapping ? "registering" : "notRegistered";
    return STATUS_ORDER.find((status) => all.includes(status)) ?? fallback;
  }

  /** The management servers. Empty before `start`, and until a first bootstrap has finished. */
  get servers(): ServerInfo[] {
    return [...this.#supervisor.servers.values()].map((server) => server.info);
  }

  /** The certificates that the accounts depend on, and when each ends. */
  get certificates(): CertificateInfo[] {
    return certificatesOf(this.context);
  }

  /** Returns a function that removes the listener. */
  on<K extends keyof ClientEvents>(
    name: K,
    listener: (event: ClientEvents[K]) => unknown,
  ): () => void {
    checkClientListener(name, listener);
    return this.context.events.on(name, listener);
  }

  /** Whether a server has a right on the instance at or above `path`; for "create", on the object. */
  allows(shortServerId: number, right: Right, path: string): boolean {
    checkRight(right);
    const { accounts, access } = this.context;
    const [objectId = 0, instanceId = UNASSIGNED_ID] = pathOf(path, 1);
    const target = right === "create" ? UNASSIGNED_ID : instanceId;
    return (
      accounts.servers.has(shortServerId) && access.allows(shortServerId, right, objectId, target)
    );
  }

  /** Emits a `fault` for work of an object that no caller awaits. */
  reportFault(subject: string, cause: unknown): void {
    this.context.events.fault(subject, cause);
  }

  /**
   * Adds one instance (default: 0), or all that the implementation lists. Several implementations
   * may share an object. Registered servers learn of it by an Update.
   */
  add<D extends ObjectDefinition>(
    implementation: Implementation<D>,
    options: { readonly instanceId?: number } = {},
  ): void {
    checkImplementation("client.add", implementation);
    checkCallOptions("client.add", options, ["instanceId"]);
    if (implementation.definition.id <= AccessControl.id) {
      throw new ClientError("USAGE", "the client provides objects 0, 1 and 2 itself");
    }
    this.context.model.add(implementation, options.instanceId);
  }

  /** Removes the implementation, or only one instance that it was added as. */
  remove<D extends ObjectDefinition>(
    implementation: Implementation<D>,
    options: { readonly instanceId?: number } = {},
  ): void {
    checkImplementation("client.remove", implementation);
    checkCallOptions("client.remove", options, ["instanceId"]);
    this.context.model.remove(implementation, options.instanceId);
  }

  /** Loads what was stored and sets off. It does not wait for a server: see the events. */
  start(): Promise<void> {
    return this.#turns.run(() => this.#start());
  }

  /**
   * De-registers, waiting at most `timeoutSeconds` (3) for an answer, and releases everything. A
   * store that hangs gets as long. With `resume` and `keepRegistration`, the next start goes on
   * with the servers instead.
   */
  stop(
    options: { readonly timeoutSeconds?: number; readonly keepRegistration?: boolean } = {},
  ): Promise<void> {
    checkCallOptions("client.stop", options, ["timeoutSeconds", "keepRegistration"]);
    const { timeoutSeconds = DEREGISTER_TIMEOUT_MS / 1000 } = options;
    const timeoutMs = Math.max(1, timeoutSeconds * 1000);
    const stop = (): Promise<void> =>
      this.#turns.run(() => this.#stop(timeoutMs, options.keepRegistration));
    return this.context.storeTimeouts.hurry(Math.max(MIN_STORE_TIMEOUT_MS, timeoutMs), stop);
  }

  /**
   * For a network that is known to be down: closes every link, and tries nothing until `resume`.
   * Registrations and observations stay. It may come before `start`.
   */
  pause(): void {
    this.context.settings.pauses.isPaused = true;
  }

  /** Connects at once, and sends an Update where the registration may still stand. */
  resume(): void {
    this.context.settings.pauses.isPaused = false;
  }

  get paused(): boolean {
    return this.context.settings.pauses.isPaused;
  }

  /** Sends an Update to one server or all. One that waits to retry tries now. */
  update(shortServerId?: number): void {
    const servers = this.#supervisor.servers.values();
    for (const { session } of shortServerId === undefined
      ? servers
      : [this.#server(shortServerId)]) {
      session.update();
    }
  }

  /** Asks the bootstrap server for new accounts. If that fails, the present ones stay. */
  bootstrap(): void {
    if (!this.#started || !this.context.accounts.bootstrap) {
      throw new ClientError("USAGE", "a bootstrap needs a started client with a bootstrap account");
    }
    this.#supervisor.bootstrap();
  }

  /**
   * Drops the accounts, rights and attributes that servers have set. A started client de-registers
   * first, and then starts anew from its factory accounts. The application's own reset, given as for
   * `transact`, lands with it or not at all.
   */
  reset(own?: { readonly participant: Participant; readonly stage: () => Verdict }): Promise<void> {
    return this.#turns.run(async () => {
      // As a handler or a listener, this method gets an argument that is not meant for it.
      const isMeant = own && (own.participant ?? own.stage);
      if (isMeant) checkChange("client.reset", own.participant, own.stage);
      const { transactions, accounts, attributes } = this.context;
      const wasStarted = this.#started;
      await this.#supervisor.stop(deregisterTimeoutMs(this.context.settings));
      await this.#open();
      try {
        await transactions.run(async (transaction) => {
          if (isMeant) {
            const { participant: owner, stage: call } = own;
            await transaction.join(owner);
            await transaction.perform({ owner, what: "the stage of reset", call });
          }
          await transaction.join(accounts);
          accounts.revertToFactory();
          await attributes.keepServers(transaction, () => false);
        });
      } finally {
        this.#supervisor.servers.clear();
        if (wasStarted) this.#supervisor.start();
      }
    });
  }

  /** The value of a resource or resource instance. Rejects with the OperationError a server would get. */
  read(path: string): Promise<ResourceValue> {
    return readResource(this.#view, path);
  }

  /** Every value at or below a path, by its own path. */
  readAll(path: string): Promise<Record<string, Value>> {
    return readTree(this.#view, path);
  }

  /**
   * Writes resources by path, in one transaction, as a server's Write-Composite would: a Map adds
   * to the resource instances that are there. Not for use inside a transaction.
   */
  async write(values: Readonly<Record<string, ResourceValue>>): Promise<void> {
    if (!this.#opened) await this.#turns.run(() => this.#open());
    await writeValues(this.context, this.#view, values);
  }

  /**
   * Changes a participant's state from the application's side, in turn with servers' requests.
   * `stage` runs after the participant's `begin`. Not for use inside a transaction.
   */
  async transact(participant: Participant, stage: () => Verdict): Promise<void> {
    checkChange("client.transact", participant, stage);
    await transact(this.context, participant, stage);
  }

  /**
   * Sends the present values under paths, or given values, to one server (default: the first).
   * Resolves once the server has acknowledged them. With `waitSeconds`, it waits out an outage or a
   * pause for up to that long, and dates the values.
   */
  async send(
    items: readonly (string | DatedValue)[],
    options: { readonly shortServerId?: number; readonly waitSeconds?: number } = {},
  ): Promise<void> {
    checkCallOptions("client.send", options, ["shortServerId", "waitSeconds"]);
    const { waitSeconds = 0 } = options;
    if (!Number.isFinite(waitSeconds) || waitSeconds < 0) {
      throw new ClientError("USAGE", "waitSeconds must be a finite number of at least 0");
    }
    const { view, sender, account } = this.#server(options.shortServerId);
    await sendValues(this.context, view, items, (entries) => {
      if (waitSeconds === 0 || !this.#started) return sender.send(entries);
      this.#waitingSends ??= new WaitingSends(this.context, (id) =>
        this.#supervisor.servers.get(id),
      );
      return this.#waitingSends.send(account.shortServerId, entries, waitSeconds);
    });
  }

  /**
   * Fetches a CoAP URI block by block, only as fast as it is read. A URI or credentials that cannot
   * work throw a ClientError "USAGE".
   */
  async *download(options: DownloadOptions): AsyncIterable<DownloadChunk> {
    if (!isRecord(options)) throw new ClientError("USAGE", "client.download takes { uri }");
    this.#downloads ??= new (await import("./download.js")).Downloads(this.context);
    yield* this.#downloads.fetch(options);
  }

  #server(shortServerId: number | undefined): ManagingServer {
    const { servers } = this.#supervisor;
    const [first] = servers.values();
    const server = shortServerId === undefined ? first : servers.get(shortServerId);
    if (server) return server;
    const which = shortServerId === undefined ? "" : ` with Short Server ID ${shortServerId}`;
    throw new ClientError("NOT_REGISTERED", `there is no server${which}`);
  }

  async #open(): Promise<void> {
    if (this.#opened) return;
    const { transactions, attributes, accounts } = this.context;
    await this.#complete();
    await transactions.run(() => {
      this.#supervisor.resumption?.load();
      attributes.open();
      return accounts.open();
    });
    this.#opened = true;
  }

  async #start(): Promise<void> {
    if (this.#started) return;
    await this.#open();
    await this.#supervisor.resumption?.prepare();
    this.#started = true;
    this.#orphans.start();
    this.#supervisor.start();
  }

  async #stop(timeoutMs: number, keepRegistration?: boolean): Promise<void> {
    this.#started = false;
    this.#waitingSends?.stop();
    this.#orphans.stop();
    await this.#supervisor.stop(timeoutMs, keepRegistration);
    if (!this.#opened) return;
    this.#opened = false;
    const { transactions, accounts, events, model } = this.context;
    // A change under way may still need the store, but one that hangs must not hold up the stop.
    const waitMs = Math.max(MIN_STORE_TIMEOUT_MS, timeoutMs);
    await within(this.clock, waitMs, "a change", transactions.run(ignore)).catch(ignore);
    await accounts.secrets.close().catch((cause: unknown) => {
      events.fault("closing the credential store", cause);
    });
    model.deadlines.release();
  }
}
