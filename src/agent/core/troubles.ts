import type { Cancel } from "../../base/index.js";
import type { Log } from "../../host/index.js";
import type { Client } from "../../lwm2m/index.js";

/**
 * Error Code. 8 is OMA's, and Device 1.2 leaves 16 to 32 to the device. Device 1.1 ends at 8 and
 * has no code for these faults, yet it stays the edition that LwM2M 1.1 gets: a server that lacks
 * 1.2, as Leshan M4 does, or whose profile names 1.1, would lose the whole object.
 */
const CODES = {
  driver: 8,
  configuration: 16,
  certificate: 17,
  state: 18,
  secrets: 18,
  reset: 18,
} as const;

export type Trouble = keyof typeof CODES;

/** What a server and the page are told is wrong: the last warning, and what stands until mended. */
export class Troubles {
  readonly #standing = new Map<Trouble, string>();
  readonly #listeners: (() => void)[] = [];
  #lastWarning = "";

  /** Those that need a person, since the unit cannot mend them by itself. */
  get standing(): string[] {
    return [...this.#standing].filter(([kind]) => kind !== "driver").map(([, message]) => message);
  }

  /** A later warning does not hide what stands. */
  get lastError(): string {
    return [...new Set([...this.standing, this.#lastWarning])].filter(Boolean).join("; ");
  }

  get errorCodes(): number[] {
    const codes = [...new Set([...this.#standing.keys()].map((kind) => CODES[kind]))];
    return codes.length > 0 ? codes.sort((a, b) => a - b) : [0];
  }

  /** Without a message, the trouble is over. */
  set(kind: Trouble, message: string | undefined): void {
    const before = this.#standing.get(kind);
    if (message === before) return;
    if (message === undefined) this.#standing.delete(kind);
    else this.#standing.set(kind, message);
    if (kind !== "driver" && this.#lastWarning === before) this.#lastWarning = "";
    this.#changed();
  }

  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }

  follow(log: Log): Cancel {
    return log.onEntry(({ level, message }) => {
      if (level !== "warn" && level !== "error") return;
      this.#lastWarning = message;
      this.#changed();
    });
  }

  /** The client warns daily of a certificate near its end, and a bootstrap may bring a new one. */
  followCertificates(client: Client): void {
    client.on("warning", ({ code, message }) => {
      if (code === "certificate-expiring") this.set("certificate", message);
    });
    client.on("registered", () => {
      if (!client.certificates.some(({ expiring }) => expiring)) this.set("certificate", undefined);
    });
  }

  #changed(): void {
    for (const listener of this.#listeners) listener();
  }
}
