import { ignore, Serial, within } from "../../base/index.js";
import type { Secrets } from "../accounts/secrets.js";
import type { Context } from "../context.js";
import type { ManagingServer } from "../lifecycle/managing-server.js";
import type { Storage } from "../storage/storage.js";
import { decodeSaved, encodeSaved, SECTION, type SavedServer, type SavedServers } from "./saved.js";

/**
 * Notifications are not counted on disk. A restart jumps past any Observe value that can have been
 * used, by far less than the 2^23 that would read as a step back (RFC 7641 section 3.4).
 */
const SEQUENCE_JUMP = 2 ** 20;
const SEQUENCE_RANGE = 2 ** 24;
/** Once this much of the jump is used up, the next Update stores the count. */
const SEQUENCE_SLACK = SEQUENCE_JUMP / 8;
/** A slow disk must not cost a server its Observe. */
const REPLY_TIMEOUT_MS = 1000;

export interface ResumptionParts {
  readonly storage: Storage;
  /** Those of the accounts, or a store of its own. */
  readonly secrets: Secrets;
  readonly tag: string;
}

/** Keeps the registrations, their observations and the DTLS sessions for the next process. */
export class Resumption {
  readonly #writes = new Serial();
  #saved: SavedServers = new Map();
  /** For the first servers after the start. */
  #unclaimed: [number, SavedServer][] = [];
  /** What the storage holds, as JSON. */
  #stored: string | undefined;
  /** The sessions in the credential store, by reference. */
  readonly #sessions = new Map<string, Uint8Array>();
  #servers: ReadonlyMap<number, ManagingServer> | undefined;
  #queued: Promise<void> | undefined;
  #isFailing = false;

  constructor(
    private readonly context: Context,
    private readonly parts: ResumptionParts,
  ) {
    for (const name of ["registered", "updated", "observation", "failure", "status"] as const) {
      context.events.on(name, () => this.save());
    }
  }

