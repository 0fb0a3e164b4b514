import type { WireMessage } from "../support/coap-messages.js";
import type { BadYear } from "./bad-year.js";
import { DAY, MINUTE } from "./troubles.js";

/** Longer than any outage, and than a unit may stay disabled. */
const TIMEOUT_MS = 14 * DAY;
/** So many readings in a row go unnotified only if the observation has ended. */
const MOST_UNHEARD = 8;
const HALF_OBSERVE_RANGE = 2 ** 23;

/** The person at the server, who follows the wind and repeats a request until it is answered. */
export class Operator {
  /** The readings that were lost to an earlier trouble, or have been notified. */
  #readingsHeard = 0;
  #observation: { token: string; isOpen?: boolean; number?: number; id?: number } | undefined;
  #observations = 0;

  constructor(private readonly year: BadYear) {
    year.link.onNotification = (message) => this.#checkOrder(message);
  }

  /** Only after a Register, as ThingsBoard does. */
  observeAnew() {
    const observation = (this.#observation = { token: `w${++this.#observations}` });
    void this.year.rig.server.observe("/3346/0/5700", { ...observation }).then(({ observe }) => {
      observation.isOpen = observe !== undefined;
      this.expectNoNews();
    });
  }

  /** Call with each notification, and whenever one could not arrive. */
  expectNoNews() {
    this.#readingsHeard = this.year.station.readings;
  }

  /** An observation must not end unsaid, whatever the unit has been through. */
  checkObservation() {
    const unheard = this.year.station.readings - this.#readingsHeard;
    if (!this.#observation?.isOpen || unheard <= MOST_UNHEARD) return;
    this.#observation.isOpen = false;
    this.year.fault(`${unheard} readings were not notified`);
  }

  async read(target: string) {
    const { code, text } = await this.#insist(() => this.#server.read(target, { accept: 0 }));
    return code === "2.05" ? text : code;
  }

  async write(target: string, payload: string | Buffer, fields = {}) {
    return (await this.#insist(() => this.#server.write(target, payload, fields))).code;
  }

  /** The year goes on while the request is under way. */
  async once(request: () => Promise<{ code: string }>) {
    let outcome;
    void request().then((answer) => (outcome = answer));
    await this.year.rig.advance();
    while (!outcome) await this.year.pass(2000);
    return outcome;
  }

  get #server() {
    return this.year.rig.server;
  }

  async #insist(request: () => Promise<{ code: string }>) {
    const { clock } = this.year.rig;
    for (const endMs = clock.monotonicMs() + TIMEOUT_MS; clock.monotonicMs() < endMs;) {
      const outcome = this.year.isInReach ? await this.once(request) : { code: "timeout" };
      if (outcome.code !== "timeout") return outcome;
      await this.year.pass(MINUTE);
    }
    throw new Error("the unit is stranded");
  }

  /** A server drops a notification whose number has not risen (RFC 7641 section 3.4). */
  #checkOrder({ token, id, observe }: WireMessage) {
    const last = this.#observation;
    if (token !== last?.token || observe === undefined || id === last.id) return;
    const ahead = (observe - (last.number ?? observe - 1)) & 0xffffff;
    if (ahead === 0 || ahead >= HALF_OBSERVE_RANGE) {
      this.year.fault(`Observe ${observe} came after ${last.number}`);
    }
    Object.assign(last, { id, number: observe });
  }
}
