import { AccessControl } from "../../../generated/access-control.js";
import { Device } from "../../../generated/device.js";
import { Security } from "../../../generated/security.js";
import { Server } from "../../../generated/server.js";
import type { IncomingRequest, Reply } from "../../coap/index.js";
import { withoutServers } from "../accounts/access-rights.js";
import { accountName, tablesFault } from "../accounts/consistency.js";
import type { Tables } from "../accounts/tables.js";
import type { Context } from "../context.js";
import { badRequest, methodNotAllowed, notAcceptable, notFound } from "../errors.js";
import type { OperationName } from "../events.js";
import { ContentFormat } from "../formats/codec.js";
import { credentialsFault, peerOf } from "../lifecycle/peer.js";
import { groupByInstance, planCreate, planDelete, planWrite } from "../model/edits.js";
import { formatPath, pathFromSegments, UNASSIGNED_ID, type Path } from "../model/path.js";
import type { Transaction } from "../model/transactions.js";
import type { View } from "../model/view.js";
import { decodeContent } from "./content.js";
import { bootstrapLinks } from "./links.js";
import { stageDelete } from "./modify.js";
import { linkReply, read } from "./read.js";

export function classifyBootstrap({ method, path, accept }: IncomingRequest): OperationName {
  switch (method) {
    case "GET":
      return accept === ContentFormat.link ? "Bootstrap-Discover" : "Bootstrap-Read";
    case "PUT":
      return "Bootstrap-Write";
    case "DELETE":
      return "Bootstrap-Delete";
    default:
      return method === "POST" && path.join("/") === "bs" ? "Bootstrap-Finish" : "Unknown";
  }
}

/** The operations of one bootstrap (Core, section 6.1.7). */
export class Provisioning {
  #open = true;

  /** `before` is what the accounts were when it began. */
  constructor(
    private readonly context: Context,
    private readonly view: View,
    private readonly before: Tables,
  ) {}

  /** Puts the old accounts back, unless Finish has stored the new ones. Tells whether it had. */
  abandon(): Promise<boolean> {
    return this.context.transactions.run(async () => {
      if (!this.#open) return true;
      this.#open = false;
      await this.context.accounts.restore(this.before);
      return false;
    });
  }

  async perform(operation: OperationName, request: IncomingRequest): Promise<Reply> {
    this.#requireOpen();
    if (operation === "Bootstrap-Finish") return this.#finish();
    const path = pathFromSegments(request.path);
    if (!path) throw notFound("not an LwM2M path");
    switch (operation) {
      case "Bootstrap-Discover":
        if (path.length > 1) throw badRequest("expected the root or an object");
        return linkReply(bootstrapLinks(this.context, this.view, path));
      case "Bootstrap-Read":
        if (path.length > 2 || (path[0] !== Server.id && path[0] !== AccessControl.id)) {
          throw badRequest("only objects 1 and 2 and their instances can be read");
        }
        return read(this.view, request, path);
      case "Bootstrap-Write":
        return this.#write(request, path);
      case "Bootstrap-Delete":
        return this.#delete(path);
      default:
        throw methodNotAllowed("not a bootstrap operation");
    }
  }

  #requireOpen(): void {
    if (!this.#open) throw methodNotAllowed("the bootstrap has ended");
  }

  async #write(request: IncomingRequest, path: Path): Promise<Reply> {
    const { context, view } = this;
    if (path.length === 0) throw badRequest("expected an object, an instance or a resource");
    const objectId = view.object(path).id;
    const contents = groupByInstance(
      await decodeContent(view, request, path, context.settings.limits),
    );
    await context.transactions.run(async (transaction) => {
      this.#requireOpen();
      if (objectId === AccessControl.id) await this.#withdrawRules(transaction);
      const replace = path.length === 4 ? "nothing" : "resources";
      for (const content of contents) {
        if (content.path[1] === UNASSIGNED_ID) throw badRequest("the instance ID is missing");
        const edit = view.model.instances(objectId).has(content.path[1])
          ? await planWrite(view, content, { replace, skipUnsupported: true })
          : planCreate(view, content);
        if (edit) await transaction.add(edit);
      }
    });
    return { code: "2.04" };
  }

  /** A bootstrap that leaves object 2 alone, say to change a key, leaves the factory rules too. */
  async #withdrawRules(transaction: Transaction): Promise<void> {
    const { accounts } = this.context;
    await transaction.join(accounts);
    accounts.draft = { ...accounts.draft, rulesWithdrawn: true };
  }

  async #stageDelete(transaction: Transaction, path: Path): Promise<void> {
    const { context, view } = this;
    if ((path[0] ?? 0) > AccessControl.id) return stageDelete(context, view, transaction, path);
    // An account may yet come back, so nothing of it leaves the disk, its attributes included.
    await transaction.add(await planDelete(view, path));
    await context.access.assign(transaction, path);
  }

  #isDeletable(objectId: number, instanceId: number, scope: Path): boolean {
    if (objectId === Device.id) return false;
    const { accounts, model } = this.context;
    if (objectId === Security.id)
      return !accounts.current.security.get(instanceId)?.bootstrapServer;
    const handlers = model.instances(objectId).get(instanceId)?.handlers.delete;
    return handlers !== undefined && !(handlers.essential && scope.length === 0);
  }

  /** What does not exist counts as deleted. In a wider scope, what cannot be deleted is spared. */
  async #delete(path: Path): Promise<Reply> {
    const { context, view } = this;
    if (path.length > 2) throw badRequest("only whole instances can be deleted");
    await context.transactions.run(async (transaction) => {
      this.#requireOpen();
      if (path.length < 2 && (path[0] ?? AccessControl.id) === AccessControl.id) {
        await this.#withdrawRules(transaction);
      }
      for (const objectId of path.length === 0 ? view.model.objectIds() : path.slice(0, 1)) {
        for (const id of view.model.instances(objectId).keys()) {
          if (path.length === 2 && id !== path[1]) continue;
          if (this.#isDeletable(objectId, id, path)) {
            await this.#stageDelete(transaction, [objectId, id]);
          } else if (path.length === 2) {
            throw badRequest(formatPath(path), "this instance cannot be deleted");
          }
        }
      }
    });
    return { code: "2.02" };
  }

  /** Finish deletes the old keys, so the new ones must at least be fit for a handshake. */
  async #credentialsFault(): Promise<string | undefined> {
    const { accounts, settings } = this.context;
    for (const [id, row] of accounts.current.security) {
      const peer = peerOf(row, (reference) => accounts.secrets.resolve(reference));
      const fault = await credentialsFault(peer, settings);
      if (fault) return `${accountName(id, row)}: ${fault}`;
    }
    return undefined;
  }

  async #finish(): Promise<Reply> {
    const { accounts, attributes, transactions } = this.context;
    await transactions.run(async (transaction) => {
      this.#requireOpen();
      const fault =
        tablesFault(accounts.current) ??
        (accounts.servers.size === 0 ? "there is no server account" : undefined) ??
        (await this.#credentialsFault());
      if (fault) throw notAcceptable(`inconsistent configuration: ${fault}`);
      await transaction.join(accounts);
      const earlier = [...this.before.server.values()].map((row) => row.shortServerId ?? 0);
      const gone = new Set(earlier.filter((server) => !accounts.servers.has(server)));
      accounts.draft = withoutServers(accounts.draft, gone);
      accounts.acceptBootstrap();
      await attributes.keepServers(transaction, (server) => accounts.servers.has(server));
      await transaction.join({ finish: () => void (this.#open = false) });
    });
    return { code: "2.04" };
  }
}
