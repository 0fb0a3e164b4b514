import { Alarm, ignore, messageOf, until } from "../../base/index.js";
import { exchangeLifetimeMs, type IncomingRequest, type Reply } from "../../coap/index.js";
import { bootstrapViewpoint } from "../access/viewpoint.js";
import type { Context } from "../context.js";
import { ClientError } from "../errors.js";
import { View } from "../model/view.js";
import { answer } from "../operations/answer.js";
import { classifyBootstrap, Provisioning } from "./provisioning.js";
import type { Connection } from "../lifecycle/connection.js";
import { resourceAt } from "../lifecycle/peer.js";
import { isDueToPause } from "../pause-switch.js";
import { FEATURES } from "../versions.js";
import type { BootstrapLine } from "./line.js";

/** How long the link outlasts a Finish, for a server that repeats or corrects it. */
const LINGER_ACK_TIMEOUTS = 10;
/** The management servers wait meanwhile, so even a busy bootstrap ends, after about an hour. */
const MAX_EXCHANGES = 15;

function withAdvice(error: ClientError, endpoint: string): ClientError {
  const { message, responseCode } = error;
  if (responseCode !== "4.00") return error;
  const advice = `check that it has a configuration for ${endpoint}, with these credentials`;
  return new ClientError("REFUSED", `${message}: ${advice}`, { responseCode });
}

/** One client-initiated bootstrap: it ends with new accounts on disk, or with the old ones. */
export class BootstrapAttempt {
  readonly #connection: Connection;
  readonly #alarm: Alarm;
  #provisioning: Provisioning | undefined;
  /** Whether the server has made a request, and when it last made or accepted one. */
  #asked = false;
  #activeMs = 0;
  /** Why we turned down its last request, if that was a Finish. */
  #refusal: ClientError | undefined;
  #ended = false;
  #failure: ClientError | undefined;
  #cancelLinger: (() => void) | undefined;

  constructor(
    private readonly context: Context,
    private readonly line: BootstrapLine,
  ) {
    this.#alarm = new Alarm(context.settings.clock);
    this.#connection = line.routes.current;
  }

  get #lingerMs(): number {
    return LINGER_ACK_TIMEOUTS * this.context.settings.parameters.ackTimeoutMs;
  }

  /** Resolves with what went wrong, if anything did. */
  async run(signal: AbortSignal): Promise<ClientError | undefined> {
    const { accounts, transactions, model, settings } = this.context;
    const close = (): void => this.close();
    signal.addEventListener("abort", close);
    this.line.listener = {
      handle: (each) => this.#handle(each),
      lost: (error) => this.#end(error),
    };
    const view = new View(model, bootstrapViewpoint(this.context));
    const provisioning = await transactions.run(() => {
      accounts.beginBootstrap();
      return new Provisioning(this.context, view, accounts.current);
    });
    this.#provisioning = provisioning;
    // A stop does not wait for what the handlers of a Bootstrap-Pack still do.
    await until(signal, (done) => {
      this.#converse(provisioning, view, signal)
        .catch((cause: unknown) => {
          this.#end(
            cause instanceof ClientError ? cause : new ClientError("NETWORK", messageOf(cause)),
          );
        })
        .then(done, done);
      return ignore;
    });
    signal.removeEventListener("abort", close);

    // Finish counts even if the server has since hung up, or its answer to our request was lost.
    if (await provisioning.abandon()) {
      if (!signal.aborted) this.#cancelLinger = settings.clock.after(this.#lingerMs, close);
      return undefined;
    }
    this.close();
    const isSilent = this.#failure?.code === "NETWORK" && !isDueToPause(this.#failure);
    if (!this.#asked && isSilent) this.line.routes.takeNext();
    return (
      this.#refusal ?? this.#failure ?? new ClientError("NETWORK", "the bootstrap was interrupted")
    );
  }

  close(): void {
    this.#cancelLinger?.();
    this.#connection.close();
  }

  /** False means that Bootstrap-Request must follow, as after any error. */
  async #takePack(provisioning: Provisioning, view: View): Promise<boolean> {
    try {
      const { requestPack } = await import("./pack.js");
      await provisioning.applyPack(await requestPack(this.context, view, this.#connection));
      return true;
    } catch (error) {
      // A server without packs, or out of reach, is nothing to warn of.
      const isAbsent =
        error instanceof ClientError && (error.code === "NETWORK" || error.responseCode);
      if (isAbsent) return false;
      const message = `the Bootstrap-Pack of ${this.#connection.peer.uri} is of no use: ${messageOf(error)}`;
      this.context.events.emit("warning", { code: "bootstrap-pack", message });
      return false;
    }
  }

  async #converse(provisioning: Provisioning, view: View, signal: AbortSignal): Promise<void> {
    const { settings, endpoint, events } = this.context;
    const connection = this.#connection;
    const { uri } = connection.peer;
    events.emit("connected", { ...(await connection.connect()), shortServerId: undefined, uri });
    const triesPack = FEATURES[settings.version].bootstrapPack;
    if (triesPack && (await this.#takePack(provisioning, view))) return;
    if (signal.aborted) return;
    const target = resourceAt(connection.peer, "bs", [`ep=${endpoint}`]);
    connection.request("Bootstrap-Request", { method: "POST", priority: "urgent", ...target }).then(
      () => (this.#activeMs = settings.clock.monotonicMs()),
      (error: ClientError) => {
        if (error.code === "REFUSED") this.#end(withAdvice(error, endpoint));
        // If the server is already at work, only its answer was lost.
        else if (!this.#asked) this.#end(error);
      },
    );

    this.#activeMs = settings.clock.monotonicMs();
    const latestMs = this.#activeMs + MAX_EXCHANGES * exchangeLifetimeMs(settings.parameters);
    while (!this.#ended && !signal.aborted) {
      const waitMs = this.#refusal ? this.#lingerMs : exchangeLifetimeMs(settings.parameters);
      const leftMs = this.#activeMs + waitMs - settings.clock.monotonicMs();
      if (leftMs <= 0) {
        const message = `${uri} sent no Bootstrap-Finish within ${waitMs / 1000} s of its last request`;
        throw new ClientError("NETWORK", message);
      }
      if (this.#activeMs > latestMs) {
        throw new ClientError("NETWORK", `${uri} goes on and on without a Bootstrap-Finish`);
      }
      await this.#alarm.wait(leftMs, signal);
    }
  }

  async #handle(request: IncomingRequest): Promise<Reply> {
    const operation = classifyBootstrap(request);
    const provisioning = this.#provisioning;
    if (!provisioning) return { code: "5.03" };
    this.#asked = true;
    this.#activeMs = this.context.settings.clock.monotonicMs();
    this.#refusal = undefined;
    const perform = (): Promise<Reply> => provisioning.perform(operation, request);
    const reply = await answer(this.context, undefined, operation, request, perform);
    if (operation !== "Bootstrap-Finish") return reply;
    if (reply.code === "2.04") return { ...reply, onSent: () => this.#end(undefined) };
    const reason = reply.payload instanceof Uint8Array ? Buffer.from(reply.payload).toString() : "";
    this.#refusal = new ClientError(reply.code === "4.06" ? "REFUSED" : "STORAGE", reason);
    this.#alarm.ring();
    return reply;
  }

  #end(failure: ClientError | undefined): void {
    if (!this.#ended) this.#failure = failure;
    this.#ended = true;
    this.#alarm.ring();
  }
}
