import type { RequestHandler } from "../../coap/index.js";
import type { ServerAccount } from "../accounts/accounts.js";
import type { Way } from "../accounts/addresses.js";
import { SecurityMode } from "../accounts/tables.js";
import { serverViewpoint } from "../access/viewpoint.js";
import type { Context } from "../context.js";
import type { Status } from "../events.js";
import type { Entry } from "../formats/codec.js";
import { View } from "../model/view.js";
import { Observations } from "../observe/observations.js";
import { Management } from "../operations/management.js";
import type { Version } from "../versions.js";
import { Connection } from "./connection.js";
import { peerOf } from "./peer.js";
import { Routes } from "./routes.js";
import { Sender } from "./sender.js";
import { ServerSession } from "./session.js";

/** A management server, as `client.servers` reports it. */
export interface ServerInfo {
  readonly shortServerId: number;
  readonly uri: string;
  readonly status: Status;
  readonly security: "none" | "psk" | "x509";
  readonly version: Version;
  readonly lifetimeSeconds: number;
  readonly asleep: boolean;
  /** Whether `send` may be used: it needs LwM2M 1.1, and Mute Send off. */
  readonly acceptsSend: boolean;
  readonly connectionId: boolean;
  readonly cipherSuite: string | undefined;
  /** Since anything last came from it. Undefined if nothing has. */
  readonly silentSeconds: number | undefined;
  readonly observations: number;
}

/** Keeps a registration for the next process. Neither call rejects. */
interface RegistrationSaver {
  save(): Promise<void>;
  saveBriefly(): Promise<void>;
}

/** Everything that the client keeps for one management server. */
export class ManagingServer {
  readonly view: View;
  readonly session: ServerSession;
  readonly observations: Observations;
  readonly routes: Routes;
  readonly sender: Sender;
  /** Called when the registration counts as failed. */
  onGivenUp: (() => void) | undefined;

  constructor(
    private readonly context: Context,
    private readonly initial: ServerAccount,
    registrationFailed: () => void,
    resumption?: RegistrationSaver,
  ) {
    const { shortServerId, ways } = initial;
    const { model, accounts, settings } = context;
    this.view = new View(
      model,
      serverViewpoint(context, shortServerId, () => this.session.version),
    );
    this.observations = new Observations(context, this.view, shortServerId, {
      requestLink: () => this.session.requestLink(),
      notify: async (notification) => {
        await this.connection.endpoint.notify(notification);
        await this.connection.endpoint.fetched(notification.request);
      },
      registerAnew: () => this.session.registerAnew(),
      doubtLink: () => this.session.doubt(),
      holding: () => void resumption?.save(),
    });
    const management = new Management(context, this.view, shortServerId, this.observations);
    const handle: RequestHandler = (request) => {
      const reply = management.handle(request);
      if (!resumption || request.observe === undefined) return reply;
      // An observation is on disk before the server hears of it, as any other change is.
      return Promise.resolve(reply).finally(() => resumption.saveBriefly());
    };
    const connect = ({ security, uri }: Way): Connection =>
      new Connection(
        peerOf(security, (reference) => accounts.secrets.resolve(reference), uri),
        settings,
        handle,
        (error) => this.session.linkLost(error),
        (cause) => context.events.fault("sending a reply", cause),
      );
    const [first, ...others] = ways;
    this.routes = new Routes(
      [connect(first), ...others.map(connect)],
      settings.clock,
      () => this.account.server.preferredTransport,
    );
    this.session = new ServerSession(context, this.routes, this.view, {
      account: () => this.account,
      isObserved: () => this.observations.all.length > 0,
      linkChanged: () => this.observations.doubt(),
      registering: () => {
        // One that the server starts before its 2.01 reaches us belongs to the new registration.
        const earlier = this.observations.all;
        return () => void this.#sendStored(this.observations.endAll(earlier));
      },
      changing: () => void resumption?.save(),
      reachable: () => void this.observations.resume(),
      registrationFailed: () => {
        this.onGivenUp?.();
        registrationFailed();
      },
    });
    this.sender = new Sender(context, this.session, () => this.account);
  }

  get connection(): Connection {
    return this.routes.current;
  }

  get account(): ServerAccount {
    return this.context.accounts.servers.get(this.initial.shortServerId) ?? this.initial;
  }

  get info(): ServerInfo {
    const { session, connection, account } = this;
    const { heardMs, link, peer } = connection;
    const nowMs = this.context.settings.clock.monotonicMs();
    const isPsk = peer.security.securityMode === SecurityMode.psk;
    return {
      shortServerId: account.shortServerId,
      uri: peer.uri,
      status: session.status,
      security: !peer.binding.secure ? "none" : isPsk ? "psk" : "x509",
      version: session.version,
      lifetimeSeconds: account.server.lifetime ?? 0,
      asleep: session.asleep,
      acceptsSend: this.sender.refusal === undefined,
      connectionId: link?.connectionId ?? false,
      cipherSuite: link?.cipherSuite,
      silentSeconds: heardMs === undefined ? undefined : (nowMs - heardMs) / 1000,
      observations: this.observations.all.length,
    };
  }

  async stop(timeoutMs: number | undefined): Promise<void> {
    await this.session.stop(timeoutMs);
    this.observations.discard();
  }

  /** Register ends all observations, so what they had stored can reach the server only by Send. */
  async #sendStored(notifications: readonly Entry[][]): Promise<void> {
    let delivered = 0;
    try {
      for (const entries of notifications) {
        const values = entries.filter(({ value }) => value !== undefined);
        if (values.length > 0) await this.sender.send(values);
        delivered++;
      }
    } catch {
      this.context.events.emit("warning", {
        code: "notifications-dropped",
        message: `${notifications.length - delivered} stored notifications ended with the old registration at ${this.connection.peer.uri}`,
      });
    }
  }
}
