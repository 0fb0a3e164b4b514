import type { IncomingRequest, Reply } from "../../coap/index.js";
import { andThen } from "../awaitable.js";
import type { Context } from "../context.js";
import { badRequest, methodNotAllowed, notFound } from "../errors.js";
import type { OperationName } from "../events.js";
import { ContentFormat } from "../formats/codec.js";
import type { Awaitable } from "../model/handlers.js";
import { pathFromSegments, type Path } from "../model/path.js";
import type { View } from "../model/view.js";
import type { Observations } from "../observe/observations.js";
import { answer } from "./answer.js";
import {
  compositeAccept,
  mergeContents,
  readEach,
  refuseSecurity,
  requestedPaths,
} from "./composite.js";
import { encodeAs } from "./content.js";
import { discoverLinks } from "./discover.js";
import { create, execute, remove, write, writeAttributes, writeComposite } from "./modify.js";
import { contentReply, linkReply, read } from "./read.js";

const OBSERVE = { register: 0, deregister: 1 } as const;

/** Answers one management server's requests (Transport, sections 6.4.4 and 6.4.5). */
export class Management {
  constructor(
    private readonly context: Context,
    private readonly view: View,
    private readonly shortServerId: number,
    private readonly observations: Observations,
  ) {}

  handle(request: IncomingRequest): Awaitable<Reply> {
    const path = pathFromSegments(request.path);
    const operation = path ? this.#classify(request, path) : "Unknown";
    return answer(this.context, this.shortServerId, operation, request, () => {
      if (!path) throw notFound("not an LwM2M path");
      refuseSecurity(path);
      const { committing } = this.context.transactions;
      return andThen(committing, () => this.#perform(operation, request, path));
    });
  }

  #classify(request: IncomingRequest, path: Path): OperationName {
    const { method, observe, contentFormat } = request;
    if (path.length === 0) {
      if (this.view.viewpoint.version() === "1.0") return "Unknown";
      if (method === "iPATCH") return "Write-Composite";
      if (method !== "FETCH") return "Unknown";
      if (observe === OBSERVE.deregister) return "Cancel-Observation";
      return observe === OBSERVE.register ? "Observe-Composite" : "Read-Composite";
    }
    switch (method) {
      case "GET":
        if (request.accept === ContentFormat.link) return "Discover";
        if (observe === OBSERVE.deregister) return "Cancel-Observation";
        return observe === OBSERVE.register ? "Observe" : "Read";
      case "PUT":
        return request.query.length > 0 ? "Write-Attributes" : "Write";
      case "POST": {
        if (path.length < 3) return path.length === 1 ? "Create" : "Write";
        const resource = this.view.resources(path[0] ?? -1).get(path[2] ?? -1);
        const hasContent = contentFormat !== undefined && contentFormat !== ContentFormat.text;
        return resource?.multiple && resource.operations !== "E" && hasContent
          ? "Write"
          : "Execute";
      }
      case "DELETE":
        return "Delete";
      default:
        return "Unknown";
    }
  }

  #perform(operation: OperationName, request: IncomingRequest, path: Path): Awaitable<Reply> {
    const { context, view, shortServerId, observations } = this;
    if (request.query.length > 0 && operation !== "Write-Attributes" && operation !== "Unknown") {
      throw badRequest(`${operation} takes no parameters in LwM2M ${view.viewpoint.version()}`);
    }
    switch (operation) {
      case "Read":
        return this.#read(request, path);
      case "Discover":
        return discoverLinks(context, view, shortServerId, path).then(linkReply);
      case "Write":
        return write(context, view, request, path);
      case "Write-Attributes":
        return writeAttributes(context, view, shortServerId, request, path);
      case "Execute":
        return execute(context, view, request, path);
      case "Create":
        return create(context, view, request, path);
      case "Delete":
        return remove(context, view, path);
      case "Observe":
        return observations.start(request, [path], request.accept);
      case "Cancel-Observation":
        observations.cancel(request);
        return path.length > 0 ? this.#read(request, path) : this.#readComposite(request);
      case "Read-Composite":
        return this.#readComposite(request);
      case "Observe-Composite":
        return requestedPaths(request, context.settings.limits).then((paths) =>
          observations.start(request, paths, compositeAccept(request)),
        );
      case "Write-Composite":
        return writeComposite(context, view, request);
      default:
        throw methodNotAllowed(`${request.method} is not an operation on this path`);
    }
  }

  #read(request: IncomingRequest, path: Path): Awaitable<Reply> {
    // One resource cannot be torn, and its stream could not be read twice.
    if (path.length > 2) return read(this.view, request, path);
    return this.context.transactions.consistently(async () => read(this.view, request, path));
  }

  async #readComposite(request: IncomingRequest): Promise<Reply> {
    const paths = await requestedPaths(request, this.context.settings.limits);
    const format = compositeAccept(request);
    const contents = await this.context.transactions.consistently(() => readEach(this.view, paths));
    return contentReply(await encodeAs(format, [], mergeContents(contents)));
  }
}
