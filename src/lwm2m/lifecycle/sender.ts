import type { ServerAccount } from "../accounts/accounts.js";
import type { Context } from "../context.js";
import { ClientError } from "../errors.js";
import { ContentFormat, type Entry } from "../formats/codec.js";
import { snapshot } from "../observe/observation.js";
import { encodeAs, fitsLwm2mCbor } from "../operations/content.js";
import { FEATURES } from "../versions.js";
import { resourceAt } from "./peer.js";
import type { ServerSession } from "./session.js";

const { lwm2mCbor, senmlCbor, senmlJson } = ContentFormat;

/** Fewer may be a passing fault, or an instance that the server had yet to hear of. */
const REFUSALS_OF_SEND = 5;
/** The wait between further attempts doubles, since the server may be mended or upgraded. */
const FIRST_RETRY_MS = 10 * 60_000;
const MAX_RETRY_MS = 24 * 3600_000;

/** Shortest first. */
const FORMATS = [lwm2mCbor, senmlCbor, senmlJson];

/** Leshan 2.0.0-M15 takes a Register of any version, and then answers LwM2M CBOR with 4.00. */
function mayLackFormat(format: number, error: unknown): boolean {
  const code = error instanceof ClientError ? error.responseCode : undefined;
  if (code === "4.15") return true;
  return format === lwm2mCbor && (code === "4.00" || code === "5.00" || code === "5.01");
}

/** With a reason, these are about the values. Without one, the server may have no `/dp` at all. */
function mayLackSend(error: unknown): boolean {
  return (
    error instanceof ClientError && /refused Send with (?:4\.04|4\.05|5\.01)$/.test(error.message)
  );
}

/** The Send operation to one server (Core, section 6.4.6). */
export class Sender {
  /** Formats that the server refused for values that it then took in another. */
  readonly #lacking = new Set<number>();
  /** In a row, and under one registration. */
  #refused:
    { readonly under: unknown; readonly count: number; readonly untilMs: number } | undefined;

  constructor(
    private readonly context: Context,
    private readonly session: ServerSession,
    private readonly account: () => ServerAccount,
  ) {}

  /** Why no Send may leave, if none may. */
  get refusal(): string | undefined {
    const { version } = this.session;
    if (!FEATURES[version].send) return `speaks LwM2M ${version}, which has no Send`;
    const refused = this.#refusals > 0 ? this.#refused : undefined;
    if (refused && this.context.settings.clock.monotonicMs() < refused.untilMs)
      return "has no Send";
    return this.account().server.muteSend ? "has muted Send" : undefined;
  }

  get #refusals(): number {
    const refused = this.#refused;
    return refused && refused.under === this.session.registration ? refused.count : 0;
  }

  /** Waits for a Register or an Update that is under way. */
  async send(given: readonly Entry[]): Promise<void> {
    // The wait may be long, and a reader may go on to change the buffer that it returned.
    const entries = snapshot(given);
    await this.ready();
    await this.sendNow(entries);
  }

  async ready(): Promise<void> {
    if (!this.refusal) await this.session.ready();
    const { refusal, session } = this;
    if (refusal) throw new ClientError("REFUSED", `${session.connection.peer.uri} ${refusal}`);
  }

  /** After `ready`. */
  async sendNow(entries: readonly Entry[], signal?: AbortSignal): Promise<void> {
    // Sends that are under way together count as one.
    const refusals = this.#refusals;
    try {
      await this.#postInAnyFormat(entries, signal);
      this.#refused = undefined;
    } catch (error) {
      if (mayLackSend(error) && refusals === this.#refusals) this.#countRefusal();
      // The server may have lost the registration, or a NAT our address.
      this.session.doubt();
      throw error;
    }
    const { shortServerId } = this.account();
    this.context.events.emit("sent", { shortServerId, records: entries.length });
  }

  #countRefusal(): void {
    const { settings, events } = this.context;
    const { registration: under, connection } = this.session;
    const count = this.#refusals + 1;
    const beyond = count - REFUSALS_OF_SEND;
    const waitMs = beyond < 0 ? 0 : Math.min(MAX_RETRY_MS, FIRST_RETRY_MS * 2 ** beyond);
    this.#refused = { under, count, untilMs: settings.clock.monotonicMs() + waitMs };
    if (beyond !== 0) return;
    const message = `${connection.peer.uri} has no Send, so it is asked ever more rarely; if it is Leshan 1, set version to "1.0"`;
    events.emit("warning", { code: "no-send", message });
  }

  async #postInAnyFormat(entries: readonly Entry[], signal?: AbortSignal): Promise<void> {
    const { connection, version } = this.session;
    const fits = FEATURES[version].lwm2mCbor && fitsLwm2mCbor(entries);
    const formats = FORMATS.filter(
      (each) => !this.#lacking.has(each) && (fits || each !== lwm2mCbor),
    );
    for (const [index, format] of formats.entries()) {
      const content = await encodeAs(format, [], entries);
      const target = resourceAt(connection.peer, "dp");
      try {
        await connection.request("Send", { method: "POST", ...target, ...content, signal });
      } catch (error) {
        if (index < formats.length - 1 && mayLackFormat(format, error)) continue;
        throw error;
      }
      for (const refused of formats.slice(0, index)) this.#lacking.add(refused);
      return;
    }
  }
}
