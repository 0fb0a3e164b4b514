import path from "node:path";
import type * as v from "valibot";
import { bindingOf, isSecureUri, omitUndefined } from "../../../base/index.js";
import type { PeerOptions, PskSecurity, X509Security } from "../../../lwm2m/index.js";
import type { Findings, KeyPath } from "../../schema/faults.js";
import { readPemOrDer } from "./key-files.js";
import { PskIdentity, PskKey, type BootstrapSchema } from "./keys.js";
import type { Given, Overrides } from "../../schema/overrides.js";
import { read } from "../../schema/read.js";
import { FilePath } from "../../schema/parts.js";
import { readSecretFile, secretOf } from "../../schema/named-files.js";
import type { BlockContext } from "../../schema/block.js";

export type PeerKeys = Omit<v.InferOutput<typeof BootstrapSchema>, "uri" | "holdOffSeconds">;

/** A server as the user gave it. */
export interface GivenPeer<Keys extends PeerKeys = PeerKeys> {
  readonly uri: Given<string>;
  readonly keys: Keys;
  /** Where `keys` stand in the file. */
  readonly at: KeyPath;
}

/** The PSK as far as flags and environment give it. */
export interface PskOverride {
  readonly at: KeyPath;
  readonly identity?: string;
  readonly key?: string;
  /** Part of it has a fault, which is already reported. */
  readonly faulty: boolean;
}

export function pskOverrideOf(
  overrides: Overrides,
  context: BlockContext,
): PskOverride | undefined {
  const identity = overrides.get("pskIdentity", PskIdentity);
  const choice = overrides.choose("pskKey", "pskKeyFile");
  const given = choice && overrides.get(choice, choice === "pskKey" ? PskKey : FilePath);
  const key =
    given && choice === "pskKeyFile"
      ? readKeyFile(given.value, given.at, { ...context, directory: process.cwd() })
      : given?.value;
  if (!identity && !choice) return undefined;
  const faulty = choice !== undefined && key === undefined;
  return { at: (identity ?? given)?.at ?? [], identity: identity?.value, key, faulty };
}

export function resolvePeer(
  peer: GivenPeer,
  context: BlockContext & { readonly trustStore?: readonly Uint8Array[] },
  override?: PskOverride,
): PeerOptions {
  const { findings } = context;
  const { psk, x509, serverName, cipherSuites } = peer.keys;
  const uri = standardUri(peer.uri, findings);
  const [scheme = ""] = uri?.split(":") ?? [];
  const at = (key: string): KeyPath => [...peer.at, key];

  if (psk && x509) findings.error(at("x509"), "psk is given too", "Keep psk or x509.");
  const credentialsAt = override?.at ?? (psk && at("psk")) ?? (x509 && at("x509"));
  if (uri && !isSecureUri(uri) && credentialsAt && !override?.faulty) {
    const cause = `credentials are given, but ${scheme}:// is not encrypted and does not use them`;
    findings.error(
      credentialsAt,
      cause,
      `Use ${scheme.replace("coap", "coaps")}:// (usually port 5684), or remove them.`,
    );
  }
  const isReported = findings.hasError(at("psk")) || findings.hasError(at("x509"));
  if (uri && isSecureUri(uri) && !credentialsAt && !isReported) {
    const remedy = "Give psk or x509 in the file, or --psk-identity and --psk-key.";
    findings.error(peer.uri.at, `${scheme}:// needs credentials`, remedy);
  }

  const security =
    psk || override
      ? resolvePsk(psk ?? {}, at("psk"), context, override)
      : x509 && resolveX509(x509, at("x509"), context);
  const secondaryUri = secondaryUriOf(peer, uri, findings);
  const options = omitUndefined({
    uri: uri ?? "",
    secondaryUri,
    security,
    serverName,
    cipherSuites,
  });
  if (security && uri && !findings.hasError(["lwm2m", "trustStore"])) {
    context.peers.push({
      peer: options,
      at: peer.at,
      trustStore: context.trustStore ?? [],
      context,
    });
  }
  return options;
}

