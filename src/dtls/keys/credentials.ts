import { createHash } from "node:crypto";
import type { Engine, Native, Pointer } from "../engine.js";
import { DtlsError } from "../errors.js";
import type { Credentials, PskCredentials, X509Credentials } from "../settings.js";

const maxIdentityBytes = 1024;
const maxKeyBytes = 256;
const maxFileBytes = 1024 * 1024;

// Both mirror native/credentials.c.
const roles = { own: 0, pinned: 1, trusted: 2, presented: 3 };
const refusals = [
  undefined,
  "is neither PEM nor DER that can be read, or uses an unsupported algorithm: check the file",
  "is a raw public key (RFC 7250), which is not supported: use an X.509 certificate or a PSK",
  "is not an ECDSA key: use one on P-256, P-384 or P-521",
  "does not belong to the client certificate: check that both come from the same pair, and that the client's own certificate is first in its chain",
  "does not fit into memory",
  "belongs to a certificate chain of more than 4 KiB: leave out the root",
];

type CredentialPart = DtlsError["part"];

function refuse(message: string, part?: CredentialPart): never {
  throw Object.assign(new DtlsError("bad-credentials", message), { part });
}

function checkLength(what: string, bytes: Uint8Array, max: number, part?: CredentialPart): void {
  if (bytes.length === 0) refuse(`${what} is empty`, part);
  if (bytes.length > max) refuse(`${what} is longer than ${max} bytes`, part);
}

export function checkPsk({ identity, key }: PskCredentials): void {
  checkLength("the PSK identity", identity, maxIdentityBytes);
  checkLength("the PSK key", key, maxKeyBytes);
}

/** A session of the module, during `Engine.run`. */
interface Target {
  readonly engine: Engine;
  readonly native: Native;
  readonly session: Pointer;
}

function loadPsk({ engine, native, session }: Target, psk: PskCredentials): void {
  const { identity, key } = psk;
  checkPsk(psk);
  const result = engine.lend(identity, (identityAt) =>
    engine.lend(key, (keyAt) =>
      native.use_psk(session, identityAt, identity.length, keyAt, key.length),
    ),
  );
  if (result !== 0) refuse("the PSK does not fit into memory");
}

function loadX509(
  { engine, native, session }: Target,
  x509: X509Credentials,
  name: string,
  isClockSet: boolean,
): void {
  const load = (
    what: string,
    part: CredentialPart,
    bytes: Uint8Array,
    use: (at: Pointer, length: number) => number,
  ): void => {
    checkLength(what, bytes, maxFileBytes, part);
    const refusal = refusals[engine.lend(bytes, use)];
    if (refusal) refuse(`${what} ${refusal}`, part);
  };
  const add = (what: string, part: CredentialPart, bytes: Uint8Array, role: number): void =>
    load(what, part, bytes, (at, length) => native.add_certificates(session, role, at, length));

  const { certificateUsage: usage, privateKey, trustStore } = x509;
  if (![0, 1, 2, 3].includes(usage)) refuse(`certificate usage ${usage} is not 0, 1, 2 or 3`);
  load("the server name", undefined, Buffer.from(name), (at) =>
    native.use_certificates(session, usage, at, Number(isClockSet)),
  );
  add("the client certificate", "certificate", x509.certificate, roles.own);
  add("the server certificate", "serverCertificate", x509.serverCertificate, roles.pinned);
  if (usage <= 1) {
    if (trustStore.length === 0)
      refuse(`certificate usage ${usage} needs a trust store`, "trustStore");
    trustStore.forEach((bytes, i) =>
      add(`entry ${i + 1} of the trust store`, "trustStore", bytes, roles.trusted),
    );
  }
  if (
    Buffer.from(privateKey.buffer, privateKey.byteOffset, privateKey.length).includes("ENCRYPTED")
  ) {
    refuse("the private key is encrypted: store it without a passphrase", "privateKey");
  }
  load("the private key", "privateKey", privateKey, (at, length) =>
    native.use_private_key(session, at, length),
  );
}

export function loadCredentials(
  target: Target,
  credentials: Credentials,
  name: string,
  isClockSet: boolean,
): void {
  if (credentials.mode === "psk") loadPsk(target, credentials);
  else loadX509(target, credentials, name, isClockSet);
}

/** An issuer that cannot be read is left out, and then shows as a chain that leads nowhere. */
export function addPresented(
  { engine, native, session }: Target,
  chain: readonly Uint8Array[],
): void {
  const add = (der: Uint8Array): number =>
    engine.lend(der, (at, length) => native.add_certificates(session, roles.presented, at, length));
  if (chain.map(add)[0] === 0) return;
  const advice = "check that it has an ECDSA key on P-256, P-384 or P-521";
  throw new DtlsError(
    "bad-server-certificate",
    `the server's certificate cannot be read: ${advice}`,
  );
}

/** Tells whether a session was made with these credentials and this server: no other may be resumed. */
export function fingerprint(credentials: Credentials, serverName: string): Buffer {
  const parts =
    credentials.mode === "psk"
      ? [credentials.identity, credentials.key]
      : [
          Uint8Array.of(credentials.certificateUsage),
          credentials.certificate,
          credentials.serverCertificate,
          ...credentials.trustStore,
        ];
  const hash = createHash("sha256").update(credentials.mode);
  for (const part of [Buffer.from(serverName), ...parts])
    hash.update(`${part.length}:`).update(part);
  return hash.digest();
}

export function wipeSecret(credentials: Credentials): void {
  (credentials.mode === "psk" ? credentials.key : credentials.privateKey).fill(0);
}
