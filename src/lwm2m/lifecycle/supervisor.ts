import { backOffMs, type Cancel, pause } from "../../base/index.js";
import { holdOffMsIn } from "../../coap/index.js";
import { withRow, type SecurityRow } from "../accounts/tables.js";
import type { Context } from "../context.js";
import type { Resumption } from "../resume/resumption.js";
import type * as Bootstrap from "../bootstrap/index.js";
import { isDueToPause } from "../pause-switch.js";
import { ExpiryWatch } from "./expiry.js";
import { ManagingServer } from "./managing-server.js";
import { startInOrder } from "./order.js";
import { isLoopback } from "./peer.js";
import type { Routes } from "./routes.js";
import { deregisterTimeoutMs } from "./registration.js";

/** Each bootstrap interrupts the servers that work, so those that cure nothing grow rare. */
const MAX_BOOTSTRAP_GAP_MS = 6 * 3600 * 1000;
/** How many steps of the back-off each fruitless bootstrap adds. */
const BOOTSTRAP_GAP_STEPS = 3;

/** Decides when the client is with its management servers and when with the bootstrap server. */
export class Supervisor {
  readonly servers = new Map<number, ManagingServer>();
  /** Set before `start`, if registrations are to outlast the process. */
  resumption: Resumption | undefined;
  /** Set before `start`, if there is a bootstrap account. */
  bootstrapCode: typeof Bootstrap | undefined;
  readonly #warnedUris = new Set<string>();
  #abort: AbortController | undefined;
  /** Ends the starting of sessions that wait for their turn. */
  #order: AbortController | undefined;
  readonly #expiry: ExpiryWatch;
  #line: Bootstrap.BootstrapLine | undefined;
  #bootstrapping: Promise<void> | undefined;
  #attempt: Bootstrap.BootstrapAttempt | undefined;
  /** The server whose failure alone called for the bootstrap. */
  #cause: ManagingServer | undefined;
  #cancelPurge: Cancel | undefined;
  #lastCure = { rounds: 0, atMs: -Infinity, gapMs: 0 };

  constructor(private readonly context: Context) {
    this.#expiry = new ExpiryWatch(context, () => this.bootstrap());
  }

  get bootstrapping(): boolean {
    return this.#bootstrapping !== undefined;
  }

  start(): void {
    this.#abort = new AbortController();
    if (this.context.accounts.servers.size === 0) this.bootstrap();
    else this.#adoptAccounts(false);
    this.#expiry.start(false);
  }

  async stop(timeoutMs: number, keepRegistrations = false): Promise<void> {
    this.#abort?.abort();
    this.#abort = undefined;
    this.#order?.abort();
    this.#expiry.stop();
    await this.#bootstrapEnded();
    this.#attempt?.close();
    this.#cancelPurge?.();
    const { resumption } = this;
    if (keepRegistrations) await resumption?.detach();
    await Promise.all(
      [...this.servers.values()].map((server) =>
        server.stop(keepRegistrations && resumption?.covers(server) ? undefined : timeoutMs),
      ),
    );
    await resumption?.detach();
  }

  /** Starts a bootstrap, if there is an account for it and none is under way. */
  bootstrap(): void {
    this.#cause = undefined;
    this.#beginBootstrap();
  }

