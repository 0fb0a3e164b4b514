import type { Awaitable } from "../../base/index.js";
import type { IncomingRequest, Reply } from "../../coap/index.js";
import type { Context } from "../context.js";
import { badRequest, methodNotAllowed, notFound } from "../errors.js";
import type { OperationName } from "../events.js";
import { ContentFormat } from "../formats/codec.js";
import { requestPath, type Path } from "../model/path.js";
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
import { currentNumber, encodeAs } from "./content.js";
import { discoverLinks } from "./discover.js";
import { create, execute, remove, write, writeComposite } from "./modify.js";
import { quickRead } from "./quick-read.js";
import { contentReply, linkReply, read } from "./read.js";
import { writeAttributes } from "./write-attributes.js";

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
    const { context, view } = this;
    const path = requestPath(request.path);
    const operation = path ? this.#classify(request, path) : "Unknown";
    return (
      (path && operation === "Read" ? quickRead(context, view, request, path) : undefined) ??
      answer(context, this.shortServerId, operation, request, async () => {
        if (!path) throw notFound("not an LwM2M path");
        refuseSecurity(path);
        while (context.transactions.committing) await context.transactions.committing;
        return this.#perform(operation, request, path);
      })
    );
  }

  #classify(request: IncomingRequest, path: Path): OperationName {
    const { method, observe, contentFormat } = request;
    if (path.length === 0) {
      if (!this.view.features.composite) return "Unknown";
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
        if (!resource || resource.operations === "E" || contentFormat === undefined)
          return "Execute";
        // Text could be the arguments of an Execute, which a resource instance cannot take.
        const isText = currentNumber(contentFormat) === ContentFormat.text;
        return !isText || (path.length === 4 && resource.multiple) ? "Write" : "Execute";
      }
      case "DELETE":
        return "Delete";
      default:
        return "Unknown";
    }
  }

  #takesParameters(operation: OperationName): boolean {
    const { discoverDepth, extendedAttributes } = this.view.features;
    switch (operation) {
      case "Discover":
        return discoverDepth;
      case "Observe":
      case "Observe-Composite":
      case "Cancel-Observation":
        return extendedAttributes;
      default:
        return operation === "Write-Attributes" || operation === "Unknown";
    }
  }

  async #perform(operation: OperationName, request: IncomingRequest, path: Path): Promise<Reply> {
    const { context, view, shortServerId, observations } = this;
    if (request.query.length > 0 && !this.#takesParameters(operation)) {
      throw badRequest(`${operation} takes no parameters in LwM2M ${view.viewpoint.version()}`);
    }
    switch (operation) {
      case "Read":
        return this.#read(request, path);
      case "Discover":
        return linkReply(await discoverLinks(context, view, shortServerId, path, request.query));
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
      case "Observe-Composite": {
        const paths = await requestedPaths(view, request, context.settings.limits);
        return observations.start(request, paths, compositeAccept(view, request));
      }
      case "Write-Composite":
        return writeComposite(context, view, request);
      default:
        throw methodNotAllowed(`${request.method} is not an operation on this path`);
    }
  }

  #read(request: IncomingRequest, path: Path): Promise<Reply> {
    // One resource cannot be torn, and its stream could not be read twice.
    if (path.length > 2) return read(this.view, request, path);
    return this.context.transactions.consistently(() => read(this.view, request, path));
  }

  async #readComposite(request: IncomingRequest): Promise<Reply> {
    const paths = await requestedPaths(this.view, request, this.context.settings.limits);
    const format = compositeAccept(this.view, request);
    const contents = await this.context.transactions.consistently(() => readEach(this.view, paths));
    return contentReply(await encodeAs(format, [], mergeContents(contents)));
  }
}
