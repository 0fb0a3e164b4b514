import type { EndpointOptions } from "../context.js";
import { exchangeLifetimeMs } from "../parameters.js";

const MESSAGE_IDS = 0x10000;
const RUN_LENGTH = 1024;
const RUNS = MESSAGE_IDS / RUN_LENGTH;

/**
 * Gives no ID twice within EXCHANGE_LIFETIME, or the peer would drop the message as a duplicate
 * (RFC 7252 section 4.4). To keep one time for each run of IDs costs little, and errs on the safe side.
 */
export class MessageIds {
  /** When the latest runs were used up, the oldest first. */
  readonly #runsEndedMs: number[] = [];
  #first: number | undefined;
  #taken = 0;

  constructor(private readonly options: EndpointOptions) {}

  /** How long until one may be taken. The last run is kept for urgent messages. */
  waitMs(isUrgent: boolean): number {
    const endedMs = this.#runsEndedMs.at(isUrgent ? -RUNS : 1 - RUNS);
    if (endedMs === undefined) return 0;
    const { clock, parameters } = this.options;
    return Math.max(0, endedMs + exchangeLifetimeMs(parameters) - clock.monotonicMs());
  }

  take(): number {
    this.#first ??= Math.floor(this.options.random() * MESSAGE_IDS);
    if (++this.#taken % RUN_LENGTH === 0) {
      if (this.#runsEndedMs.push(this.options.clock.monotonicMs()) > RUNS)
        this.#runsEndedMs.shift();
    }
    return (this.#first + this.#taken) % MESSAGE_IDS;
  }
}