  /** The old accounts return in a transaction, which may queue behind a handler that hangs. */
  async #bootstrapEnded(): Promise<void> {
    const { settings, storeTimeouts, model } = this.context;
    let cancel: Cancel | undefined;
    const watch = (): void => {
      if (storeTimeouts.leftMs === Infinity) return;
      cancel = settings.clock.after(Math.ceil(storeTimeouts.leftMs), () => {
        model.deadlines.release();
        watch();
      });
    };
    watch();
    await this.#bootstrapping;
    cancel?.();
  }

  #beginBootstrap(): void {
    const account = this.context.accounts.bootstrap;
    const code = this.bootstrapCode;
    if (!account || !code || !this.#abort || this.#bootstrapping) return;
    this.#bootstrapping = this.#bootstrapUntilUsable(code, account, this.#abort.signal)
      .catch((cause: unknown) => this.context.events.fault("the bootstrap", cause))
      .finally(() => (this.#bootstrapping = undefined));
  }

  async #bootstrapUntilUsable(
    { BootstrapAttempt, BootstrapLine }: typeof Bootstrap,
    account: SecurityRow,
    signal: AbortSignal,
  ): Promise<void> {
    const { settings, events } = this.context;
    if (this.#line?.account !== account) this.#line = new BootstrapLine(this.context, account);
    const line = this.#line;
    this.#warnIfPlain(line.routes);
    const holdOffMs = Math.min((account.clientHoldOffTime ?? 0) * 1000, settings.longestSilenceMs);
    await pause(settings.clock, holdOffMs, signal);
    await settings.pauses.untilResumed(signal);
    if (this.#cause?.session.status === "registered") return;
    if (!signal.aborted) await this.#leaveServers();

    for (let failures = 1; !signal.aborted; failures++) {
      const { uri } = line.routes.current.peer;
      events.emit("bootstrap", { phase: "started", uri });
      this.#attempt?.close();
      this.#attempt = new BootstrapAttempt(this.context, line);
      const error = await this.#attempt.run(signal);
      if (signal.aborted) return;
      events.emit(
        "bootstrap",
        error ? { phase: "failed", uri, error } : { phase: "finished", uri },
      );
      if (signal.aborted) return;
      if (!error) {
        this.#adoptAccounts(true);
        return this.#expiry.start(true);
      }
      if (!isDueToPause(error)) {
        if (this.servers.size > 0) return this.#startServers(false);
        const askedMs = Math.min(holdOffMsIn(error), settings.longestSilenceMs);
        await settings.pauses.backOff(Math.max(askedMs, backOffMs(settings, failures)), signal);
      }
      if (settings.pauses.isPaused) failures = 0;
      await settings.pauses.untilResumed(signal);
    }
  }

  #adoptAccounts(afterBootstrap: boolean): void {
    for (const { observations } of this.servers.values()) observations.discard();
    this.servers.clear();
    for (const [id, account] of this.context.accounts.servers) {
      const server: ManagingServer = new ManagingServer(
        this.context,
        account,
        () => this.#considerBootstrap(server),
        this.resumption,
      );
      this.servers.set(id, server);
      this.#warnIfPlain(server.routes);
    }
    this.resumption?.attach(this.servers);
    this.#startServers(afterBootstrap);
    this.#schedulePurge();
  }

  #startServers(afterBootstrap: boolean): void {
    this.#order = new AbortController();
    const { signal } = this.#order;
    startInOrder(this.context, [...this.servers.values()], { afterBootstrap, signal });
  }

  /** The observations stay, with what they have stored, since the bootstrap may come to nothing. */
  async #leaveServers(): Promise<void> {
    this.#order?.abort();
    const timeoutMs = deregisterTimeoutMs(this.context.settings);
    await Promise.all([...this.servers.values()].map(({ session }) => session.stop(timeoutMs)));
  }

  /**
   * Bootstrap on Registration Failure decides. Where it is not set the answer is yes, as the
   * specification says, but not at the cost of another server that works.
   */
  #considerBootstrap(failed: ManagingServer): void {
    const { settings } = this.context;
    const wanted = failed.account.server.bootstrapOnRegistrationFailure;
    const othersWork = [...this.servers.values()].some(
      (each) => each.session.status === "registered",
    );
    if (!(wanted ?? !othersWork) || this.#bootstrapping) return;

    const nowMs = settings.clock.monotonicMs();
    const sinceMs = nowMs - this.#lastCure.atMs;
    if (sinceMs < this.#lastCure.gapMs) return;
    const rounds = sinceMs > 2 * MAX_BOOTSTRAP_GAP_MS ? 1 : this.#lastCure.rounds + 1;
    const gapMs = backOffMs(settings, rounds * BOOTSTRAP_GAP_STEPS, MAX_BOOTSTRAP_GAP_MS);
    this.#lastCure = { rounds, atMs: nowMs, gapMs };
    this.#cause = failed;
    this.#beginBootstrap();
  }

  /** Security resource 12: the bootstrap account goes this long after it has done its work. */
  #schedulePurge(): void {
    const { accounts, settings, transactions, events } = this.context;
    this.#cancelPurge?.();
    const seconds = accounts.bootstrap?.bootstrapServerAccountTimeout ?? 0;
    if (seconds <= 0 || !accounts.current.bootstrapped) return;
    this.#cancelPurge = settings.clock.after(seconds * 1000, () => {
      if (this.#bootstrapping) return this.#schedulePurge();
      transactions
        .run(async (transaction) => {
          await transaction.join(accounts);
          for (const [id, row] of accounts.draft.security) {
            if (row.bootstrapServer) accounts.draft = withRow(accounts.draft, "security", id);
          }
        })
        .catch((cause: unknown) => events.fault("purging the bootstrap account", cause));
    });
  }

  #warnIfPlain({ all }: Routes): void {
    for (const { peer } of all) {
      if (peer.binding.secure || isLoopback(peer) || this.#warnedUris.has(peer.uri)) continue;
      this.#warnedUris.add(peer.uri);
      this.context.events.emit("warning", {
        code: "plain-text",
        message: `${peer.uri} is not encrypted: anyone on the path can read and reconfigure this device; use coaps://`,
      });
    }
  }
}