  get #identity(): string {
    const { endpoint, settings } = this.context;
    return JSON.stringify([endpoint, settings.version, this.parts.tag]);
  }

  /** Before the accounts open, which deletes every secret that nobody holds. */
  load(): void {
    const stored = this.parts.storage.read(SECTION);
    this.#stored = JSON.stringify(stored);
    this.#saved = decodeSaved(this.#identity, stored);
    this.#holdSessions();
  }

  /** Fetches the sessions, and moves the counts on. What fails here is registered anew. */
  async prepare(): Promise<void> {
    const { secrets } = this.parts;
    const next = new Map<number, SavedServer>();
    this.#wipeSessions();
    for (const [id, saved] of this.#saved) {
      if (saved.session !== undefined) {
        const bytes = await secrets.resolve(saved.session).catch(ignore);
        if (!bytes) continue;
        this.#sessions.set(saved.session, bytes);
      }
      next.set(id, { ...saved, sequence: (saved.sequence + SEQUENCE_JUMP) % SEQUENCE_RANGE });
    }
    // Without the new counts on disk, the next restart would use the same values again.
    this.#saved = new Map();
    await this.#guard(async () => {
      await this.#write(next);
      this.#unclaimed = this.context.accounts.servers.size > 0 ? [...next] : [];
      if (secrets === this.context.accounts.secrets) return;
      await secrets.open([]);
      await secrets.sweep(new Set());
    });
  }

  /** Gives the servers what was saved for them, and follows them from here on. */
  attach(servers: ReadonlyMap<number, ManagingServer>): void {
    this.#servers = servers;
    for (const [id, saved] of this.#unclaimed.splice(0)) {
      const server = servers.get(id);
      const connection = server?.routes.all.find(({ peer }) => peer.uri === saved.uri);
      if (!server || !connection) continue;
      if (!server.observations.restore(saved.observations, saved.sequence)) continue;
      server.routes.take(connection);
      const secret = this.#sessions.get(saved.session ?? "");
      if (secret) connection.restoreSession(secret);
      if (saved.localPort) connection.preferLocalPort(saved.localPort);
      server.session.dialect.version = saved.version;
      server.session.dialect.rootLink = saved.rootLink;
      server.session.inherit(saved.location, saved.queueMode, saved.terms);
    }
  }

  /** Whether the next process could go on with this server. */
  covers({ account }: ManagingServer): boolean {
    return !this.#isFailing && this.#saved.has(account.shortServerId);
  }

  /** Brings the storage up to date, if it is not. Never rejects. */
  save(): Promise<void> {
    return (this.#queued ??= this.#writes.run(() => {
      this.#queued = undefined;
      return this.#guard(() => this.#reconcile());
    }));
  }

  /** For a reply that begins or ends an observation. */
  saveBriefly(): Promise<void> {
    const { clock } = this.context.settings;
    return within(clock, REPLY_TIMEOUT_MS, "saving", this.save()).catch(ignore);
  }

  /** Saves once more, and then leaves the storage as it is. */
  async detach(): Promise<void> {
    await this.save();
    this.#servers = undefined;
    await this.#writes.idle();
    this.#wipeSessions();
    const { secrets } = this.parts;
    if (secrets !== this.context.accounts.secrets) await this.#guard(() => secrets.close());
  }

  async #reconcile(): Promise<void> {
    if (!this.#servers) return;
    const next = new Map<number, SavedServer>();
    for (const [id, server] of [...this.#servers]) {
      const saved = await this.#describe(server, this.#saved.get(id));
      if (saved) next.set(id, saved);
    }
    await this.#write(next);
  }

  async #describe(server: ManagingServer, earlier?: SavedServer): Promise<SavedServer | undefined> {
    const { connection, observations } = server;
    const { registration, dialect } = server.session;
    const { secure, protocol } = connection.peer.binding;
    // RFC 8323 section 7: observations end with their connection.
    if (!registration || protocol === "tcp") return undefined;
    if (observations.mayNeedRegister) return undefined;
    const used =
      (observations.sequence - (earlier?.sequence ?? 0) + SEQUENCE_RANGE) % SEQUENCE_RANGE;
    const sequence = earlier && used < SEQUENCE_SLACK ? earlier.sequence : observations.sequence;
    const saved = {
      uri: connection.peer.uri,
      location: registration.location,
      version: registration.announced.version,
      rootLink: dialect.rootLink,
      queueMode: registration.announced.queueMode,
      terms: registration.terms,
      observations: observations.save(),
      sequence,
    };
    if (!secure) return { ...saved, localPort: connection.localPort ?? earlier?.localPort };
    // Until the next handshake has ended, the session is the one that it tries to resume.
    const session = connection.link ? await this.#keep(connection.saveSession()) : earlier?.session;
    return session === undefined ? undefined : { ...saved, session };
  }

  async #keep(session: Uint8Array | undefined): Promise<string | undefined> {
    if (!session) return undefined;
    for (const [reference, kept] of this.#sessions) {
      if (Buffer.compare(kept, session) !== 0) continue;
      session.fill(0);
      return reference;
    }
    const copy = Uint8Array.from(session);
    const reference = await this.parts.secrets.keep(session, { hold: true });
    this.#sessions.set(reference, copy);
    return reference;
  }

  async #write(servers: SavedServers): Promise<void> {
    const section = encodeSaved(this.#identity, servers);
    const json = JSON.stringify(section);
    if (json !== this.#stored) await this.parts.storage.write({ [SECTION]: section });
    this.#stored = json;
    this.#saved = servers;
    const held = this.#holdSessions();
    this.#wipeSessions(held);
    await this.parts.secrets.dropReleased();
  }

  #holdSessions(): ReadonlySet<string> {
    const held = new Set([...this.#saved.values()].flatMap(({ session }) => session ?? []));
    this.parts.secrets.holdOnly(held);
    return held;
  }

  #wipeSessions(except?: ReadonlySet<string>): void {
    for (const [reference, bytes] of this.#sessions) {
      if (except?.has(reference)) continue;
      bytes.fill(0);
      this.#sessions.delete(reference);
    }
  }

  /** A disk that stays full is reported once. */
  async #guard(work: () => Promise<void>): Promise<void> {
    try {
      await work();
      this.#isFailing = false;
    } catch (cause) {
      if (!this.#isFailing) this.context.events.fault("saving the registration", cause);
      this.#isFailing = true;
    }
  }
}
