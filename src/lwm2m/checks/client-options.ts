// What the compiler would have found in the options of a Client.
import { ignore, isRecord, suggest } from "../../base/index.js";
import { parseAddress, type TransmissionParameters } from "../../coap/index.js";
import type {
  AccessRule,
  BootstrapOptions,
  ClientOptions,
  PeerOptions,
  PskSecurity,
  ResumeOptions,
  ServerOptions,
  X509Security,
} from "../options.js";
import { DEFAULT_LIMITS } from "../options.js";
import {
  aFlag,
  aFunction,
  aNumber,
  aString,
  fields,
  having,
  listOf,
  must,
  unlessFalsy,
  type ValueCheck,
  type Severity,
  type Shape,
} from "./shape.js";
import { kindOf, remedy, UsageErrors } from "./usage.js";

const PSK = 'security: { mode: "psk", identity, key }';
const X509 = 'security: { mode: "x509", certificate, privateKey, serverCertificate }';

const textOrBytes = must(
  "a string or a Uint8Array",
  (value) => typeof value === "string" || value instanceof Uint8Array,
);

/** Whether the contents load is found out at the handshake, which has the parser. */
function pemOrDer(severity: Severity): ValueCheck {
  return (usage, where, value) => {
    textOrBytes(usage, where, value);
    if (typeof value !== "string" || !/^.+\.\w+$/.test(value)) return;
    usage[severity](`${where} is a file's name; give its contents, as from readFileSync(file)`);
  };
}

const psk = fields<PskSecurity>(
  {
    mode: ignore,
    identity: textOrBytes,
    key: must(
      'a Uint8Array, such as Buffer.from(digits, "hex")',
      (value) => value instanceof Uint8Array,
    ),
  },
  { required: ["identity", "key"] },
);

const x509 = fields<X509Security>(
  {
    mode: ignore,
    certificate: pemOrDer("refuse"),
    privateKey: pemOrDer("refuse"),
    serverCertificate: pemOrDer("refuse"),
    certificateUsage: aNumber,
  },
  { required: ["certificate", "privateKey", "serverCertificate"] },
);

const security: ValueCheck = (usage, where, value) => {
  const mode = isRecord(value) ? value.mode : undefined;
  if (mode === "psk") return psk(usage, where, value);
  if (mode === "x509") return x509(usage, where, value);
  usage.refuse(`${where}.mode must be "psk" or "x509" (no raw public keys): write ${PSK}`);
};

const aUri = must(
  'a string such as "coap://localhost:5683"',
  (value) => typeof value === "string" || value instanceof URL,
);

const PEER: Shape<PeerOptions> = {
  uri: aUri,
  secondaryUri: aUri,
  security: unlessFalsy(security),
  serverName: unlessFalsy(aString),
  cipherSuites: unlessFalsy(listOf("0xc0a8", aNumber)),
};

const SERVER: Shape<ServerOptions> = {
  ...PEER,
  shortServerId: aNumber,
  lifetimeSeconds: aNumber,
  defaultMinPeriodSeconds: aNumber,
  defaultMaxPeriodSeconds: aNumber,
  storeNotifications: aFlag,
};

/** The agent's configuration file has these. */
const CREDENTIAL_HINTS = new Map([
  ["psk", `write ${PSK} beside the server's uri`],
  ["x509", `write ${X509} beside the server's uri`],
]);

function peer<T>(shape: Shape<T>): ValueCheck {
  const check = fields(shape, { required: ["uri"], hints: CREDENTIAL_HINTS });
  return (usage, where, value) => {
    check(usage, where, value);
    const { uri, security: given } = value as PeerOptions;
    const binding = parseAddress(uri)?.binding;
    if (given || !binding?.secure) return;
    const need = `${binding.scheme}:// needs a pre-shared key or a certificate`;
    usage.refuse(`${where}: ${need}; beside its uri write ${PSK} or ${X509}`);
  };
}

