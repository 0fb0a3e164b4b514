import { maxTransmitWaitMs, type Link, type OutgoingRequest } from "../../coap/index.js";
import { bindingLetter } from "../accounts/addresses.js";
import { ClientError } from "../errors.js";
import { ContentFormat } from "../formats/codec.js";
import type { Settings } from "../settings.js";
import { FEATURES, type Version } from "../versions.js";
import type { Connection } from "./connection.js";
import { resourceAt } from "./peer.js";

/** What an Update can change in any version. */
export interface RegistrationTerms {
  readonly lifetimeSeconds: number;
  readonly links: string;
}

/** What a server is told about us. An Update carries only what has changed. */
export interface Announcement extends RegistrationTerms {
  readonly version: Version;
  readonly queueMode: boolean;
}

/** Where a server keeps a registration. */
export interface Location {
  readonly path: readonly string[];
  readonly query: readonly string[];
}

export const DEREGISTER_TIMEOUT_MS = 3000;

/** On a slow link, as long as one answer may take. */
export function deregisterTimeoutMs({ parameters }: Settings): number {
  return Math.max(DEREGISTER_TIMEOUT_MS, parameters.ackTimeoutMs * parameters.ackRandomFactor);
}

function bindingQuery({ peer }: Connection, { version, queueMode }: Announcement): string[] {
  const binding = `b=${bindingLetter(peer)}`;
  if (!queueMode) return [binding];
  return FEATURES[version].queueInBinding ? [`${binding}Q`] : [binding, "Q"];
}

function linkPayload(links: string): { contentFormat: number; payload: Uint8Array } {
  return { contentFormat: ContentFormat.link, payload: Buffer.from(links) };
}

/** A registration that a server has accepted (Transport, section 6.4.3). */
export class Registration {
  /** When the last request was first sent, since the server's count may have started that early. */
  #renewedMs: number;
  /** False if we cannot know what the server holds, as after an unanswered Update. */
  #certain: boolean;
  /** An earlier process made it, and no Update has confirmed it yet. */
  isInherited = true;
  /** Its link was given up in good order: by a sleep, a pause or an earlier process. */
  #isParked = true;
  /** No Update has been answered since the server last met us on a link that was new to it. */
  #isOnTrial = false;

  /** For one that an earlier process made. */
  constructor(
    private readonly connection: Connection,
    private readonly settings: Settings,
    readonly location: Location,
    public announced: Announcement,
    isCertain: boolean,
  ) {
    this.#certain = isCertain;
    this.#renewedMs = settings.clock.monotonicMs();
  }

  static async register(
    connection: Connection,
    settings: Settings,
    endpoint: string,
    announcement: Announcement,
  ): Promise<Registration> {
    const { version, lifetimeSeconds, links } = announcement;
    const sentMs = settings.clock.monotonicMs();
    const { locationPath: path, locationQuery: query } = await connection.request("Register", {
      method: "POST",
      priority: "urgent",
      ...resourceAt(connection.peer, "rd", [
        `ep=${endpoint}`,
        `lt=${lifetimeSeconds}`,
        `lwm2m=${version}`,
        ...bindingQuery(connection, announcement),
      ]),
      ...linkPayload(links),
    });
    if (path.length === 0) {
      throw new ClientError(
        "REFUSED",
        `${connection.peer.uri} answered Register without a location`,
      );
    }
    const registration = new Registration(
      connection,
      settings,
      { path, query },
      announcement,
      true,
    );
    registration.#renewedMs = sentMs;
    registration.#isParked = false;
    registration.isInherited = false;
    return registration;
  }

  /** What the server holds, if that is certain. */
  get terms(): RegistrationTerms | undefined {
    const { lifetimeSeconds, links } = this.announced;
    return this.#certain ? { lifetimeSeconds, links } : undefined;
  }

  /** However long the server would wait, we count on the registration no longer than this. */
  get #lifetimeMs(): number {
    return Math.min(this.announced.lifetimeSeconds * 1000, this.settings.longestSilenceMs);
  }

  get expiresMs(): number {
    return this.#renewedMs + this.#lifetimeMs;
  }

  /** Early enough for one Update to time out and another to follow, unless the lifetime is short. */
  get renewalMs(): number {
    const marginMs = 2 * maxTransmitWaitMs(this.settings.parameters);
    return this.expiresMs - Math.min(marginMs, this.#lifetimeMs / 4);
  }

  park(): void {
    this.#isParked = true;
  }

  /**
   * Whether an Update should come first on a new link, since a Register would end the observations.
   * A server may know us by our credentials, as Leshan does, and Transport 1.2.1 no longer demands
   * a Register after a full handshake. But a link that is new to the server gets one try only.
   */
  carriesOverTo(link: Link): boolean {
    const { peer, hasKeptPort } = this.connection;
    const isParked = this.#isParked;
    const isUdp = peer.binding.protocol === "udp";
    this.#isParked = false;
    if (hasKeptPort) return true;
    if (this.#isOnTrial && !isParked) return false;
    if (isUdp && link.resumed) return true;
    this.#isOnTrial = true;
    return isParked || (isUdp && peer.binding.secure);
  }

  differsFrom({ lifetimeSeconds, queueMode, links }: Announcement): boolean {
    const told = this.announced;
    return (
      told.lifetimeSeconds !== lifetimeSeconds ||
      told.queueMode !== queueMode ||
      told.links !== links
    );
  }

  /** `Q` is a parameter of Register alone (Core, section 6.2.2), and Leshan ignores it elsewhere. */
  canUpdateTo({ version, queueMode }: Announcement): boolean {
    return FEATURES[version].queueInBinding || queueMode === this.announced.queueMode;
  }

  async update(next: Announcement): Promise<void> {
    const { clock, parameters } = this.settings;
    const told = this.#certain ? this.announced : undefined;
    const isBindingNews =
      FEATURES[next.version].queueInBinding && told?.queueMode !== next.queueMode;
    const query = [
      ...this.location.query,
      ...(told?.lifetimeSeconds === next.lifetimeSeconds ? [] : [`lt=${next.lifetimeSeconds}`]),
      ...(isBindingNews ? bindingQuery(this.connection, next) : []),
    ];
    const content = told?.links === next.links ? undefined : linkPayload(next.links);
    const sentMs = clock.monotonicMs();
    // Leave time to mend the link before the registration ends, but allow for a few lost datagrams.
    const timeoutMs = Math.max((this.expiresMs - sentMs) / 2, 5 * parameters.ackTimeoutMs);
    this.#certain &&= !this.differsFrom(next);
    await this.#request("Update", { method: "POST", query, ...content }, timeoutMs);
    this.#certain = true;
    this.isInherited = this.#isOnTrial = false;
    this.announced = next;
    this.#renewedMs = sentMs;
  }

  /** Whether the server confirmed it. */
  deregister(timeoutMs: number): Promise<boolean> {
    return this.#request("De-register", { method: "DELETE" }, timeoutMs).then(
      () => true,
      () => false,
    );
  }

  async #request(name: string, request: Omit<OutgoingRequest, "path">, ms: number): Promise<void> {
    await this.connection.request(name, { ...this.location, priority: "urgent", ...request }, ms);
  }
}
