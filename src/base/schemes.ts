// For the layers that may not import `coap`. A bootstrap server may write a scheme in any case.

/** Whether a CoAP URI goes over TCP (RFC 8323 section 8). */
export function isTcpUri(uri: string | undefined): boolean {
  return uri !== undefined && /^\s*coaps?\+tcp:/i.test(uri);
}

/** What encrypts the link to a secure CoAP URI. */
export function encryptionOf(uri: string): "DTLS" | "TLS" {
  return isTcpUri(uri) ? "TLS" : "DTLS";
}