/** Keys by which a program may try to name or describe its one server. */
const SERVER_HINTS = new Map([
  ...["server", "url", "serverUri", "serverUrl", "host"].map(
    (key) => [key, 'write servers: [{ uri: "coap://host:5683" }]'] as const,
  ),
  ...Object.keys(SERVER).map((key) => [key, "it belongs in an entry of servers"] as const),
  ["lifetime", "write lifetimeSeconds in an entry of servers"],
  ...CREDENTIAL_HINTS,
]);

const credentialStore = (severity: Severity): ValueCheck =>
  having(["open", "create", "resolve"], "new FileCredentialStore(folder)", severity);
const resume = fields<ResumeOptions>({ tag: aString, credentials: credentialStore("refuse") });

/** @internal The manual's table is held to these keys. */
export const CLIENT_OPTIONS: Shape<ClientOptions> = {
  endpoint: aString,
  servers: listOf("{ uri }", peer(SERVER)),
  bootstrap: unlessFalsy(peer<BootstrapOptions>({ ...PEER, holdOffSeconds: aNumber })),
  access: listOf(
    "{ path, owner }",
    fields<AccessRule>(
      { path: aString, owner: aNumber, rights: must('an object such as { 2: "RW" }', isRecord) },
      { required: ["path", "owner"] },
    ),
  ),
  version: must('"1.0", "1.1" or "1.2"', (value) => typeof value === "string"),
  queueMode: aFlag,
  keepAliveSeconds: aNumber,
  confirmableNotifications: aFlag,
  connectionId: aFlag,
  trustStore: listOf("readFileSync(file)", pemOrDer("warn")),
  retry: fields<ClientOptions["retry"] & {}>({
    firstDelaySeconds: aNumber,
    maxDelaySeconds: aNumber,
  }),
  longest: fields<ClientOptions["longest"] & {}>({
    silenceSeconds: aNumber,
    disableSeconds: aNumber,
  }),
  coap: unlessFalsy(
    fields<TransmissionParameters>({
      ackTimeoutMs: aNumber,
      ackRandomFactor: aNumber,
      maxRetransmit: aNumber,
      nstart: aNumber,
      blockSize: aNumber,
    }),
  ),
  limits: unlessFalsy(
    fields(Object.fromEntries(Object.keys(DEFAULT_LIMITS).map((key) => [key, aNumber]))),
  ),
  resume: (usage, where, value) => (isRecord(value) ? resume : aFlag)(usage, where, value),
  storage: having(["read", "write"], "await FileStorage.open(file)"),
  credentials: unlessFalsy(credentialStore("warn")),
  clock: having(["monotonicMs", "after"], "systemClock"),
  isClockSet: aFunction,
  random: aFunction,
  transport: aFunction,
  tcpTransport: aFunction,
};

const clientOptions = fields(CLIENT_OPTIONS, { hints: SERVER_HINTS });

/** A client may do without a server, but not one whose program has tried to name it. */
function requireMeantServer(usage: UsageErrors, options: Record<string, unknown>): void {
  const { servers, bootstrap } = options;
  if (bootstrap || (Array.isArray(servers) ? servers.length > 0 : servers)) return;
  const KEYS = ["servers", "bootstrap"];
  const tries = Object.keys(options)
    .filter((key) => options[key] !== undefined && !Object.hasOwn(CLIENT_OPTIONS, key))
    .filter((key) => SERVER_HINTS.has(key) || suggest(key, KEYS) || /^bootstrap/.test(key))
    .map((key) => `${key} is no option: ${SERVER_HINTS.get(key) ?? remedy(key, KEYS)}`);
  if (tries.length > 0) usage.refuse(`it would never register, since ${tries.join("; and ")}`);
}

export function checkClientOptions(options: unknown): void {
  const usage: UsageErrors = new UsageErrors("new Client");
  if (!isRecord(options) || options instanceof Promise) {
    usage.refuse(`it takes an object such as { endpoint, servers }, not ${kindOf(options)}`);
  }
  requireMeantServer(usage, options);
  // Nothing else ever asks the store.
  if (options.bootstrap || options.resume) {
    unlessFalsy(credentialStore("refuse"))(usage, "credentials", options.credentials);
  }
  clientOptions(usage, "", options);
}
