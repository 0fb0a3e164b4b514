import type { Cancel } from "../base/index.js";
import type { EndpointOptions } from "./context.js";
import type { CoapError } from "./errors.js";
import type { Priority } from "./exchange/types.js";
import type { MessageContent, Message, Method } from "./message/message.js";

/** Carries code, token, options and payload to and from one peer. */
export interface Channel {
  /** Of a stream: a request in either direction awaits its response. */
  readonly isBusy?: boolean;
  /** Of a stream: why the peer has asked to end it, while that is under way. */
  readonly release?: CoapError;
  /** How much payload may go with these options. */
  sizesFor(head: MessageContent): Sizes;
  /** Resolves once a new link can carry messages. Rejects with a CoapError. */
  open(): Promise<void>;
  /** Returns what withdraws the message without a word. Throws if it does not fit. */
  send(token: Uint8Array, content: MessageContent, delivery: Delivery): Cancel;
  /** Resolves when the peer shows that it is there. */
  ping(): Promise<void>;
  /** Takes what the transport has received, and may keep it. */
  receive(bytes: Buffer): void;
  /** What a stream transport says of itself. */
  congested?(isCongested: boolean): void;
  /** Deliveries fail, and open exchanges close. The channel stays usable. */
  reset(): void;
}

export type ChannelFactory = (options: EndpointOptions, listener: ChannelListener) => Channel;

export interface Sizes {
  /** The largest payload that needs no blocks. */
  readonly wholeBytes: number;
  readonly blockBytes: number;
}

export interface Delivery {
  /** The sender wants to know that it has arrived. A reliable channel takes that for granted. */
  readonly confirmable: boolean;
  readonly priority?: Priority;
  /** It has been given to the transport for the first time. */
  readonly onSent?: () => void;
  /** The peer rejected it, which can come after `onDone`. */
  readonly onReset?: () => void;
  /** The channel has done its part, or has failed. */
  readonly onDone: (failure?: CoapError) => void;
}

export interface ChannelListener {
  request(exchange: Exchange): void;
  /** False if no request of ours takes it. */
  response(message: Message): boolean;
}

/** One request message of the peer's, to be answered once. */
export interface Exchange {
  readonly method: Method;
  readonly message: Message;
  /** False once answered, or when the link has been reset. */
  readonly isOpen: boolean;
  /** Never throws, and does nothing unless the exchange is open. */
  answer(content: MessageContent): void;
}

/** Of the peer's requests, and of our own messages. */
export const MAX_OPEN_EXCHANGES = 256;
export const MAX_WAITING_MESSAGES = 4096;