function secondaryUriOf(
  { keys, at }: GivenPeer,
  first: string | undefined,
  findings: Findings,
): string | undefined {
  if (keys.secondaryUri === undefined) return undefined;
  const given = { value: keys.secondaryUri, at: [...at, "secondaryUri"] };
  const uri = standardUri(given, findings);
  if (uri && first && isSecureUri(uri) !== isSecureUri(first)) {
    const cause = "only one of the server's two addresses is encrypted";
    findings.error(
      given.at,
      cause,
      "Pair coaps:// with coaps+tcp://, or coap:// with coap+tcp://.",
    );
  }
  return uri;
}

/** In lower case, with its port. */
function standardUri({ value, at }: Given<string>, findings: Findings): string | undefined {
  const remedy =
    "Write coaps://host:5684, or coap://host:5683 for no encryption; over TCP, coaps+tcp:// or coap+tcp://.";
  const scheme = /^([a-z][a-z+]{0,11}):\/\//i.exec(value)?.[1]?.toLowerCase();
  const binding = scheme && bindingOf(scheme);
  if (!binding) {
    findings.error(at, scheme ? `${scheme}:// is not supported` : "the scheme is missing", remedy);
    return undefined;
  }
  const url = URL.canParse(value) ? new URL(value) : undefined;
  const extras = url && url.username + url.password + url.search + url.hash + url.pathname.slice(1);
  if (!url?.hostname || url.port === "0" || extras) {
    findings.error(at, "expected only a host and a port from 1 to 65535 after the scheme", remedy);
    return undefined;
  }
  const port = url.port || binding.defaultPort;
  return `${scheme}://${url.hostname.toLowerCase()}:${port}`;
}

function readKeyFile(name: string, at: KeyPath, context: BlockContext): string | undefined {
  const text = readSecretFile(name, at, context);
  return text === undefined ? undefined : read(PskKey, text, at, context.findings);
}

function resolvePsk(
  psk: NonNullable<PeerKeys["psk"]>,
  at: KeyPath,
  context: BlockContext,
  override?: PskOverride,
): PskSecurity | undefined {
  if (override?.faulty) return undefined;
  const identity = override?.identity ?? psk.identity;
  const key = override?.key ?? keyOf(psk, at, context);
  if (identity !== undefined && key !== undefined) {
    return { mode: "psk", identity, key: new Uint8Array(Buffer.from(key, "hex")) };
  }
  if (context.findings.hasError(at)) return undefined;
  if (identity !== undefined && context.checking && !context.env.CREDENTIALS_DIRECTORY) {
    context.findings.warn(
      override?.at ?? at,
      "the PSK has no key here, so it must come from the systemd credential psk-key",
      "The agent will not start without that credential, psk.key, psk.keyFile or --psk-key.",
    );
    return undefined;
  }
  const [part, remedy] =
    identity === undefined
      ? ["identity", "Give psk.identity or --psk-identity."]
      : ["key", "Give psk.key, psk.keyFile, --psk-key or the systemd credential psk-key."];
  context.findings.error(override?.at ?? at, `the PSK has no ${part}`, remedy);
  return undefined;
}

function keyOf(
  psk: NonNullable<PeerKeys["psk"]>,
  at: KeyPath,
  context: BlockContext,
): string | undefined {
  if (psk.key !== undefined) return secretOf(psk, ["key", "keyFile"], at, context);
  if (psk.keyFile !== undefined) return readKeyFile(psk.keyFile, [...at, "keyFile"], context);
  const credentials = context.env.CREDENTIALS_DIRECTORY;
  const file = credentials && path.resolve(credentials, "psk-key");
  if (!file || !context.files.exists(file)) return undefined;
  return readKeyFile(file, ["$CREDENTIALS_DIRECTORY", "psk-key"], context);
}

function resolveX509(
  x509: NonNullable<PeerKeys["x509"]>,
  at: KeyPath,
  context: BlockContext,
): X509Security | undefined {
  const [certificate, serverCertificate] = (["certificate", "serverCertificate"] as const).map(
    (key) => readPemOrDer("CERTIFICATE", x509[key], [...at, key], context),
  );
  const privateKey = readPemOrDer("PRIVATE KEY", x509.privateKey, [...at, "privateKey"], context);
  if (!certificate || !privateKey || !serverCertificate) return undefined;
  const { certificateUsage } = x509;
  return { mode: "x509", certificate, privateKey, serverCertificate, certificateUsage };
}
