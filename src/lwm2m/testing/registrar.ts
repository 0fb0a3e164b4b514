import { ContentFormat } from "../formats/index.js";
import { senmlCborForm } from "../formats/senml/senml-cbor.js";
import { resolveRecords } from "../formats/senml/senml.js";
import { formatPath } from "../model/path.js";
import { NO_LIMITS } from "./values.js";
import type { WireFields, WireMessage } from "./messages.js";

export interface TestRegistration {
  readonly location: string;
  query: WireMessage["query"];
  links: string;
  expiresMs: number;
}

const LINK = /<([^>]*)>((?:;[\w-]+(?:=(?:"[^"]*"|[^\s",;]+))?)*)/g;
const LINK_LIST = new RegExp(`^${LINK.source}(?:,${LINK.source})*$`);

function linksFault(links: string): string | undefined {
  if (!LINK_LIST.test(links)) return "invalid links";
  for (const [, target = "", parameters = ""] of links.matchAll(LINK)) {
    if (/;ver="/.test(parameters)) return "ver must not be quoted";
    if (/;ver=/.test(parameters) && !/^\/\d+$/.test(target)) return "ver belongs on an object";
  }
  return undefined;
}

function bindingFault({ b = "U", Q }: WireMessage["query"], version: unknown): string | undefined {
  if (version === "1.0")
    return Q || !/^(UQ?S?|SQ?)$/.test(String(b)) ? "not a binding of 1.0" : undefined;
  return /^[UTSN]+$/.test(String(b)) && (Q ?? true) === true ? undefined : "not a binding of 1.1";
}

/** The first instance in a SenML CBOR Send that the registration does not list. */
function unlistedInstance(
  { contentFormat, payload }: WireMessage,
  links: string,
): string | undefined {
  if (contentFormat !== ContentFormat.senmlCbor) return undefined;
  const records = resolveRecords(senmlCborForm, payload, NO_LIMITS);
  const instances = records.map(({ path }) => formatPath(path.slice(0, 2)));
  return instances.find((instance) => !links.includes(`<${instance}>`));
}

/** A test server's one registration, and its answers to the client's requests, as strict as Leshan's. */
export class Registrar {
  #registration: TestRegistration | undefined;
  #count = 0;

  at(nowMs: number): TestRegistration | undefined {
    return (this.#registration?.expiresMs ?? -1) >= nowMs ? this.#registration : undefined;
  }

  forget(): void {
    this.#registration = undefined;
  }

  answer(message: WireMessage, versions: string[]): WireFields {
    const { type, kind, path, query, text, atMs } = message;
    if (type !== "CON") return { code: "4.00", payload: "CON expected" };
    if (kind === "bootstrap") return { code: "2.04" };
    if (kind === "register") {
      if (query.lwm2m && !versions.includes(String(query.lwm2m))) return { code: "4.12" };
      const fault = query.lwm2m
        ? (linksFault(text) ?? bindingFault(query, query.lwm2m))
        : "no lwm2m";
      if (fault) return { code: "4.00", payload: fault };
      const location = `${path}/r${++this.#count}`;
      this.#registration = {
        location,
        query,
        links: text,
        expiresMs: atMs + Number(query.lt) * 1000,
      };
      return { code: "2.01", locationPath: location };
    }
    const registration = this.at(atMs);
    if (kind === "send") {
      if (!registration) return { code: "4.00" };
      const unlisted = unlistedInstance(message, registration.links);
      return unlisted
        ? { code: "4.04", payload: `${unlisted} is not registered` }
        : { code: "2.04" };
    }
    if (path !== registration?.location) return { code: "4.04" };
    if (kind === "deregister") {
      this.forget();
      return { code: "2.02" };
    }
    const changes = { ...query };
    delete changes.Q;
    const fault = (text && linksFault(text)) || bindingFault(changes, registration.query.lwm2m);
    if (fault) return { code: "4.00", payload: fault };
    registration.query = { ...registration.query, ...changes };
    registration.links = text || registration.links;
    registration.expiresMs = atMs + Number(registration.query.lt) * 1000;
    return { code: "2.04" };
  }
}
