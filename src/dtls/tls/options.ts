import type { ConnectionOptions, DetailedPeerCertificate, TLSSocket } from "node:tls";
import { sniOf, type Offer } from "../keys/offer.js";
import { certificatesIn, privateKeyAsPem } from "../keys/pem.js";
import type { Credentials, DtlsSettings } from "../settings.js";
import { openSslName } from "../keys/suites.js";

const ALPN = "coap";
const MAX_CHAIN_LENGTH = 10;

/** OpenSSL 3.2 rates CCM-8, which LwM2M demands, below every security level but 0. */
const ANY_LEVEL = "@SECLEVEL=0";
/** What level 0 would otherwise let through. */
const SIGNATURES = ["ECDSA", "RSA-PSS"].flatMap((key) =>
  [256, 384, 512].map((bits) => `${key}+SHA${bits}`),
);
const TLS_13_SUITES = [
  "TLS_AES_128_GCM_SHA256",
  "TLS_AES_256_GCM_SHA384",
  "TLS_CHACHA20_POLY1305_SHA256",
];
const CURVES = "X25519:P-256:P-384:P-521";

/** What asks node:tls for the same handshake as DTLS makes. */
export function tlsOptions(
  settings: DtlsSettings,
  credentials: Credentials,
  offer: Offer,
): ConnectionOptions {
  const common: ConnectionOptions = {
    servername: sniOf(offer.serverName),
    ALPNProtocols: [ALPN],
    ciphers: [...TLS_13_SUITES, ...offer.suites.map(openSslName), ANY_LEVEL].join(":"),
    minVersion: "TLSv1.2",
    // The caller judges the certificate by its usage, before anything is sent or read.
    rejectUnauthorized: false,
    ca: [],
  };
  if (credentials.mode === "x509") {
    return {
      ...common,
      maxVersion: settings.cipherSuites?.length ? "TLSv1.2" : "TLSv1.3",
      sigalgs: [...SIGNATURES, "RSA+SHA256", "RSA+SHA384", "RSA+SHA512"].join(":"),
      ecdhCurve: CURVES,
      cert: certificatesIn(credentials.certificate).join(""),
      key: privateKeyAsPem(credentials.privateKey),
    };
  }
  const { identity, key } = credentials;
  const psk = { identity: Buffer.from(identity).toString(), psk: key };
  // In TLS 1.3 the suite does not bind a server to the PSK: it could show any certificate instead.
  return { ...common, maxVersion: "TLSv1.2", pskCallback: () => psk };
}

/** The server's own certificate first, as DER. */
export function presentedChain(socket: TLSSocket): Buffer[] {
  const chain = new Set<DetailedPeerCertificate>();
  let next: DetailedPeerCertificate | undefined = socket.getPeerCertificate(true);
  for (
    ;
    next?.raw && !chain.has(next) && chain.size < MAX_CHAIN_LENGTH;
    next = next.issuerCertificate
  ) {
    chain.add(next);
  }
  return [...chain].map(({ raw }) => raw);
}
