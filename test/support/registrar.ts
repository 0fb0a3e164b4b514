import type { Fields, Message } from "./coap-messages.js";

/** A scripted server's one registration, and its answers to the client's requests. */
export class Registrar {
  #registration;
  #count = 0;

  at(nowMs: number) {
    return this.#registration?.expiresMs >= nowMs ? this.#registration : undefined;
  }

  forget() {
    this.#registration = undefined;
  }

  answer({ kind, path, query, text, atMs }: Message, versions: string[]): Fields {
    if (kind === "bootstrap") return { code: "2.04" };
    if (kind === "register") {
      if (!versions.includes(query.lwm2m)) return { code: "4.12" };
      const location = `${path}/r${++this.#count}`;
      this.#registration = { location, query, links: text, expiresMs: atMs + query.lt * 1000 };
      return { code: "2.01", locationPath: location };
    }
    const registration = this.at(atMs);
    if (kind === "send") return { code: registration ? "2.04" : "4.00" };
    if (path !== registration?.location) return { code: "4.04" };
    if (kind === "deregister") {
      this.forget();
      return { code: "2.02" };
    }
    registration.query = { ...registration.query, ...query };
    registration.links = text || registration.links;
    registration.expiresMs = atMs + registration.query.lt * 1000;
    return { code: "2.04" };
  }
}
