import { EventEmitter, once } from "node:events";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Child, within } from "./processes.js";
import { bindLoopback, LOOPBACK } from "./udp.js";

const APPLICATION_DATA = 23;
const START_POLL_MS = 20;

/**
 * `openssl s_server` as the far end of one DTLS session. Its records pass through here, so they can
 * be made before the clock starts and opened after it stops. It emits `handshake` with records
 * for the client, and `plaintext` with what the client has said.
 */
export class DtlsRelay extends EventEmitter {
  #socket;
  #server: Child;
  #port: number;
  #lastSeal = Promise.resolve(Buffer.alloc(0));

  async start({ identity, key }) {
    const spare = await bindLoopback();
    this.#port = spare.address().port;
    await once(spare.close(), "close");
    this.#socket = await bindLoopback();
    this.#server = new Child([
      ...["openssl", "s_server", "-dtls1_2", "-quiet", "-nocert", "-no_ticket"],
      ...["-accept", `${LOOPBACK}:${this.#port}`, "-psk_identity", identity, "-psk", key],
      ...["-cipher", "PSK-AES128-CCM8:@SECLEVEL=0"],
    ]);
    this.#server.process.stdout.on("data", (bytes) => this.emit("plaintext", bytes));
    this.#socket.on("message", (record) =>
      this.emit(record[0] === APPLICATION_DATA ? "sealed" : "handshake", record),
    );
    await Promise.race([this.#server.died, this.#listening()]);
    return this;
  }

  /** A datagram from the client. */
  take(record: Buffer) {
    this.#socket.send(record, this.#port, LOOPBACK);
  }

  /** One at a time, since a pipe would run two messages together. */
  seal(plaintext: Buffer): Promise<Buffer> {
    return (this.#lastSeal = this.#lastSeal.then(async () => {
      this.#server.process.stdin.write(plaintext);
      return (await within(10, "sealing a record", once(this, "sealed")))[0];
    }));
  }

  async open(record: Buffer): Promise<Buffer> {
    this.take(record);
    return (await within(10, "opening a record", once(this, "plaintext")))[0];
  }

  async stop() {
    this.#socket.close();
    await this.#server.stop();
  }

  async #listening() {
    const port = this.#port.toString(16).toUpperCase().padStart(4, "0");
    for (let waited = 0; waited < 10_000; waited += START_POLL_MS) {
      if (readFileSync("/proc/net/udp", "utf8").includes(`0100007F:${port} `)) return;
      await sleep(START_POLL_MS);
    }
    throw new Error("openssl s_server does not listen");
  }
}
