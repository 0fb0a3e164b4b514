import type { ChannelFactory } from "../channel.js";
import { sendSafely } from "../context.js";
import { NO_BYTES } from "../message/bytes.js";
import { checkOptions } from "../message/decode.js";
import { EMPTY_CODE, isRequest, isResponse } from "../message/message.js";
import { decode, encodeEmpty, typeOf, type Datagram } from "./datagram.js";
import { Inbox } from "./inbox.js";
import { Outbox } from "./outbox.js";

/** Message IDs, acknowledgements and retransmission (RFC 7252 section 4). */
export const udpChannel: ChannelFactory = (options, listener) => {
  const outbox = new Outbox(options, listener);
  const inbox = new Inbox(options, listener, outbox);
  const { blockSize } = options.parameters;
  const sizes = { wholeBytes: blockSize, blockBytes: blockSize };

  /** False for a ping and for nonsense, which get the same answer (section 4.2). */
  function route(datagram: Datagram): boolean {
    const { type, messageId, message } = datagram;
    const { code } = message;
    checkOptions(message, options.criticalOptions);
    if (type === "RST") {
      if (code === EMPTY_CODE) outbox.receiveReset(messageId);
    } else if (type === "ACK") {
      if (code === EMPTY_CODE || isResponse(code)) outbox.receiveAcknowledgement(datagram);
    } else if (isRequest(code)) {
      inbox.receiveRequest(datagram);
    } else if (isResponse(code)) {
      inbox.receiveResponse(datagram);
    } else {
      return false;
    }
    return true;
  }

  return {
    sizesFor: () => sizes,
    open: () => Promise.resolve(),
    send: (token, content, delivery) => outbox.send(token, content, delivery),
    // A live peer answers an empty confirmable message with Reset (section 4.3).
    ping: () =>
      new Promise((resolve, reject) => {
        outbox.send(
          NO_BYTES,
          { code: EMPTY_CODE },
          {
            confirmable: true,
            onDone: (failure) =>
              !failure || failure.code === "RESET" ? resolve() : reject(failure),
          },
        );
      }),
    receive(bytes) {
      const datagram = decode(bytes);
      if (datagram && route(datagram)) return;
      if (typeOf(bytes) === "CON") sendSafely(options, encodeEmpty("RST", bytes.readUInt16BE(2)));
    },
    reset() {
      inbox.reset();
      outbox.reset();
    },
  };
};
