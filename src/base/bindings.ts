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

/** A bootstrap server may write a scheme in any case. */
function bindingOfUri(uri: string): Binding | undefined {
  const scheme = /^\s*([a-z+]+):/i.exec(uri)?.[1];
  return scheme === undefined ? undefined : bindingOf(scheme.toLowerCase());
}

export function isTcpUri(uri: string | undefined): boolean {
  return uri !== undefined && bindingOfUri(uri)?.protocol === "tcp";
}

export function isSecureUri(uri: string): boolean {
  return bindingOfUri(uri)?.secure === true;
}

/** What encrypts the link to a secure CoAP URI. */
export function encryptionOf(uri: string): "DTLS" | "TLS" {
  return isTcpUri(uri) ? "TLS" : "DTLS";
}
