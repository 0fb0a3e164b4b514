import type { Cancel } from "../../base/index.js";
import type { Channel } from "../channel.js";
import type { EndpointOptions } from "../context.js";
import { cancelledBy, CoapError, linkWasReset } from "../errors.js";
import { fourBytes } from "../message/bytes.js";
import { optionOf, type MessageContent, type Message } from "../message/message.js";
import { maxTransmitWaitMs } from "../parameters.js";
import type { Asking } from "./types.js";

const ECHO = 252;
const MAX_ECHO_BYTES = 40;
/** On a slow link the first Echo value may have gone stale on its way back. */
const MAX_ECHO_REPEATS = 2;

/** Sends one request message, and resolves with the response to it. */
export type RequestSender = (content: MessageContent) => Promise<Message>;

/** Our request messages that have no response yet, by token (RFC 7252 section 5.3). */
export class Calls {
  readonly #unanswered = new Map<number, (outcome: Message | CoapError) => void>();
  #tokensMade = 0;
  #resets = 0;
  /** What the peer wants to see in our next request (RFC 9175 section 2.3). */
  #echo: Uint8Array | undefined;

  constructor(
    private readonly options: EndpointOptions,
    private readonly channel: () => Channel,
  ) {}

  /** For the messages of one transfer, which a reset ends even if it falls between two blocks. */
  asker(asking: Asking): RequestSender {
    const resets = this.#resets;
    return async (content) => {
      for (let repeats = 0; ; repeats++) {
        if (this.#resets !== resets) throw linkWasReset();
        const response = await this.#call(this.#withEcho(content), asking);
        const echo = optionOf(response, ECHO);
        if (!echo?.length || echo.length > MAX_ECHO_BYTES) return response;
        if (this.#resets === resets) this.#echo = echo;
        if (response.code !== "4.01" || repeats === MAX_ECHO_REPEATS) return response;
      }
    };
  }

  /** False if nothing waits for this response. */
  receive(response: Message): boolean {
    const { token, fault } = response;
    const finish = token.length === 4 ? this.#unanswered.get(token.readInt32BE()) : undefined;
    finish?.(
      fault
        ? new CoapError("PROTOCOL", "the response has an option that we cannot honour")
        : response,
    );
    return finish !== undefined;
  }

  reset(): void {
    this.#resets++;
    this.#echo = undefined;
    for (const finish of [...this.#unanswered.values()]) finish(linkWasReset());
  }

  #withEcho(content: MessageContent): MessageContent {
    const value = this.#echo;
    this.#echo = undefined;
    if (!value) return content;
    return { ...content, options: [...(content.options ?? []), { number: ECHO, value }] };
  }

  #call(content: MessageContent, { signal, priority }: Asking): Promise<Message> {
    const { clock, parameters } = this.options;
    return new Promise((resolve, reject) => {
      if (signal?.aborted) throw cancelledBy(signal);
      const token = this.#newToken();
      let withdraw: Cancel | undefined;
      let cancelTimer: Cancel | undefined;
      const finish = (outcome: Message | CoapError): void => {
        this.#unanswered.delete(token);
        signal?.removeEventListener("abort", abort);
        cancelTimer?.();
        withdraw?.();
        if (outcome instanceof CoapError) reject(outcome);
        else resolve(outcome);
      };
      const abort = (): void => finish(cancelledBy(signal));
      const onDone = (failure?: CoapError): void => {
        if (!this.#unanswered.has(token)) return;
        if (failure) return finish(failure);
        cancelTimer = clock.after(maxTransmitWaitMs(parameters), () =>
          finish(new CoapError("TIMEOUT", "the peer took the request but sent no response")),
        );
      };
      this.#unanswered.set(token, finish);
      try {
        withdraw = this.channel().send(fourBytes(token), content, {
          confirmable: true,
          priority,
          onDone,
        });
      } catch (error) {
        this.#unanswered.delete(token);
        throw error;
      }
      // A transport of the owner's may have brought the response from within `send`.
      if (this.#unanswered.has(token)) signal?.addEventListener("abort", abort);
      else withdraw();
    });
  }

  /** The count keeps tokens apart even when the source of randomness repeats itself. */
  #newToken(): number {
    let token: number;
    do token = (this.options.random() * 2 ** 32 + this.#tokensMade++) | 0;
    while (this.#unanswered.has(token));
    return token;
  }
}
