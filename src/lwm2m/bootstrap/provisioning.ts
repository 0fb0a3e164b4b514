import { AccessControl } from "../../../generated/access-control.js";
import { Device } from "../../../generated/device.js";
import { Security } from "../../../generated/security.js";
import { Server } from "../../../generated/server.js";
import type { IncomingRequest, Reply } from "../../coap/index.js";
import { withoutServers } from "../access/access-rights.js";
import { accountName, tablesFault } from "../accounts/consistency.js";
import { waysOf } from "../accounts/addresses.js";
import { withRow, type Tables } from "../accounts/tables.js";
import type { Context } from "../context.js";
import { badRequest, methodNotAllowed, notAcceptable, notFound } from "../errors.js";
import type { OperationName } from "../events.js";
import { ContentFormat } from "../formats/codec.js";
import { credentialsFault, peerOf } from "../lifecycle/peer.js";
import {
  groupByInstance,
  planCreate,
  planDelete,
  planWrite,
  type InstanceContent,
} from "../model/changes/edits.js";
import { formatPath, requestPath, UNASSIGNED_ID, type Path } from "../model/path.js";
import type { Transaction } from "../model/changes/transaction.js";
import type { View } from "../model/view.js";
import { decodeContent } from "../operations/content.js";
import { bootstrapLinks } from "../operations/links.js";
import { stageDelete } from "../operations/modify.js";
import { linkReply, read } from "../operations/read.js";
import { isReservedServer, withoutExtras } from "./extras.js";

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
    if (operation === "Bootstrap-Finish") {
      await this.#change((transaction) => this.#stageFinish(transaction));
      return { code: "2.04" };
    }
    const path = requestPath(request.path);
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

  /** Replaces each object that the pack names, and finishes. If it fails, nothing has changed. */
  async applyPack(contents: readonly InstanceContent[]): Promise<void> {
    const { accounts, transactions, model } = this.context;
    const isAccount = ({ path }: InstanceContent): boolean => path[0] <= AccessControl.id;
    const own = contents.filter(isAccount);
    const others = contents.filter(
      (each) => !isAccount(each) && this.view.definition(each.path[0]),
    );
    const objectsOf = (some: InstanceContent[]): Set<number> =>
      new Set(some.map(({ path }) => path[0]));
    try {
      // The accounts change in memory only, so they may take several steps.
      for (const id of objectsOf(own)) await this.#delete([id]);
      await this.#change((transaction) => this.#stageWrites(transaction, own));
      await this.#change(async (transaction) => {
        if (!accounts.bootstrap) throw notAcceptable("it overwrites the bootstrap account");
        for (const objectId of objectsOf(others)) {
          for (const id of model.instances(objectId).keys()) {
            const stays = others.some(({ path }) => path[0] === objectId && path[1] === id);
            if (stays || !this.#isDeletable(objectId, id, [objectId])) continue;
            await this.#stageDelete(transaction, [objectId, id]);
          }
        }
        await this.#stageWrites(transaction, others);
        await this.#stageFinish(transaction);
      });
    } catch (error) {
      await transactions.run(async () => {
        if (!this.#open) return;
        await accounts.restore(this.before);
        accounts.beginBootstrap();
      });
      throw error;
    }
  }

  #change(stage: (transaction: Transaction) => Promise<void>): Promise<void> {
    return this.context.transactions.run((transaction) => {
      this.#requireOpen();
      return stage(transaction);
    });
  }

  #requireOpen(): void {
    if (!this.#open) throw methodNotAllowed("the bootstrap has ended");
  }

  async #write(request: IncomingRequest, path: Path): Promise<Reply> {
    const { context, view } = this;
    if (path.length === 0) throw badRequest("expected an object, an instance or a resource");
    view.object(path);
    const contents = groupByInstance(
      await decodeContent(view, request, path, context.settings.limits),
    );
    await this.#change(async (transaction) => {
      if (path[0] === AccessControl.id) await this.#withdrawRules(transaction);
      await this.#stageWrites(transaction, contents, path.length === 4 ? "nothing" : "resources");
    });
    return { code: "2.04" };
  }

  async #stageWrites(
    transaction: Transaction,
    contents: readonly InstanceContent[],
    replace: "nothing" | "resources" = "resources",
  ): Promise<void> {
    const { view } = this;
    for (const content of contents) {
      const [objectId, instanceId] = content.path;
      if (instanceId === UNASSIGNED_ID) throw badRequest("the instance ID is missing");
      if (isReservedServer(content)) continue;
      const edit = view.model.instances(objectId).has(instanceId)
        ? await planWrite(view, content, { replace, skipUnsupported: true })
        : planCreate(view, content);
      if (edit) await transaction.add(edit);
    }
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
    const { view } = this;
    if (path.length > 2) throw badRequest("only whole instances can be deleted");
    await this.#change(async (transaction) => {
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
  async #credentialsFault({ security }: Tables): Promise<string | undefined> {
    const { accounts, settings } = this.context;
    for (const [id, row] of security) {
      for (const { uri } of waysOf(row)) {
        const peer = peerOf(row, (reference) => accounts.secrets.resolve(reference), uri);
        const fault = await credentialsFault(peer, settings);
        if (fault) return `${accountName(id, row)}: ${fault}`;
      }
    }
    return undefined;
  }

  /** Sets Last Bootstrapped on each account that this bootstrap has written to. */
  #dated(tables: Tables): Tables {
    const { clock, isClockSet } = this.context.settings;
    const bootstrappedAt = isClockSet?.() === false ? undefined : Math.floor(clock.wallMs() / 1000);
    const old = new Set<object>([...this.before.security.values(), ...this.before.server.values()]);
    let result = tables;
    for (const [id, row] of tables.server) {
      const parts = [...tables.security.values()].filter(
        (each) => each.shortServerId === row.shortServerId,
      );
      if ([row, ...parts].every((part) => old.has(part))) continue;
      result = withRow(result, "server", id, { ...row, bootstrappedAt });
    }
    return result;
  }

  async #stageFinish(transaction: Transaction): Promise<void> {
    const { accounts, attributes } = this.context;
    const tables = withoutExtras(accounts.current, this.before);
    const fault =
      tablesFault(tables) ??
      (accounts.servers.size === 0 ? "there is no server account" : undefined) ??
      (await this.#credentialsFault(tables));
    if (fault) throw notAcceptable(`inconsistent configuration: ${fault}`);
    await transaction.join(accounts);
    const earlier = [...this.before.server.values()].map((row) => row.shortServerId ?? 0);
    const gone = new Set(earlier.filter((server) => !accounts.servers.has(server)));
    accounts.draft = this.#dated(
      withoutServers({ ...tables, access: accounts.draft.access }, gone),
    );
    accounts.acceptBootstrap();
    await attributes.keepServers(transaction, (server) => accounts.servers.has(server));
    await transaction.join({ finish: () => void (this.#open = false) });
  }
}
