import { Emitter, messageOf } from "../base/index.js";
import type { Link, ResponseCode } from "../coap/index.js";
import { ClientError } from "./errors.js";
import type { Version } from "./model/view.js";

/** "failed" is never final: the client waits, then tries again. */
export type Status = "notRegistered" | "registering" | "registered" | "deregistering" | "failed";

export type OperationName =
  | "Read"
  | "Discover"
  | "Write"
  | "Write-Attributes"
  | "Execute"
  | "Create"
  | "Delete"
  | "Observe"
  | "Cancel-Observation"
  | "Read-Composite"
  | "Write-Composite"
  | "Observe-Composite"
  | "Bootstrap-Discover"
  | "Bootstrap-Read"
  | "Bootstrap-Write"
  | "Bootstrap-Delete"
  | "Bootstrap-Finish"
  | "Unknown";

interface OfServer {
  readonly shortServerId: number;
}

/** What `client.on` offers. A `shortServerId` of undefined stands for the bootstrap server. */
export interface ClientEvents {
  status: OfServer & { readonly status: Status };
  connected: Link & { readonly shortServerId: number | undefined; readonly uri: string };
  registered: OfServer & {
    readonly uri: string;
    readonly location: string;
    readonly version: Version;
    readonly lifetimeSeconds: number;
    /** Set if an Update has confirmed the registration of an earlier process. */
    readonly resumed?: true;
  };
  updated: OfServer;
  /** `confirmed` is false if the server did not answer in time. */
  deregistered: OfServer & { readonly confirmed: boolean };
  failure: OfServer & {
    readonly step: "connect" | "register" | "update";
    readonly error: ClientError;
    readonly retryInSeconds: number;
  };
  /** Queue mode only. */
  sleep: OfServer & { readonly asleep: boolean };
  disabled: OfServer & { readonly seconds: number };
  bootstrap:
    | { readonly phase: "started" | "finished"; readonly uri: string }
    | { readonly phase: "failed"; readonly uri: string; readonly error: ClientError };
  /** A server's request was answered. `reason` is a refusal's diagnostic. */
  request: {
    readonly shortServerId: number | undefined;
    readonly operation: OperationName;
    readonly path: string;
    readonly code: ResponseCode;
    readonly reason?: string;
  };
  observation: OfServer & { readonly paths: readonly string[]; readonly active: boolean };
  notified: OfServer & { readonly paths: readonly string[] };
  sent: OfServer & { readonly records: number };
  warning: {
    readonly code:
      | "plain-text"
      | "accounts-replaced"
      | "notifications-dropped"
      | "plainer-register"
      | "no-send"
      | "bootstrap-pack"
      | "certificate-expiring";
    readonly message: string;
  };
  /** A handler, a listener or the storage failed. The client carries on. */
  fault: { readonly error: ClientError };
}

export class Events extends Emitter<ClientEvents> {
  constructor() {
    super((name, cause) => {
      if (name !== "fault") this.fault(`a listener for "${name}"`, cause);
    });
  }

  fault(subject: string, cause: unknown): void {
    const error =
      cause instanceof ClientError
        ? cause
        : new ClientError("HANDLER", `${subject} failed: ${messageOf(cause)}`, { cause });
    this.emit("fault", { error });
  }
}
