import type { IncomingRequest, Reply } from "../../coap/index.js";
import { waysOf, type Way } from "../accounts/addresses.js";
import type { SecurityRow } from "../accounts/tables.js";
import type { Context } from "../context.js";
import type { ClientError } from "../errors.js";
import { Connection } from "../lifecycle/connection.js";
import { peerOf } from "../lifecycle/peer.js";
import { Routes } from "../lifecycle/routes.js";

/** The attempt that has the line. */
export interface BootstrapListener {
  handle(request: IncomingRequest): Promise<Reply>;
  lost(error: ClientError): void;
}

/** The way to one bootstrap server. It outlasts the attempts, so it knows which addresses are silent. */
export class BootstrapLine {
  readonly routes: Routes;
  listener: BootstrapListener | undefined;

  constructor(
    { accounts, settings }: Context,
    readonly account: SecurityRow,
  ) {
    const connect = ({ uri }: Way): Connection =>
      new Connection(
        peerOf(account, (reference) => accounts.secrets.resolve(reference), uri),
        settings,
        (request) => this.listener?.handle(request) ?? { code: "5.03" },
        (error) => this.listener?.lost(error),
      );
    const [first, ...others] = waysOf(account);
    this.routes = new Routes([connect(first), ...others.map(connect)], settings.clock);
  }
}
