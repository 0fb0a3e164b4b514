/** What a URI's scheme says about the way to a peer (RFC 7252 section 6, RFC 8323 section 8). */
export interface Binding {
  readonly scheme: "coap" | "coaps" | "coap+tcp" | "coaps+tcp";
  readonly protocol: "udp" | "tcp";
  readonly secure: boolean;
  readonly defaultPort: number;
}

const BINDINGS: readonly Binding[] = [
  { scheme: "coap", protocol: "udp", secure: false, defaultPort: 5683 },
  { scheme: "coaps", protocol: "udp", secure: true, defaultPort: 5684 },
  { scheme: "coap+tcp", protocol: "tcp", secure: false, defaultPort: 5683 },
  { scheme: "coaps+tcp", protocol: "tcp", secure: true, defaultPort: 5684 },
];

/** Of a scheme in lower case, without its colon. */
export function bindingOf(scheme: string): Binding | undefined {
  return BINDINGS.find((binding) => binding.scheme === scheme);
}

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
