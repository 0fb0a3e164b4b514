import type { Cancel } from "../../base/index.js";
import type { Exchange } from "../channel.js";
import type { EndpointOptions } from "../context.js";
import { CoapError, linkWasReset } from "../errors.js";
import { fitsBlock } from "../message/message.js";
import { exchangeLifetimeMs } from "../parameters.js";
import { transferKey } from "./incoming.js";
import type { IncomingRequest, Reply } from "./types.js";
import { IncomingUpload } from "./upload.js";

const REQUEST_TAG = 292;

export interface Serving {
  /** Calls back exactly once, whatever the handler does. */
  handle(request: IncomingRequest, done: (reply: Reply) => void): void;
  respond(exchange: Exchange, request: IncomingRequest, reply: Reply): void;
}

/**
 * The transfers with one method, URI and Request-Tag (RFC 9175 section 3.3). Their handlers run one
 * after another, even over a reset.
 */
interface UploadLane {
  newest: IncomingUpload;
  running: IncomingUpload | undefined;
  /** Ends the wait for a handler that goes on although its transfer has failed. */
  cancelTimer?: Cancel;
}

/** The peer's open Block1 transfers (RFC 7959 section 2.5). */
export class Uploads {
  readonly #options: EndpointOptions;
  readonly #serving: Serving;
  readonly #lanes = new Map<string, UploadLane>();

  constructor(options: EndpointOptions, serving: Serving) {
    this.#options = options;
    this.#serving = serving;
  }

  /** False if the message is a whole request that has no bearing on any transfer. */
  receive(exchange: Exchange): boolean {
    const { method, message } = exchange;
    const { block1 } = message;
    // A plain PUT replaces the value too: that is how a server cancels a firmware push.
    if (!block1 && (method !== "PUT" || this.#lanes.size === 0)) return false;
    const key = this.#keyOf(exchange);
    const lane = this.#lanes.get(key);
    if (block1 && !fitsBlock(message.payload, block1)) {
      exchange.answer({ code: "4.00" });
    } else if (block1 && block1.number > 0) {
      if (lane && !lane.newest.isOver) lane.newest.receive(exchange, block1);
      else exchange.answer({ code: "4.08" });
    } else if (!lane && !block1?.more) {
      return false;
    } else if (!lane && this.#lanes.size >= this.#options.maxOpenTransfers) {
      exchange.answer({ code: "5.03" });
    } else {
      this.#begin(key, lane, exchange);
    }
    return true;
  }

  reset(): void {
    for (const { newest, running } of [...this.#lanes.values()]) {
      newest.fail(linkWasReset());
      running?.fail(linkWasReset());
    }
  }

  #keyOf({ method, message }: Exchange): string {
    const uri = transferKey(method, message);
    if (!message.block1)
      return [...this.#lanes.keys()].findLast((key) => key.startsWith(uri)) ?? uri;
    const tags = message.options.filter(({ number }) => number === REQUEST_TAG);
    return uri + JSON.stringify(tags.map(({ value }) => [...value]));
  }

  #begin(key: string, lane: UploadLane | undefined, exchange: Exchange): void {
    const upload = new IncomingUpload(
      this.#options,
      exchange,
      () => this.#advance(key),
      lane?.newest,
    );
    if (lane) {
      const old = lane.newest;
      lane.newest = upload;
      // A handler that has its whole body may be committing it, and the peer should hear so.
      if (old !== lane.running || !old.hasLastBlock) {
        old.fail(new CoapError("ABORTED", "the peer restarted the transfer"));
      }
    } else {
      this.#lanes.set(key, { newest: upload, running: undefined });
    }
    this.#advance(key);
  }

  #advance(key: string): void {
    const lane = this.#lanes.get(key);
    if (lane?.running?.isOver) {
      const { clock, parameters } = this.#options;
      lane.cancelTimer ??= clock.after(exchangeLifetimeMs(parameters), () => {
        lane.running = lane.cancelTimer = undefined;
        this.#advance(key);
      });
    }
    if (!lane || lane.running) return;
    const upload = lane.newest;
    if (upload.isOver) return void this.#lanes.delete(key);
    if (upload.isHandled) return;
    lane.running = upload;
    const request = upload.toRequest();
    this.#serving.handle(request, (reply) => {
      if (lane.running === upload) {
        lane.cancelTimer?.();
        lane.running = lane.cancelTimer = undefined;
      }
      upload.finish((exchange) => this.#serving.respond(exchange, request, reply));
    });
  }
}
