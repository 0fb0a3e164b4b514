import { mkdir, readdir, readFile, stat, writeFile } from "node:fs/promises";
import path from "node:path";
import { LOOPBACK, type LeshanPorts } from "./ports.js";
import { LEGACY_PROPERTIES_FILE, type LeshanProgram } from "./program.js";

/** Leshan's own definitions of these stay in force. */
const CORE_OBJECT_IDS = [0, 1, 2, 3, 4, 5, 6, 7, 21];

/** The host and port flags of the demo's further listeners, which would take every interface. */
const UNUSED_LISTENERS = [
  ["-jh", "-jp"],
  ["-th", "-tp"],
  ["-tsh", "-tsp"],
] as const;

export interface LeshanSettings {
  /** DDF files, or folders of them. Of two for the same object and version, the later counts. */
  readonly ddf?: readonly string[];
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

/** Writes the models and Californium's settings into the working folder. */
export async function prepareFolder(
  folder: string,
  { propertiesFile }: LeshanProgram,
  { ddf = [], properties = {}, connectionId }: LeshanSettings,
): Promise<void> {
  await mkdir(path.join(folder, "models"));
  for (const file of (await Promise.all(ddf.map(ddfFilesAt))).flat()) {
    const xml = await readFile(file, "utf8");
    const id = /<ObjectID>\s*(\d+)/.exec(xml)?.[1];
    const version = /<ObjectVersion>\s*([\d.]+)/.exec(xml)?.[1] ?? "1.0";
    if (id === undefined || CORE_OBJECT_IDS.includes(Number(id))) continue;
    await writeFile(path.join(folder, "models", `${id}-${version}.xml`), xml);
  }

  let lines = Object.entries(properties).map(([key, value]) => `${key}=${value}\n`);
  // A demo jar may take "-cid off" as "leave it unset", which Californium 4 takes as on.
  if (connectionId === "off") lines.push("DTLS.CONNECTION_ID_LENGTH=-1\n");
  if (propertiesFile === LEGACY_PROPERTIES_FILE) {
    lines = lines.map((line) => line.replace(/^COAP\./, "").replace("[ms]", ""));
  }
  if (lines.length > 0) await writeFile(path.join(folder, propertiesFile), lines.join(""));
}

async function ddfFilesAt(place: string): Promise<string[]> {
  if (!(await stat(place)).isDirectory()) return [place];
  const names = (await readdir(place)).filter((name) => name.endsWith(".xml"));
  return names.sort().map((name) => path.join(place, name));
}

export function leshanArguments(
  { flags }: LeshanProgram,
  ports: LeshanPorts,
  { connectionId, oldCiphers, x509, awakeMs }: LeshanSettings,
): string[] {
  const args = [
    ...["-lh", LOOPBACK, "-lp", ports.coap, "-slh", LOOPBACK, "-slp", ports.coaps],
    ...["-wh", LOOPBACK, "-wp", ports.web, "-m", "models"],
  ];
  for (const [hostFlag, portFlag] of UNUSED_LISTENERS) {
    if (flags.includes(hostFlag)) args.push(hostFlag, LOOPBACK, portFlag, 0);
  }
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
