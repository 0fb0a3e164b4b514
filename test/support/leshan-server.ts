// The LwM2M operations of a real Leshan server; ./leshan.ts shows their use.
import { vi } from "vitest";
import { LeshanProcess } from "./leshan-process.js";
import { plainValue, plainValues, toNode } from "./leshan-values.js";

export type Format = "TLV" | "TEXT" | "OPAQUE" | "CBOR" | "JSON" | "SENML_JSON" | "SENML_CBOR";

export interface RequestOptions {
  format?: Format;
  /** Spans a whole block-wise transfer. 30 s unless given. */
  timeoutSeconds?: number;
}

export interface CompositeOptions extends RequestOptions {
  /** The format of the list of paths; `format` unless given. */
  pathFormat?: Format;
}

/** The client answered with an error. The message holds the code, for `rejects.toThrow("4.04")`. */
export class Refusal extends Error {
  constructor(
    readonly code: string,
    operation: string,
    readonly diagnostic?: string,
  ) {
    super(`${code} to ${operation}${diagnostic ? `: ${diagnostic}` : ""}`);
  }
}

const asOptions = <T extends RequestOptions>(given?: Format | T) =>
  (typeof given === "string" ? { format: given } : (given ?? {})) as Partial<T>;
const clientRoute = (endpoint: string) => `/api/clients/${encodeURIComponent(endpoint)}`;
const codeOf = (reply) => reply.status.replace(/^.*\((\d)(\d\d)\)$/, "$1.$2");

function query(options: Format | RequestOptions | undefined, more = {}) {
  const { format, timeoutSeconds = 30 } = asOptions(options);
  const pairs = Object.entries({ format, timeout: timeoutSeconds, ...more });
  return `?${pairs
    .filter(([, value]) => value !== undefined)
    .map((pair) => pair.join("="))
    .join("&")}`;
}

function compositeQuery(paths: string[] | undefined, options?: Format | CompositeOptions) {
  const { format = "SENML_CBOR", pathFormat = format, timeoutSeconds } = asOptions(options);
  return query(
    { timeoutSeconds },
    { paths: paths?.join(","), pathformat: pathFormat, nodeformat: format },
  );
}

export class LeshanServer extends LeshanProcess {
  clients() {
    return this.json("GET", "/api/clients");
  }

  /** Undefined while it is not registered. */
  async registration(endpoint: string) {
    const { status, body } = await this.raw("GET", clientRoute(endpoint));
    return status === 200 ? JSON.parse(body) : undefined;
  }

  /** Resolves at once if it is registered; pass the old registration as `after` to await a new one. */
  waitForRegistration(endpoint: string, { after = undefined, timeoutMs = 60_000 } = {}) {
    return vi.waitFor(
      async () => {
        const found = await this.registration(endpoint);
        if (found && found.registrationId !== after?.registrationId) return found;
        throw new Error(
          `${endpoint} has not registered. Leshan's log:\n${this.output().slice(-2000)}`,
        );
      },
      { timeout: timeoutMs, interval: 50 },
    );
  }

  /** The definitions by which Leshan decodes this client. */
  objectSpecs(endpoint: string) {
    return this.json("GET", `/api/objectspecs/${encodeURIComponent(endpoint)}`);
  }

  async read(endpoint: string, path: string, options?: Format | RequestOptions) {
    return plainValue(await this.readNode(endpoint, path, options));
  }

