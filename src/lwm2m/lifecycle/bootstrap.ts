import { messageOf } from "../../base/index.js";
import { exchangeLifetimeMs, type IncomingRequest, type Reply } from "../../coap/index.js";
import { bootstrapViewpoint } from "../accounts/viewpoint.js";
import type { Context } from "../context.js";
import { ClientError } from "../errors.js";
import { View } from "../model/view.js";
import { answer } from "../operations/answer.js";
import { classifyBootstrap, Provisioning } from "../operations/provisioning.js";
import { Alarm } from "../waits.js";
import { Connection } from "./connection.js";
import type { Peer } from "./peer.js";

/** How long the link outlasts a Finish, for a server that repeats or corrects it. */
const LINGER_ACK_TIMEOUTS = 10;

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
    peer: Peer,
  ) {
    this.#alarm = new Alarm(context.settings.clock);
    const handler = (request: IncomingRequest): Promise<Reply> => this.#handle(request);
    this.#connection = new Connection(peer, context.settings, handler, (error) => this.#end(error));
  }

  get #lingerMs(): number {
    return LINGER_ACK_TIMEOUTS * this.context.settings.parameters.ackTimeoutMs;
  }

  /** Resolves with what went wrong, if anything did. */
  async run(signal: AbortSignal): Promise<ClientError | undefined> {
    const { accounts, transactions, model, settings } = this.context;
    const close = (): void => this.close();
    signal.addEventListener("abort", close);
    const provisioning = await transactions.run(() => {
      accounts.beginBootstrap();
      const view = new View(model, bootstrapViewpoint(settings.version));
      return new Provisioning(this.context, view, accounts.current);
    });
    this.#provisioning = provisioning;
    try {
      if (!signal.aborted) await this.#converse(signal);
    } catch (cause) {
      this.#end(
        cause instanceof ClientError ? cause : new ClientError("NETWORK", messageOf(cause)),
      );
    }
    signal.removeEventListener("abort", close);

    // Finish counts even if the server has since hung up, or its answer to our request was lost.
    if (await provisioning.abandon()) {
      if (!signal.aborted) this.#cancelLinger = settings.clock.after(this.#lingerMs, close);
      return undefined;
    }
    this.close();
    return (
      this.#refusal ?? this.#failure ?? new ClientError("NETWORK", "the bootstrap was interrupted")
    );
  }

  close(): void {
    this.#cancelLinger?.();
    this.#connection.close();
  }

  async #converse(signal: AbortSignal): Promise<void> {
    const { settings, endpoint, events } = this.context;
    const connection = this.#connection;
    const { uri, basePath } = connection.peer;
    events.emit("connected", { ...(await connection.connect()), shortServerId: undefined, uri });
    const path = [...basePath, "bs"];
    connection
      .request("Bootstrap-Request", { method: "POST", path, query: [`ep=${endpoint}`] })
      .then(
        () => (this.#activeMs = settings.clock.monotonicMs()),
        (error: ClientError) => {
          if (error.code === "REFUSED") this.#end(withAdvice(error, endpoint));
          // If the server is already at work, only its answer was lost.
          else if (!this.#asked) this.#end(error);
        },
      );

    this.#activeMs = settings.clock.monotonicMs();
    while (!this.#ended && !signal.aborted) {
      const patienceMs = this.#refusal ? this.#lingerMs : exchangeLifetimeMs(settings.parameters);
      const leftMs = this.#activeMs + patienceMs - settings.clock.monotonicMs();
      if (leftMs <= 0) {
        const message = `${uri} sent no Bootstrap-Finish within ${patienceMs / 1000} s of its last request`;
        throw new ClientError("NETWORK", message);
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
