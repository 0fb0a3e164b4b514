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

/** Shortest first. */
const FORMATS = [lwm2mCbor, senmlCbor, senmlJson];

/** Leshan 2.0.0-M15 takes a Register of any version, and then answers LwM2M CBOR with 4.00. */
function mayLackFormat(format: number, error: unknown): boolean {
  const code = error instanceof ClientError ? error.responseCode : undefined;
  if (code === "4.15") return true;
  return format === lwm2mCbor && (code === "4.00" || code === "5.00" || code === "5.01");
}

/** The Send operation to one server (Core, section 6.4.6). */
export class Sender {
  /** Formats that the server refused for values that it then took in another. */
  readonly #lacking = new Set<number>();

  constructor(
    private readonly context: Context,
    private readonly session: ServerSession,
    private readonly account: () => ServerAccount,
  ) {}

  /** Why no Send may leave, if none may. */
  get refusal(): string | undefined {
    const { version } = this.session;
    if (!FEATURES[version].send) return `speaks LwM2M ${version}, which has no Send`;
    return this.account().server.muteSend ? "has muted Send" : undefined;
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
    try {
      await this.#postInAnyFormat(entries, signal);
    } catch (error) {
      // The server may have lost the registration, or a NAT our address.
      this.session.doubt();
      throw error;
    }
    const { shortServerId } = this.account();
    this.context.events.emit("sent", { shortServerId, records: entries.length });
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
