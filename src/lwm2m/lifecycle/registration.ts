import { maxTransmitWaitMs } from "../../coap/index.js";
import { ClientError } from "../errors.js";
import { ContentFormat } from "../formats/codec.js";
import type { Version } from "../model/view.js";
import type { Settings } from "../settings.js";
import { FEATURES } from "../versions.js";
import type { Connection } from "./connection.js";

/** What a server is told about us. An Update carries only what has changed. */
export interface Announcement {
  readonly version: Version;
  readonly lifetimeSeconds: number;
  readonly queueMode: boolean;
  readonly links: string;
}

function bindingQuery({ version, queueMode }: Announcement): string[] {
  if (FEATURES[version].queueInBinding) return [queueMode ? "b=UQ" : "b=U"];
  return queueMode ? ["b=U", "Q"] : ["b=U"];
}

function linkPayload(links: string): { contentFormat: number; payload: Uint8Array } {
  return { contentFormat: ContentFormat.link, payload: Buffer.from(links) };
}

/** A registration that a server has accepted (Transport, section 6.4.3). */
export class Registration {
  /** False after an unanswered Update, which may or may not have arrived. */
  #certain = true;

  private constructor(
    private readonly connection: Connection,
    private readonly settings: Settings,
    readonly location: readonly string[],
    private announced: Announcement,
    /** When the request was first sent, since the server's count may have started that early. */
    private renewedMs: number,
  ) {}

  static async register(
    connection: Connection,
    settings: Settings,
    endpoint: string,
    announcement: Announcement,
  ): Promise<Registration> {
    const { version, lifetimeSeconds, links } = announcement;
    const sentMs = settings.clock.monotonicMs();
    const { locationPath } = await connection.request("Register", {
      method: "POST",
      path: [...connection.peer.basePath, "rd"],
      query: [
        `ep=${endpoint}`,
        `lt=${lifetimeSeconds}`,
        `lwm2m=${version}`,
        ...bindingQuery(announcement),
      ],
      ...linkPayload(links),
    });
    if (locationPath.length === 0) {
      throw new ClientError(
        "REFUSED",
        `${connection.peer.uri} answered Register without a location`,
      );
    }
    return new Registration(connection, settings, locationPath, announcement, sentMs);
  }

  get expiresMs(): number {
    return this.renewedMs + this.announced.lifetimeSeconds * 1000;
  }

  /** Early enough for one Update to time out and another to follow, unless the lifetime is short. */
  get renewalMs(): number {
    const marginMs = 2 * maxTransmitWaitMs(this.settings.parameters);
    return this.expiresMs - Math.min(marginMs, (this.announced.lifetimeSeconds * 1000) / 4);
  }

  differsFrom({ lifetimeSeconds, queueMode, links }: Announcement): boolean {
    const told = this.announced;
    return (
      told.lifetimeSeconds !== lifetimeSeconds ||
      told.queueMode !== queueMode ||
      told.links !== links
    );
  }

  async update(next: Announcement): Promise<void> {
    const { clock, parameters } = this.settings;
    const told = this.#certain ? this.announced : undefined;
    const query = [
      ...(told?.lifetimeSeconds === next.lifetimeSeconds ? [] : [`lt=${next.lifetimeSeconds}`]),
      ...(told?.queueMode === next.queueMode ? [] : bindingQuery(next)),
    ];
    const content = told?.links === next.links ? undefined : linkPayload(next.links);
    const sentMs = clock.monotonicMs();
    // Leave time to mend the link before the registration ends, but allow for a few lost datagrams.
    const timeoutMs = Math.max((this.expiresMs - sentMs) / 2, 5 * parameters.ackTimeoutMs);
    this.#certain &&= !this.differsFrom(next);
    const request = { method: "POST", path: this.location, query, ...content } as const;
    await this.connection.request("Update", request, timeoutMs);
    this.#certain = true;
    this.announced = next;
    this.renewedMs = sentMs;
  }

  /** Whether the server confirmed it. */
  deregister(timeoutMs: number): Promise<boolean> {
    return this.connection
      .request("De-register", { method: "DELETE", path: this.location }, timeoutMs)
      .then(
        () => true,
        () => false,
      );
  }
}
