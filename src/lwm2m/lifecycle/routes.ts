import type { Timers } from "../../base/index.js";
import { bindingLetter } from "../accounts/addresses.js";
import type { Connection } from "./connection.js";

/** An address that stayed silent is not put first again sooner than this. */
const AVOID_MS = 3_600_000;

/** A server's addresses, each with its connection, and which of them is in use. */
export class Routes {
  #current: Connection;
  #preferred: Connection;
  #override: Connection | undefined;
  #leftMs = 0;

  /** `preference` gives a letter of a binding. Without one, the first address is preferred. */
  constructor(
    readonly all: readonly [Connection, ...Connection[]],
    private readonly clock: Timers,
    private readonly preference: () => string | undefined = () => undefined,
  ) {
    this.#current = this.#preferred = this.#wanted;
  }

  get current(): Connection {
    return this.#current;
  }

  /** Whether the server has just come to prefer another address than the one in use. */
  get isOutdated(): boolean {
    if (this.#wanted === this.#current) this.#preferred = this.#current;
    return this.#override !== undefined || this.#wanted !== this.#preferred;
  }

  get #wanted(): Connection {
    const letter = this.preference();
    return this.all.find(({ peer }) => bindingLetter(peer) === letter) ?? this.all[0];
  }

  /**
   * Core 6.2.1.2: the Update Trigger's argument moves the connection, but not the preference. One
   * that names no transport of ours is ignored.
   */
  override(binding: string): void {
    const named = this.all.filter(({ peer }) => binding.includes(bindingLetter(peer)));
    this.#override = named.includes(this.#current) ? undefined : named[0];
  }

  takePreferred(): void {
    this.#preferred = this.#wanted;
    this.take(this.#override ?? this.#preferred);
    this.#override = undefined;
  }

  /** The address in use is silent. Tells whether there was another to take. */
  takeNext(): boolean {
    const { all } = this;
    if (this.#current === this.#preferred) this.#leftMs = this.clock.monotonicMs();
    this.take(all[all.indexOf(this.#current) + 1] ?? all[0]);
    return all.length > 1;
  }

  /** A new Register is due anyway, so a return to the preferred address would end no observation. */
  reconsider(): void {
    if (this.clock.monotonicMs() - this.#leftMs >= AVOID_MS) this.takePreferred();
  }

  take(connection: Connection): void {
    if (connection !== this.#current) this.#current.close();
    this.#current = connection;
  }
}
