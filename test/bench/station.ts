import { setTimeout as sleep } from "node:timers/promises";
import { DtlsRelay } from "./dtls-relay.js";
import { within } from "./processes.js";
import { isSuccess, Server } from "./server.js";
import { bindLoopback, LOOPBACK } from "./udp.js";

/** The load generator: a Server on a loopback port, with DTLS if it is given a key. */
export class Station {
  readonly server = new Server((datagram) => {
    if (!this.#relay) return this.#send(datagram);
    this.#relay.seal(datagram).then((record) => this.#send(record), console.error);
  });
  #socket;
  #relay: DtlsRelay | undefined;
  #clientPort: number;
  /** While set, it gets the client's datagrams untouched. */
  #tap: ((datagram: Buffer) => void) | undefined;

  async start(psk?: { identity: string; key: string }) {
    this.#socket = await bindLoopback();
    this.#socket.on("message", (datagram, from) => {
      if (this.#tap) return this.#tap(datagram);
      this.#clientPort = from.port;
      if (this.#relay) this.#relay.take(datagram);
      else this.server.receive(datagram);
    });
    this.#relay = psk && (await new DtlsRelay().start(psk));
    this.#relay?.on("handshake", (record) => this.#send(record));
    this.#relay?.on("plaintext", (datagram) => this.server.receive(datagram));
    return this;
  }

  get port(): number {
    return this.#socket.address().port;
  }

  get uri() {
    return `${this.#relay ? "coaps" : "coap"}://${LOOPBACK}:${this.port}`;
  }

  /**
   * The round trips, in µs, of a request sent `count` times, each as soon as the last is answered.
   * Datagrams are made beforehand and checked afterwards, so the timed loop is the same for every
   * client, with DTLS or without.
   */
  async roundTrips(prepared: Buffer, count: number, attemptsLeft = 3): Promise<number[]> {
    const requests = Array.from({ length: count }, () => this.server.stamp(prepared));
    const datagrams = [];
    for (const request of requests) datagrams.push((await this.#relay?.seal(request)) ?? request);
    const { times, replies } = await within(60, "a round of requests", this.#volley(datagrams));
    let stray: Buffer | undefined;
    // Late ones join the end of the list, since DTLS must open records in their order.
    for (const [index, datagram] of replies.entries()) {
      if (!this.#relay) this.server.receive(datagram);
      const reply = (await this.#relay?.open(datagram)) ?? datagram;
      const fits = requests[index]?.subarray(2, 12).equals(reply.subarray(2, 12));
      if (!fits || !isSuccess(reply)) stray ??= reply;
    }
    this.#tap = undefined;
    if (!stray) return times;
    if (attemptsLeft === 1) throw new Error(`a request was answered with ${stray.toString("hex")}`);
    // An Update of the client's has put the round out of step.
    await sleep(200);
    return this.roundTrips(prepared, count, attemptsLeft - 1);
  }

  async stop() {
    this.#socket.close();
    await this.#relay?.stop();
  }

  #volley(datagrams: Buffer[]) {
    const [times, replies] = [[], []];
    return new Promise<{ times: number[]; replies: Buffer[] }>((resolve) => {
      let sentMs: number;
      const next = () => {
        sentMs = performance.now();
        this.#send(datagrams[replies.length]);
      };
      this.#tap = (reply) => {
        times.push((performance.now() - sentMs) * 1000);
        if (replies.push(reply) < datagrams.length) next();
        else resolve({ times, replies });
      };
      next();
    });
  }

  #send(datagram: Buffer) {
    this.#socket.send(datagram, this.#clientPort, LOOPBACK);
  }
}
