import type { Channel, ChannelFactory } from "./channel.js";
import { report, type EndpointOptions } from "./context.js";
import { Calls } from "./exchange/calls.js";
import { Requester } from "./exchange/requester.js";
import { Responder } from "./exchange/responder.js";
import type {
  DownloadChunk,
  DownloadRequest,
  IncomingRequest,
  IncomingResponse,
  Notification,
  OutgoingRequest,
} from "./exchange/types.js";
import { asBuffer } from "./message/bytes.js";
import { udpChannel } from "./udp/channel.js";

/** CoAP with one peer, as both client and server. It has no socket, and no timer while idle. */
export class Endpoint {
  readonly #options: EndpointOptions;
  readonly #calls: Calls;
  readonly #requester: Requester;
  readonly #responder: Responder;
  #channel: Channel;

  constructor(options: EndpointOptions, makeChannel: ChannelFactory = udpChannel) {
    const channel = (): Channel => this.#channel;
    this.#options = options;
    this.#calls = new Calls(options, channel);
    this.#requester = new Requester(this.#calls, channel);
    this.#responder = new Responder(options, channel);
    this.#channel = this.#make(makeChannel);
  }

  /** Whether closing a stream now would lose a response. */
  get isBusy(): boolean {
    return this.#channel.isBusy ?? false;
  }

  /** The peer's Release, which says more than the end of the stream that may follow it. */
  get release(): Error | undefined {
    return this.#channel.release;
  }

  /** Resets the endpoint, and goes on over a new channel. Each TCP connection needs its own. */
  use(makeChannel: ChannelFactory): void {
    this.reset();
    this.#channel = this.#make(makeChannel);
  }

  /** Resolves once a new link can carry messages. Rejects like `request`. */
  open(): Promise<void> {
    return this.#channel.open();
  }

  /** Takes bytes from the peer, and may keep them. Never throws. */
  receive(bytes: Uint8Array): void {
    try {
      this.#channel.receive(asBuffer(bytes));
    } catch (error) {
      report(this.#options, error);
    }
  }

  congested(isCongested: boolean): void {
    this.#channel.congested?.(isCongested);
  }

  /** Resolves with the whole response, whatever its code. Rejects with a CoapError. */
  request(request: OutgoingRequest): Promise<IncomingResponse> {
    return this.#requester.request(request);
  }

  /**
   * Asks for each block only when it is pulled. Throws like `request`, and also "CHANGED" when the
   * ETag differs from the given or the first one, and "REFUSED" for any code but 2.05.
   */
  download(request: DownloadRequest): AsyncGenerator<DownloadChunk, void, undefined> {
    return this.#requester.download(request);
  }

  /** Resolves once sent or, if confirmable, acknowledged. Rejects like `request`. */
  notify(notification: Notification): Promise<void> {
    return this.#responder.notify(notification);
  }

  /**
   * Resolves once the peer has every block of the last notification for `request`, or has stopped
   * asking. A notification sent sooner takes the place of that one.
   */
  fetched(request: IncomingRequest): Promise<void> {
    return this.#responder.fetched(request);
  }

  /** Resolves when the peer shows that it is there. Rejects like `request`. */
  ping(): Promise<void> {
    return this.#channel.ping();
  }

  /**
   * Forgets the link: whatever is pending fails with "ABORTED", and a handler that finishes later
   * sends nothing, though its `onSent` is called. The endpoint stays usable.
   */
  reset(): void {
    // The channel goes first, so that failing a transfer sends nothing.
    this.#channel.reset();
    this.#calls.reset();
    this.#responder.reset();
  }

  #make(makeChannel: ChannelFactory): Channel {
    return makeChannel(this.#options, {
      request: this.#responder.serve,
      response: (message) => this.#calls.receive(message),
    });
  }
}
