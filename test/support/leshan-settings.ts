// The options of a test's Leshan, as the flags and files that its version takes.
import path from "node:path";
import type { TestLeshan } from "./leshan-launcher.js";

export interface LeshanSettings {
  /** DTLS Connection ID: on (the default), off, or its length in bytes. */
  readonly connectionId?: "on" | "off" | number;
  /** Also accept CBC cipher suites. */
  readonly oldCiphers?: boolean;
  readonly x509?: {
    /** A PEM chain or one DER certificate. */
    readonly certificateFile: string;
    /** PKCS#8 DER. */
    readonly keyFile: string;
    /** A DER certificate or a folder of them. Without it, every client is trusted. */
    readonly trustedFile?: string;
  };
  /** Californium's settings, such as `{ "COAP.MAX_RESOURCE_BODY_SIZE": 65536 }`. */
  readonly properties?: Readonly<Record<string, string | number | boolean>>;
  /** How long a queue-mode client counts as awake. The demo jars always take 93 s. */
  readonly awakeMs?: number;
}

/** Californium 2's file, whose keys have no module prefix and whose times have no unit. */
export const LEGACY_PROPERTIES_FILE = "Californium.properties";

export function filesFor(
  { propertiesFile }: TestLeshan,
  { properties = {}, connectionId }: LeshanSettings,
) {
  let lines = Object.entries(properties).map(([key, value]) => `${key}=${value}\n`);
  // A demo jar may take "-cid off" as "leave it unset", which Californium 4 takes as on.
  if (connectionId === "off") lines.push("DTLS.CONNECTION_ID_LENGTH=-1\n");
  if (propertiesFile === LEGACY_PROPERTIES_FILE) {
    lines = lines.map((line) => line.replace(/^COAP\./, "").replace("[ms]", ""));
  }
  return lines.length > 0 ? { [propertiesFile]: lines.join("") } : {};
}

export function flagsFor(
  { flags }: TestLeshan,
  { connectionId, oldCiphers, x509, awakeMs }: LeshanSettings,
) {
  const args = [];
  if (connectionId !== undefined) args.push("-cid", connectionId);
  if (oldCiphers) args.push("-oc");
  if (awakeMs !== undefined && flags.includes("--awake-ms")) args.push("--awake-ms", awakeMs);
  if (x509) {
    const modern = flags.includes("-xcert");
    args.push(modern ? "-xcert" : "-cert", path.resolve(x509.certificateFile));
    args.push(modern ? "-xprik" : "-prik", path.resolve(x509.keyFile));
    if (x509.trustedFile) args.push(modern ? "-ts" : "-truststore", path.resolve(x509.trustedFile));
  }
  return args.map(String);
}
