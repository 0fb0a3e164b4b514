import { bindingOf, type Binding } from "../base/index.js";

export interface Address {
  readonly binding: Binding;
  /** In lower case, and without the brackets of an IPv6 address. */
  readonly host: string;
  readonly port: number;
  /** The segments of a path that the server is mounted under. */
  readonly basePath: readonly string[];
  readonly query: readonly string[];
}

export function parseAddress(uri: string): Address | undefined {
  try {
    const { protocol, hostname, port, pathname, search, username, password } = new URL(uri);
    const binding = bindingOf(protocol.slice(0, -1));
    if (!binding || hostname === "") return undefined;
    if (username !== "" || password !== "" || port === "0") return undefined;
    return {
      binding,
      host: hostname.replace(/^\[|\]$/g, "").toLowerCase(),
      port: port === "" ? binding.defaultPort : Number(port),
      basePath: pathname.split("/").filter(Boolean).map(decodeURIComponent),
      query: search.slice(1).split("&").filter(Boolean).map(decodeURIComponent),
    };
  } catch {
    return undefined;
  }
}
