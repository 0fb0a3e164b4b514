import type { Transport } from "../../coap/index.js";
import type { WirePeer } from "./wire-peer.js";

/** A peer hears only the last to connect, so a firmware pull would cut the registration off. */
export class OneLink {
  #holder: Transport | undefined;

  constructor(private readonly peer: WirePeer) {}

  transport(): Transport {
    const inner = this.peer.transport();
    return {
      ...inner,
      connect: (...given) => {
        if (this.peer.connected && (this.#holder ?? inner) !== inner) {
          return Promise.reject(new Error("a TestServer has one link, and serves no files"));
        }
        this.#holder = inner;
        return inner.connect(...given);
      },
    };
  }

  /** The next to connect takes the link over. */
  release(): void {
    this.#holder = undefined;
  }
}