  /** Leshan's own JSON, which shows the `type` that it decoded. */
  async readNode(endpoint: string, path: string, options?: Format | RequestOptions) {
    return (await this.#operate(endpoint, "GET", path + query(options))).content;
  }

  /** TLV unless told. `partial` updates an instance or multiple resource in place of replacing it. */
  async write(
    endpoint: string,
    path: string,
    value: unknown,
    options?: Format | (RequestOptions & { partial?: boolean }),
  ) {
    const node = toNode(await this.objectSpecs(endpoint), path, value);
    const route = path + query(options, { replace: !asOptions(options).partial });
    return codeOf(await this.#operate(endpoint, "PUT", route, node));
  }

  /** `null` unsets an attribute. Leshan allows these calls only 5 s. */
  async writeAttributes(endpoint: string, path: string, attributes: Record<string, number | null>) {
    const pairs = Object.entries(attributes).map(([name, value]) =>
      value === null ? name : `${name}=${value}`,
    );
    return codeOf(await this.#operate(endpoint, "PUT", `${path}/attributes?${pairs.join("&")}`));
  }

  /** `args` as on the wire, such as "0='on',1". */
  async execute(endpoint: string, path: string, args?: string, options?: RequestOptions) {
    return codeOf(await this.#operate(endpoint, "POST", path + query(options), args));
  }

  /** With "/3311" the client picks the ID (TLV only); "/3311/2" names it. Resolves to the location, if told. */
  async create(
    endpoint: string,
    path: string,
    resources: object,
    options?: Format | RequestOptions,
  ) {
    const node = toNode(await this.objectSpecs(endpoint), path, resources);
    const route = `/${path.split("/")[1]}${query(options)}`;
    const { location } = await this.#operate(endpoint, "POST", route, node);
    return location?.replace(/^\/?/, "/");
  }

  async delete(endpoint: string, path: string, options?: RequestOptions) {
    return codeOf(await this.#operate(endpoint, "DELETE", path + query(options)));
  }

  /** Attributes by path, such as `{ "/3/0": { pmin: "5" }, "/3/0/1": {} }`. */
  async discover(endpoint: string, path: string, options?: RequestOptions) {
    const { objectLinks } = await this.#operate(
      endpoint,
      "GET",
      `${path}/discover${query(options)}`,
    );
    return Object.fromEntries(objectLinks.map((link) => [link.url, link.attributes]));
  }

  /** Resolves to the first value; later ones are NOTIFICATION events. */
  async observe(endpoint: string, path: string, options?: Format | RequestOptions) {
    return plainValue(
      (await this.#operate(endpoint, "POST", `${path}/observe${query(options)}`)).content,
    );
  }

  /** Sends Observe=1. With `passive`, Leshan only forgets, and resets the next notification. */
  async cancelObserve(endpoint: string, path: string, { passive = false } = {}) {
    await this.#operate(
      endpoint,
      "DELETE",
      `${path}/observe${query({})}${passive ? "" : "&active"}`,
    );
  }

  /** Values by path. The composite operations use SenML-CBOR unless told. */
  async readComposite(endpoint: string, paths: string[], options?: Format | CompositeOptions) {
    const route = `/composite${compositeQuery(paths, options)}`;
    return plainValues((await this.#operate(endpoint, "GET", route)).content);
  }

  async writeComposite(endpoint: string, valuesByPath: object, options?: Format | RequestOptions) {
    const specs = await this.objectSpecs(endpoint);
    const nodes = Object.entries(valuesByPath).map(([path, value]) => [
      path,
      toNode(specs, path, value),
    ]);
    const route = `/composite${compositeQuery(undefined, options)}`;
    return codeOf(await this.#operate(endpoint, "PUT", route, Object.fromEntries(nodes)));
  }

  async observeComposite(endpoint: string, paths: string[], options?: Format | CompositeOptions) {
    const route = `/composite/observe${compositeQuery(paths, options)}`;
    return plainValues((await this.#operate(endpoint, "POST", route)).content);
  }

  async cancelObserveComposite(endpoint: string, paths: string[], { passive = false } = {}) {
    const route = `/composite/observe${compositeQuery(paths)}${passive ? "" : "&active"}`;
    await this.#operate(endpoint, "DELETE", route);
  }

  /** A request to a sleeping client settles once it has woken and answered. */
  async #operate(endpoint: string, method: string, route: string, body?: unknown) {
    let reply = await this.json(method, clientRoute(endpoint) + route, body);
    if (reply?.delayed) {
      const { requestId } = reply;
      const where = (event) => event.data.requestId === requestId;
      reply = (await this.events.waitFor("REQUEST_RESPONSE", { where })).data.response;
    }
    if (reply?.failure) throw new Refusal(codeOf(reply), `${method} ${route}`, reply.errormessage);
    return reply;
  }
}
