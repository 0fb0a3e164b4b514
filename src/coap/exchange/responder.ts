import type { Channel, Exchange } from "../channel.js";
import { callSafely, report, type EndpointOptions } from "../context.js";
import { BodyTooLarge, CoapError, linkWasReset } from "../errors.js";
import { isSuccess, type Block, type MessageContent } from "../message/message.js";
import { requestOf, WholeBody } from "./incoming.js";
import { closeStream } from "./representation.js";
import { Snapshots } from "./snapshots.js";
import type { IncomingRequest, Notification, Reply } from "./types.js";
import { Uploads, type Serving } from "./uploads.js";

/** Turns the peer's messages into calls of the handler, and its replies into messages. */
export class Responder implements Serving {
  readonly #options: EndpointOptions;
  readonly #channel: () => Channel;
  readonly #uploads: Uploads;
  readonly #snapshots: Snapshots;
  #resets = 0;

  constructor(options: EndpointOptions, channel: () => Channel) {
    this.#options = options;
    this.#channel = channel;
    this.#uploads = new Uploads(options, this);
    this.#snapshots = new Snapshots(options, channel);
  }

  readonly serve = (exchange: Exchange): void => {
    const { block2, payload, size1 } = exchange.message;
    if (block2 && block2.number > 0 && this.#serveLaterBlock(exchange, block2)) return;
    if (this.#uploads.receive(exchange)) return;
    const request = requestOf(exchange, new WholeBody(payload, size1));
    this.handle(request, (reply) => this.respond(exchange, request, reply));
  };

  handle(request: IncomingRequest, done: (reply: Reply) => void): void {
    let outcome: Reply | Promise<Reply>;
    let isReady = true;
    try {
      outcome = this.#options.handler(request);
      isReady = !("then" in outcome);
    } catch (error) {
      outcome = this.#replyToFault(error);
    }
    if (isReady) return done(outcome as Reply);
    Promise.resolve(outcome)
      .then(done, (error: unknown) => done(this.#replyToFault(error)))
      .catch((error: unknown) => report(this.#options, error));
  }

  respond(exchange: Exchange, request: IncomingRequest, reply: Reply): void {
    const { block1, block2 } = exchange.message;
    const send = (content: MessageContent): void => {
      // Echoed on any but the last block, Block1 would ask the peer to go on.
      if (block1 && !block1.more && isSuccess(content.code)) content.block1 = block1;
      exchange.answer(content);
      callSafely(this.#options, reply.onSent);
    };
    try {
      if (exchange.isOpen) whenReady(this.#snapshots.begin(request, reply, block2), send);
      else this.#discard(reply);
    } catch (error) {
      exchange.answer({ code: this.#replyToFault(error).code });
    }
  }

  async notify({ request, reply, confirmable, onReset }: Notification): Promise<void> {
    const resets = this.#resets;
    const { onSent } = reply;
    const first = this.#snapshots.begin(request, reply);
    const content = first instanceof Promise ? await first : first;
    if (this.#resets !== resets) throw linkWasReset();
    await new Promise<void>((resolve, reject) => {
      const onDone = (failure?: CoapError): void => (failure ? reject(failure) : resolve());
      this.#channel().send(request.token, content, { confirmable, onSent, onReset, onDone });
    });
    // The stream failed, and the 5.00 sent in its place has ended the observation for the peer.
    if (content.code !== reply.code) callSafely(this.#options, onReset);
  }

  fetched(request: IncomingRequest): Promise<void> {
    return this.#snapshots.fetched(request);
  }

  reset(): void {
    this.#resets++;
    this.#uploads.reset();
    this.#snapshots.reset();
  }

  /** False if the block has to come from running the request again. */
  #serveLaterBlock(exchange: Exchange, asked: Block): boolean {
    const { method, message } = exchange;
    const content = this.#snapshots.resume(exchange, asked);
    const isWholeFetch = method === "FETCH" && message.payload.length > 0 && !message.block1;
    if (!content && (method === "GET" || isWholeFetch)) return false;
    whenReady(content ?? { code: "4.08" }, (block) => exchange.answer(block));
    return true;
  }

  #discard({ payload, onSent }: Reply): void {
    if (payload && !(payload instanceof Uint8Array)) {
      closeStream(payload).catch((error: unknown) => report(this.#options, error));
    }
    callSafely(this.#options, onSent);
  }

  #replyToFault(error: unknown): Reply {
    if (error instanceof BodyTooLarge) return { code: "4.13", size1: error.maxBytes };
    // A body that broke off is the peer's or the network's doing.
    if (!(error instanceof CoapError)) report(this.#options, error);
    return { code: "5.00" };
  }
}

/** Awaiting would put every plain reply off to a later tick. */
function whenReady(
  content: MessageContent | Promise<MessageContent>,
  use: (content: MessageContent) => void,
): void {
  if (content instanceof Promise) void content.then(use);
  else use(content);
}
