import { asBuffer } from "./bytes.js";
import { report, sendSafely, type EndpointOptions } from "./context.js";
import { encodeEmpty } from "./encode.js";
import { Inbox } from "./inbox.js";
import type {
  DownloadChunk,
  DownloadRequest,
  IncomingRequest,
  IncomingResponse,
  Notification,
  OutgoingRequest,
} from "./messages.js";
import { Outbox } from "./outbox.js";
import { Requester } from "./requester.js";
import { Responder } from "./responder.js";
import { decode, EMPTY_CODE, looksConfirmable, type Message } from "./wire.js";

/** CoAP with one peer, as both client and server. It has no socket, and no timer while idle. */
export class Endpoint {
  readonly #options: EndpointOptions;
  readonly #outbox: Outbox;
  readonly #inbox: Inbox;
  readonly #requester: Requester;
  readonly #responder: Responder;

  constructor(options: EndpointOptions) {
    this.#options = options;
    this.#outbox = new Outbox(options);
    this.#inbox = new Inbox(options, this.#outbox);
    this.#requester = new Requester(this.#outbox, options.parameters);
    this.#responder = new Responder(options, this.#outbox);
  }

  /** Takes a datagram from the peer, and may keep it. Never throws. */
  receive(datagram: Uint8Array): void {
    try {
      const bytes = asBuffer(datagram);
      const message = decode(bytes);
      const understood = message !== undefined && this.#route(message, bytes);
      if (!understood && looksConfirmable(bytes)) {
        sendSafely(this.#options, encodeEmpty("RST", bytes.readUInt16BE(2)));
      }
    } catch (error) {
      report(this.#options, error);
    }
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
    return this.#outbox.ping();
  }

  /**
   * Forgets the link: whatever is pending fails with "ABORTED", and a handler that finishes later
   * sends nothing, though its `onSent` is called. The endpoint stays usable.
   */
  reset(): void {
    // The inbox goes first, so that failing a transfer sends nothing.
    this.#inbox.reset();
    this.#outbox.reset();
    this.#responder.reset();
  }

  /** False for a ping and for nonsense, which get the same answer (RFC 7252 section 4.2). */
  #route(message: Message, datagram: Buffer): boolean {
    const { type, code } = message;
    const isEmpty = code === EMPTY_CODE;
    const isResponse = "245".includes(code.charAt(0));
    if (type === "RST") {
      if (isEmpty) this.#outbox.receiveReset(message.messageId);
    } else if (type === "ACK") {
      if (isEmpty || isResponse) this.#outbox.receiveAcknowledgement(message);
    } else if (isResponse) {
      this.#inbox.receiveResponse(message, datagram);
    } else if (code.startsWith("0") && !isEmpty) {
      this.#inbox.receiveRequest(message, datagram, this.#responder.serve);
    } else {
      return false;
    }
    return true;
  }
}
